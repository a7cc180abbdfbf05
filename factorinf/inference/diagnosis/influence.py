"""Does one period or one asset carry the result?

The limits are ours, and were set by simulation so that a true model seldom exceeds them. The
manual's page on diagnose gives how often it does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.estimators.sdf import SDFFit
from ...core.estimators.two_pass import TwoPassEstimator
from ...core.leave_one_out import asset_leverages, asset_moves, period_moves
from ...core.linalg import Array, SingularError
from ..estimate import PricingEstimate
from ..fit_intervals import WHY_SINGULAR
from ..weak_cause import joined
from .check import CAUTION, NOT_CHECKED, OK, Check, sentences

# The limit for a period, in standard errors, in a sample of at least the usual size. Each period
# counts for more in a smaller sample, so there the limit grows with the cube root of the shortfall.
_PERIOD_LIMIT = 0.5
_USUAL_PERIODS = 360
_USUAL_ASSETS = 25
# Moves have fatter tails if an estimate divides by a factor's variance, as an SDF's coefficients
# do, or if some assets have short histories. The limit is then this many times as high.
_FOR_FATTER_TAILS = 1.3
# A wild period inflates the standard error too, and so moves an estimate by only about one.
_HIGHEST_PERIOD_LIMIT = 0.9
# The limit for an asset, in standard errors. An asset with unusual betas moves the estimates by
# chance alone, so its move must also be this many times the size that its leverage implies.
_ASSET_LIMIT = 1.2
_TIMES_CHANCE = 3
# If more than this share of the periods or assets cannot be spared, the sample is just too small.
_MOST_ESSENTIAL_SHARE = 0.5
_ADVICE = {
    "period": "Check the data for {}, and also report the fit without it.",
    "asset": "Show whether your conclusion holds without {}.",
}


class InfluenceCheck(NamedTuple):
    """The check, and the figures that its plot needs."""

    check: Check
    period_moves: pd.DataFrame | None  # T x p, in standard errors
    period_limit: float


def _period_limit(estimate: PricingEstimate) -> float:
    """Return the move, in standard errors, above which a period gets a caution."""
    sample = estimate.sample
    shortfall = max(1, _USUAL_PERIODS / sample.nobs) * max(1, _USUAL_ASSETS / sample.nassets)
    limit = _PERIOD_LIMIT * shortfall ** (1 / 3)
    estimator = estimate.estimator
    are_premia = isinstance(estimator, TwoPassEstimator) and estimator.betas == "multiple"
    if not are_premia or not sample.is_balanced:
        limit *= _FOR_FATTER_TAILS
    return float(min(limit, _HIGHEST_PERIOD_LIMIT))


def check_influence(estimate: PricingEstimate) -> InfluenceCheck:
    """Return a caution if leaving out one period, or one asset, moves an estimate unusually far.

    The check is "ok" only if both the periods and the assets could be checked.
    """
    period_limit = _period_limit(estimate)
    errors = np.sqrt(estimate.covariance.diagonal())
    has_no_noise = estimate.fit.is_exact and estimate.fit.degrees_of_freedom > 0
    if has_no_noise or not (errors > 0).all():
        reason = "The fit is exact, so a standard error can be 0 and cannot measure a move."
        return InfluenceCheck(Check(NOT_CHECKED, reason), None, period_limit)
    periods, moves = _check_periods(estimate, errors, period_limit)
    assets = _check_assets(estimate, errors)
    statuses = {periods.status, assets.status}
    status = next(status for status in (CAUTION, NOT_CHECKED, OK) if status in statuses)
    finding = sentences(periods.finding, assets.finding)
    check = Check(status, finding, sentences(periods.advice, assets.advice))
    return InfluenceCheck(check, moves, period_limit)


def _check_periods(
    estimate: PricingEstimate, errors: Array, limit: float
) -> tuple[Check, pd.DataFrame | None]:
    """Return the check of the periods, and their moves if every refit exists."""
    dates = estimate.sample.dates
    try:
        moves = period_moves(estimate.fit) / errors[:, None]
    except SingularError as error:
        reason = WHY_SINGULAR.get(error.what, "the regressors are collinear")
        essential = np.broadcast_to(error.failed, len(dates))
        if essential.mean() > _MOST_ESSENTIAL_SHARE:
            return Check(NOT_CHECKED, f"No period can be left out, for then {reason}."), None
        periods = joined([str(date) for date in dates[essential]], "or")
        finding = f"Without period {periods} there is no fit, for then {reason}."
        return Check(CAUTION, finding, "Leave out the factor or asset that rests on it."), None
    check = _verdict(estimate, moves, np.full(moves.shape, limit), dates, "period")
    return check, pd.DataFrame(moves.T, dates, estimate.setup.names)


def _check_assets(estimate: PricingEstimate, errors: Array) -> Check:
    """Return the check of the assets."""
    fit = estimate.fit
    if fit.degrees_of_freedom == 0:
        return Check(
            NOT_CHECKED, "No asset can be left out: there are only as many as coefficients."
        )
    moves = asset_moves(fit) / errors[:, None]
    limits = np.maximum(_ASSET_LIMIT, _TIMES_CHANCE * np.sqrt(asset_leverages(fit)))
    assets = estimate.sample.assets
    if isinstance(fit, SDFFit) and fit.estimator.costs is not None:
        has_cost = fit.estimator.costs != 0
        if has_cost.sum() == 1:  # such as the riskless asset, which sets the SDF's scale
            moves = moves[:, ~has_cost]
            limits = limits[:, ~has_cost]
            assets = assets[~has_cost]
    essential = np.isnan(moves).any(axis=0)
    if essential.any():
        names = joined([str(asset) for asset in assets[essential]], "or")
        finding = f"Without asset {names} there is no fit, for then the regressors are collinear."
        return Check(
            CAUTION, finding, "Add assets like it, or leave out the term that rests on it."
        )
    return _verdict(estimate, moves, limits, assets, "asset")


def _verdict(
    estimate: PricingEstimate, moves: Array, limits: Array, labels: pd.Index, unit: str
) -> Check:
    """Return a caution for the largest of the moves (p x n) that are over their limits.

    If there is none, the check is "ok" and names the largest move of all.
    """
    sizes = np.abs(moves)
    is_unusual = sizes > limits
    if is_unusual.any():
        sizes = np.where(is_unusual, sizes, 0.0)
    term, position = np.unravel_index(sizes.argmax(), sizes.shape)
    size = sizes[term, position]
    label = str(labels[position])
    if label.isdigit():  # a bare number would not say what it is
        label = f"{unit} {label}"
    verb = "raises" if moves[term, position] > 0 else "lowers"
    name = estimate.setup.names[term]
    effect = f"{label} {verb} the estimate for {name} by {size:.2f} standard errors"
    if is_unusual.any():
        limit = limits[term, position]
        finding = f"Leaving out {effect}; over {limit:.2f} is unusual for one {unit}."
        return Check(CAUTION, finding, _ADVICE[unit].format(label))
    if size > _ASSET_LIMIT:
        reason = "chance can explain that for an asset so unlike the others (of high leverage)"
        return Check(OK, f"Leaving out {effect}, but {reason}.", _ADVICE[unit].format(label))
    return Check(OK, f"No {unit} stands out: at most, leaving out {effect}.")
