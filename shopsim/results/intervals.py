"""Confidence intervals for means, differences and chances."""

import math
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

Sample = NDArray[np.float64]

ALPHA = 0.05


class Estimate(TypedDict):
    """A mean with its 95% interval. What too few runs cannot tell is None."""

    mean: float | None
    low: float | None
    high: float | None


def estimate(sample: Sample, *, exact: bool = False, family: int = 1) -> Estimate:
    """Student's interval, leaving out missing runs (NaN). One run settles an `exact` sample.

    The intervals of a `family` of estimates all hold together (Bonferroni's correction).
    """
    from scipy.special import stdtrit

    values = present(sample)
    if not len(values):
        return Estimate(mean=None, low=None, high=None)
    mean = values.mean()
    if len(values) == 1:
        end = tidy(mean) if exact else None
        return Estimate(mean=tidy(mean), low=end, high=end)
    margin = stdtrit(len(values) - 1, 1 - ALPHA / 2 / family) * _standard_error(values)
    return Estimate(mean=tidy(mean), low=tidy(mean - margin), high=tidy(mean + margin))


def p_value(differences: Sample, family: int = 1) -> float | None:
    """Of the paired t-test, corrected so that it is below ALPHA when the interval excludes 0."""
    from scipy.special import stdtr

    values = present(differences)
    if len(values) < 2:
        return None
    size, error = abs(tidy(values.mean())), _standard_error(values)
    if not error:
        return 0.0 if size else 1.0
    return float(f"{min(1.0, 2 * family * stdtr(len(values) - 1, -size / error)):.4g}")


def chance(hits: int, runs: int, *, exact: bool = False) -> Estimate:
    """Wilson's interval, which keeps a width even when every run, or none, is a hit."""
    from scipy.special import ndtri

    if not runs:
        return Estimate(mean=None, low=None, high=None)
    share = hits / runs
    pull = 0 if exact else ndtri(1 - ALPHA / 2) ** 2 / runs
    centre = (share + pull / 2) / (1 + pull)
    margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Estimate(mean=tidy(share), low=tidy(centre - margin), high=tidy(centre + margin))


def quantile(values: Sample | list[float], share: float) -> float | None:
    """The least of the values that this share of them does not exceed."""
    return tidy(np.quantile(values, share, method="inverted_cdf")) if len(values) else None


def sign_of(difference: Estimate) -> int:
    """-1 or 1 if the whole interval lies on that side of 0; otherwise 0."""
    return int((difference["low"] or 0) > 0) - int((difference["high"] or 0) < 0)


def present(sample: Sample) -> Sample:
    return sample[~np.isnan(sample)]


def tidy(number: float) -> float:
    """A plain number without float noise: an int if it is whole."""
    value = round(float(number), 9)
    return int(value) if value.is_integer() else value


def _standard_error(values: Sample) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))
