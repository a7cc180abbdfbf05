"""Which controls to keep: scikit-learn's lasso, on standardised data and seeded folds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ...core.moments import Moments
from .lasso_path import ZERO_COEFFICIENT, lasso_path

FOLDS = 5
# The penalties to try, as shares of the smallest penalty that selects nothing.
_GRID = np.geomspace(1, 1e-3, 60)
# The grid starts just above that penalty, so that rounding cannot select a column there.
_GRID_MARGIN = 1 + 1e-9


class LassoChoice(NamedTuple):
    """The columns that one lasso selects."""

    selected: Array  # a mask over the columns
    is_bounded: bool  # whether the limit on their number ruled out the best penalty


def lasso(x: Array, y: Array, folds: Array, centre: bool, max_selected: int) -> LassoChoice:
    """Select columns of x to explain y, at the penalty with the least error on held-out rows.

    ``folds`` gives each row's fold. Penalties that select more than ``max_selected`` columns are
    ruled out. With ``centre`` the regression has an intercept.
    """
    if centre:
        x = x - x.mean(axis=0)
        y = y - y.mean(axis=0)
    x_scale = np.sqrt((x**2).mean(axis=0))
    y_scale = np.sqrt((y**2).mean())
    x = x / np.where(x_scale > 0, x_scale, 1.0)
    if y_scale > 0:
        y = y / y_scale

    penalty_for_none = np.abs(x.T @ y).max(initial=0.0) / len(y)
    if penalty_for_none == 0:
        return LassoChoice(np.zeros(x.shape[1], dtype=bool), is_bounded=False)
    penalties = penalty_for_none * _GRID_MARGIN * _GRID
    errors = _held_out_errors(x, y, folds, centre, penalties)
    selected = np.abs(lasso_path(x, y, penalties)) > ZERO_COEFFICIENT
    best = np.where(selected.sum(axis=0) <= max_selected, errors, np.inf).argmin()
    return LassoChoice(selected[:, best], is_bounded=bool(errors[best] > errors.min()))


def _held_out_errors(x: Array, y: Array, folds: Array, centre: bool, penalties: Array) -> Array:
    """Return each penalty's squared prediction error, summed over the held-out folds."""
    errors = np.zeros(len(penalties))
    for fold in range(FOLDS):
        train = folds != fold
        regressors = x - x[train].mean(axis=0) if centre else x
        target = y - y[train].mean(axis=0) if centre else y
        predicted = regressors[~train] @ lasso_path(regressors[train], target[train], penalties)
        errors += ((target[~train, None] - predicted) ** 2).sum(axis=0)
    return errors


@dataclass(frozen=True)
class Selection:
    """The controls that each lasso selects, as masks with a column for each control."""

    across_assets: Array  # a row for the mean returns, then one for each new factor's covariances
    over_time: Array  # a row for each new factor
    is_bounded: bool  # whether the limit on the controls raised a penalty across assets

    @classmethod
    def of(
        cls,
        data: Moments,
        nnew: int,
        is_eligible: Array,
        max_controls: int,
        intercept: bool,
        rng: np.random.Generator,
    ) -> Selection:
        """Run the lassos. The first ``nnew`` factors are the new ones, and the rest are controls.

        The lassos see only the controls that ``is_eligible`` marks. Those across assets together
        select at most ``max_controls``.
        """
        is_seen = np.concatenate([np.ones(nnew, dtype=bool), is_eligible])
        seen = data.returns.with_factors(data.raw_factors[is_seen])
        across_assets = np.zeros((1 + nnew, len(is_eligible)), dtype=bool)
        over_time = np.zeros((nnew, len(is_eligible)), dtype=bool)
        across_assets[:, is_eligible], is_bounded = _select_across_assets(
            seen, nnew, max_controls, intercept, rng
        )
        over_time[:, is_eligible] = _select_over_time(seen, nnew)
        return cls(across_assets, over_time, is_bounded)


def _select_across_assets(
    data: Moments, nnew: int, max_controls: int, intercept: bool, rng: np.random.Generator
) -> tuple[Array, bool]:
    """Select the controls whose covariances explain mean returns, or a new factor's covariances.

    The result is a mask for each of those targets, and whether ``max_controls`` raised a penalty.
    """
    controls = data.cross_cov[nnew:].T
    targets = [data.returns.mean, *data.cross_cov[:nnew]]
    # Folds go by the rank of the mean return, so that the order of the assets does not matter.
    rank_of_asset = data.returns.mean.argsort().argsort()
    folds = (rng.permutation(data.nassets) % FOLDS)[rank_of_asset]
    choices = [lasso(controls, target, folds, intercept, max_controls) for target in targets]
    is_bounded = any(choice.is_bounded for choice in choices)
    masks = np.array([choice.selected for choice in choices])

    # Each selection fits, but their union may not. Cut back the largest until it does.
    limit = max_controls
    while masks.any(axis=0).sum() > max_controls:
        is_bounded = True
        sizes = masks.sum(axis=1)
        limit = min(limit, sizes.max()) - 1
        for row in np.flatnonzero(sizes > limit):
            masks[row] = lasso(controls, targets[row], folds, intercept, limit).selected
    return masks, is_bounded


def _select_over_time(data: Moments, nnew: int) -> Array:
    """Return a mask of the controls that explain each new factor's time series.

    The folds are runs of consecutive periods.
    """
    folds = np.arange(data.nobs) * FOLDS // data.nobs
    controls = data.raw_factors[nnew:].T
    choices = [
        lasso(controls, factor, folds, centre=False, max_selected=data.nobs // 2)
        for factor in data.raw_factors[:nnew]
    ]
    return np.array([choice.selected for choice in choices])
