"""Draws from the Laplace approximation: a normal curve at the MAP, cut to the box."""

import numpy as np

from bayes_stukel.inference.fits import Fits, box

_PROPOSALS = 20_000
_MOST_ROUNDS = 100


def laplace_draws(fit: Fits, count: int, rng: np.random.Generator) -> np.ndarray | None:
    """Exact draws by rejection, or None where the information leaves too little to go on.

    The link parameters, about which the information is often singular, are proposed uniformly;
    b0 and b1 follow from their normal distribution given those.
    """
    center, information, (lower, upper) = fit.theta[0], fit.information[0], box(fit.model)
    line, cross, link = information[:2, :2], information[:2, 2:], information[2:, 2:]
    values = np.linalg.eigvalsh(line)
    if values[0] < max(1e-8, 1e-14 * values[1]):
        return None
    shift = np.linalg.solve(line, cross)
    precision, spread = link - cross.T @ shift, np.linalg.cholesky(np.linalg.inv(line))
    kept = []
    for _ in range(_MOST_ROUNDS):
        offset = rng.uniform(lower[2:], upper[2:], (_PROPOSALS, 2)) - center[2:]
        form = ((offset @ precision) * offset).sum(axis=1)
        offset = offset[rng.exponential(2.0, _PROPOSALS) > form]
        noise = rng.standard_normal(offset.shape) @ spread.T
        theta = center + np.hstack([noise - offset @ shift.T, offset])
        kept.append(theta[((theta[:, :2] > lower[:2]) & (theta[:, :2] < upper[:2])).all(axis=1)])
        if sum(map(len, kept)) >= count:
            return np.vstack(kept)[:count]
    return None
