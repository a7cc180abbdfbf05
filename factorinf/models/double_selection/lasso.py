"""Which controls to keep: scikit-learn's lasso, on standardised data and seeded folds."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from ...core.linalg import Array
from ...core.moments import Moments
from ...optional import require

FOLDS = 5
_GRID = np.geomspace(1, 1e-3, 60)  # shares of the least penalty that selects nothing


def _path(x: Array, y: Array, penalties: Array) -> Array:
    """The coefficients (columns x penalties). The path is exact, and linear between its knots."""
    models = require("sklearn.linear_model", "double_selection", "lasso")
    with warnings.catch_warnings():
        # It says so whenever it passes over a column that the chosen ones span.
        warnings.simplefilter("ignore", require("sklearn.exceptions", "", "").ConvergenceWarning)
        knots, _, values = models.lars_path(x, y, method="lasso", alpha_min=penalties[-1])
    return np.array([np.interp(penalties, knots[::-1], row[::-1]) for row in values])


def lasso(x: Array, y: Array, folds: Array, centre: bool, most: int) -> tuple[Array, bool]:
    """The columns chosen at the penalty with the least error on held-out rows.

    Only penalties that choose ``most`` columns or fewer count; the flag says whether that bound.
    """

    def centred(values: Array, rows: Array | slice = slice(None)) -> Array:
        return values - values[rows].mean(axis=0) if centre else values

    x, y = centred(x), centred(y)
    spread = np.sqrt((x**2).mean(axis=0))
    x, y = x / np.where(spread > 0, spread, 1.0), y / (np.sqrt((y**2).mean()) or 1.0)
    top = np.abs(x.T @ y).max(initial=0.0) / len(y)
    if not top:
        return np.zeros(x.shape[1], dtype=bool), False
    penalties, errors = top * (1 + 1e-9) * _GRID, np.zeros(len(_GRID))
    for fold in range(FOLDS):
        train = folds != fold
        own, target = centred(x, train), centred(y, train)
        fitted = own[~train] @ _path(own[train], target[train], penalties)
        errors += ((target[~train, None] - fitted) ** 2).sum(axis=0)
    chosen = np.abs(_path(x, y, penalties)) > 1e-10
    best = np.where(chosen.sum(axis=0) <= most, errors, np.inf).argmin()
    return chosen[:, best], bool(errors[best] > errors.min())


@dataclass(frozen=True)
class Selection:
    """Masks over the controls: a row for the mean returns, and one for each new factor."""

    across_assets: Array
    over_time: Array  # a row for each new factor
    is_bounded: bool

    @classmethod
    def of(
        cls, data: Moments, count: int, room: int, intercept: bool, rng: np.random.Generator
    ) -> Selection:
        """The first ``count`` factors are the new ones. At most ``room`` controls are chosen."""
        controls, targets = data.cross_cov[count:].T, [data.returns.mean, *data.cross_cov[:count]]
        # Folds go by the rank of the mean return, so that the order of the assets does not matter.
        folds = (rng.permutation(data.nassets) % FOLDS)[data.returns.mean.argsort().argsort()]
        found = [lasso(controls, own, folds, intercept, room) for own in targets]
        is_bounded = any(flag for _, flag in found)
        most = room
        while np.any([mask for mask, _ in found], axis=0).sum() > room:
            most, is_bounded = min(most, max(mask.sum() for mask, _ in found)) - 1, True
            found = [
                lasso(controls, own, folds, intercept, most) if old[0].sum() > most else old
                for own, old in zip(targets, found)
            ]
        blocks, series = np.arange(data.nobs) * FOLDS // data.nobs, data.raw_factors[count:].T
        timed = [
            lasso(series, own, blocks, False, data.nobs // 2)[0] for own in data.raw_factors[:count]
        ]
        return cls(np.array([mask for mask, _ in found]), np.array(timed), is_bounded)
