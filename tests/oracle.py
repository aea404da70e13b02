"""The models written a second time, plainly, with SciPy's optimisers: what results are held to."""

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit, log_expit, logit, ndtr, ndtri, xlog1py, xlogy

# The range of each standard model's shape: a power, or the two-stage's linear share.
SHAPES = {
    "two-stage": (0, 1),
    "weibull": (1, 18),
    "log-logistic": (1, 18),
    "log-probit": (1e-4, 18),
}


def generating(eta, a1, a2):
    """Stukel's G, branch by branch as the paper prints it."""
    size, a = np.abs(eta), np.where(eta >= 0, a1, a2)
    with np.errstate(all="ignore"):
        value = np.where(a > 0, np.expm1(a * size) / a, -np.log1p(-a * size) / a)
    return np.sign(eta) * np.where(a == 0, size, value)


def centered(data, dose):
    return (np.asarray(dose) - np.mean(data.dose)) / (data.dose[-1] - data.dose[0])


def stukel_logit(data, dose, b0, b1, a1, a2):
    return b0 + generating(b1 * centered(data, dose), a1, a2)


def stukel_loglik(data, *theta):
    total = 0.0
    for dose, n, y in zip(data.dose, data.n, data.affected, strict=True):
        eta = stukel_logit(data, dose, *theta)
        total = total + y * log_expit(eta) + (n - y) * log_expit(-eta)
    return total


def stukel_bmd(data, bmr, b0, b1, a1, a2):
    background = expit(stukel_logit(data, data.dose[0], b0, b1, a1, a2))
    rise = logit(background + bmr * (1 - background)) - b0
    size, a = np.abs(rise), np.where(rise >= 0, a1, a2)
    with np.errstate(all="ignore"):
        eta = np.where(a > 0, np.log1p(a * size) / a, -np.expm1(-a * size) / a)
    eta = np.sign(rise) * np.where(a == 0, size, eta)
    return np.mean(data.dose) + eta / b1 * (data.dose[-1] - data.dose[0])


def standard_risk(model, dose, bmd, bmr, g, shape, added=False):
    """The curve with this BMD and background, for a study with a control."""
    ratio, extra = np.asarray(dose) / bmd, bmr / (1 - g) if added else bmr
    if model in ("logistic", "probit"):
        cdf, inverse = (expit, logit) if model == "logistic" else (ndtr, ndtri)
        return cdf(inverse(g) + (inverse(g + extra * (1 - g)) - inverse(g)) * ratio)
    if model in ("log-logistic", "log-probit"):
        cdf, inverse = (expit, logit) if model == "log-logistic" else (ndtr, ndtri)
        return g + (1 - g) * cdf(inverse(extra) + shape * np.log(ratio))
    hazard = {
        "quantal-linear": ratio,
        "quantal-quadratic": ratio**2,
        "two-stage": shape * ratio + (1 - shape) * ratio**2,
        "weibull": ratio**shape,
    }[model]
    return 1 - (1 - g) * (1 - extra) ** hazard


def loglik(data, risk):
    n, y = np.array(data.n), np.array(data.affected)
    return (xlogy(y, risk) + xlog1py(n - y, -risk)).sum(axis=-1)


def standard_profile(model, data, bmd, bmr=0.1, added=False):
    """The best log-likelihood among curves with this BMD: a grid, then Nelder-Mead."""
    low, high = SHAPES.get(model, (1, 1))
    lowest = {"probit": -165.0, "logistic": -18.0}.get(model, -27.0)

    def loss(background, shape):
        with np.errstate(all="ignore"):
            risk = standard_risk(model, data.dose, bmd, bmr, expit(background), shape, added)
            return np.nan_to_num(-loglik(data, risk), nan=1e300, posinf=1e300)

    backgrounds = np.concatenate([np.linspace(lowest, -9, 40), np.linspace(-9, 5, 120)])
    shapes = np.geomspace(low, high, 150) if low else np.linspace(low, high, 300)
    grid = [axis.ravel() for axis in np.meshgrid(backgrounds, shapes)]
    best = np.argmin(loss(*(axis[:, None] for axis in grid)))
    polished = minimize(
        lambda point: loss(*point),
        [axis[best] for axis in grid],
        method="Nelder-Mead",
        bounds=[(lowest, 18), (low, high)],
        options={"xatol": 1e-9, "fatol": 1e-11},
    )
    return -polished.fun


def stukel_profile(data, bmd, bmr=0.1, added=False):
    """The same for the Stukel model, with b0 solved from the constraint."""

    def loss(point):
        b1, a1, a2 = point
        low, high = (stukel_logit(data, dose, 0, b1, a1, a2) for dose in (data.dose[0], bmd))

        def excess(b0):
            background = expit(b0 + low)
            return (expit(b0 + high) - background) / (1 if added else 1 - background) - bmr

        top = min(30, -(low + high) / 2 if added else 10 - low)
        if top < -30 or not excess(-30) < 0 < excess(top):
            return 1e9
        return -stukel_loglik(data, brentq(excess, -30, top, xtol=1e-13), b1, a1, a2)

    links = (-1.8, 0.0, 1.8)
    starts = sorted(
        ((b1, a1, a2) for b1 in (1, 2, 4, 12) for a1 in links for a2 in links), key=loss
    )
    bounds = [(1e-6, 100), (-1.8, 1.8), (-1.8, 1.8)]
    return -min(minimize(loss, s, method="SLSQP", bounds=bounds, tol=1e-12).fun for s in starts[:6])


def posterior_quantiles(data, bmr, probabilities):
    """The flat-prior BMD quantiles by the midpoint rule on the whole box."""
    edges = np.concatenate([[0], np.geomspace(0.05, 100, 110)])
    slopes, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    links = (np.arange(60) + 0.5) * 3.6 / 60 - 1.8
    b0, a1, a2 = np.meshgrid(
        np.arange(-30 + 0.075, 30, 0.15), links, links, sparse=True, indexing="ij"
    )
    bmds, weights = [], []
    for b1, width in zip(slopes, widths, strict=True):
        # Each side of the mean dose depends on one link parameter, which keeps the grids small.
        sides = [0.0, 0.0]
        for dose, n, y in zip(data.dose, data.n, data.affected, strict=True):
            above = centered(data, dose) >= 0
            eta = stukel_logit(data, dose, b0, b1, *((a1, 0.0) if above else (0.0, a2)))
            sides[int(above)] = sides[int(above)] + y * log_expit(eta) + (n - y) * log_expit(-eta)
        log_weight = sides[0] + sides[1] + np.log(width)
        kept = log_weight > loglik(data, np.divide(data.affected, data.n)) - 22
        theta = (np.broadcast_to(axis, kept.shape)[kept] for axis in (b0, b1, a1, a2))
        bmds.append(stukel_bmd(data, bmr, *theta))
        weights.append(log_weight[kept])
    weight = np.exp(np.concatenate(weights))
    return np.quantile(np.concatenate(bmds), probabilities, weights=weight, method="inverted_cdf")
