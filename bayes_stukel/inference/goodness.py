"""Tests of fit and of trend."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from bayes_stukel.inference.fits import Fits, binomial_loglik
from bayes_stukel.inference.studies import Studies


@dataclass(frozen=True)
class Goodness:
    """Arrays with a row for each study. As in BMDS, a parameter on a bound is not counted."""

    residuals: np.ndarray
    pearson: np.ndarray
    deviance: np.ndarray
    counted: np.ndarray
    df: np.ndarray


def goodness(fits: Fits) -> Goodness:
    n, affected = fits.studies.n, fits.studies.affected
    # (y - np) / sqrt(npq), written so that it survives risks that round to 0 or 1.
    root_odds = np.exp(np.clip(fits.logit, -600, 600) / 2)
    residuals = (affected / root_odds - (n - affected) * root_odds) / np.sqrt(n)
    counted = np.where(fits.flat, 1, (~fits.on_bound).sum(axis=1))
    deviance = np.maximum(2 * (binomial_loglik(n, affected).sum(axis=1) - fits.loglik), 0.0)
    df = np.maximum(n.shape[1] - counted, 0)
    return Goodness(residuals, (residuals**2).sum(axis=1), deviance, counted, df)


def p_value(statistic: np.ndarray, df: np.ndarray) -> np.ndarray:
    """NaN where no degrees of freedom remain."""
    return np.where(df > 0, chdtrc(np.maximum(df, 1), statistic), np.nan)


def trend_z(studies: Studies) -> np.ndarray:
    """The Cochran-Armitage statistic; NaN where nobody or everybody responded."""
    n, affected = studies.n, studies.affected
    x, total = studies.dose / studies.dose[:, -1:], n.sum(axis=1)
    offset = x - ((n * x).sum(axis=1) / total)[:, None]
    risk = affected.sum(axis=1) / total
    variance = risk * (1 - risk) * (n * offset**2).sum(axis=1)
    return (affected * offset).sum(axis=1) / np.sqrt(np.where(variance > 0, variance, np.nan))
