"""Assets that are combinations of other series, but for rounding.

An exact combination makes the assets' covariance matrix singular, and is refused. A rounded one
does not. The inverse then treats its rounding error as an almost riskless portfolio, and gives
that an enormous weight.

The check starts from a Cholesky factor that a fit has already computed, so a fit that inverts no
N x N matrix does not pay for it.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array, diagonal, solve_positive
from ...core.moments import Moments
from ...errors import listing, warn

# An asset is looked at only if the others leave less than this share of its variance unexplained.
# Stock portfolios leave more, and the closest portfolios of bonds and options about 3e-4.
_SUSPECT_SHARE = 0.02
# Below this share it is a combination even if the data do not show how they were rounded.
_NEGLIGIBLE_SHARE = 1e-5
# Otherwise, what is left must be at most this many times the variance that rounding gives.
_MAX_ROUNDING_RATIO = 2.5
# With fewer periods to spare than this, honest assets can fit each other closely by chance.
_MIN_DEGREES_OF_FREEDOM = 6
# A series is named as part of a combination if its coefficient is this many standard errors.
_MIN_T_RATIO = 5
# Rounded values are a whole number of steps apart, within this much of a step: enough for float32.
_STEP_TOLERANCE = 0.05
# Values that differ by less than this share of their range are equal but for floating point.
_EQUAL_SHARE = 1e-9
# No step is larger than the least gap among this many rows, which for unrounded data is tiny.
_ROWS_FOR_BOUND = 100
_ASSETS_TO_NAME = 4  # keeps the warning short


class Inverted(NamedTuple):
    """An N x N matrix of the assets that a fit has inverted."""

    root: Array  # its Cholesky factor
    asset_variances: Array
    is_net_of_factors: bool


def unchecked_matrices(moments: Moments, checked: set[str]) -> dict[str, Inverted]:
    """Return the assets' matrices that have been factorised so far, but for those ``checked``.

    Each goes by the name under which its Cholesky factor is cached.
    """
    returns = moments.returns
    cached = {*vars(returns), *vars(moments)} - checked
    matrices = {}
    if "root" in cached:
        matrices["root"] = Inverted(returns.root, diagonal(returns.covariance), False)
    if "second_moment_root" in cached:
        root = returns.second_moment_root
        variances = np.einsum("ij,ij->i", root, root) - returns.mean**2
        matrices["second_moment_root"] = Inverted(root, variances, False)
    if "residual_root" in cached:
        explained = np.einsum("kn,kn->n", moments.betas, moments.cross_cov)
        variances = diagonal(moments.residual_cov) + explained
        matrices["residual_root"] = Inverted(moments.residual_root, variances, True)
    return matrices


def check_redundant(
    matrix: Inverted, moments: Moments, assets: Sequence[Hashable] | None, factors: Sequence[str]
) -> bool:
    """Warn of assets that are combinations but for rounding, and say whether there are any."""
    # A squared pivot is the variance that the earlier assets leave unexplained.
    if (diagonal(matrix.root) ** 2 > _SUSPECT_SHARE * matrix.asset_variances).all():
        return False
    search = _Search(matrix, moments)
    redundant = search.remove_redundant()
    if not redundant:
        return False

    if assets is None:
        assets = [f"y{column + 1}" for column in range(moments.nassets)]
    names = [*assets, *factors]
    clauses = []
    for asset in redundant[:_ASSETS_TO_NAME]:
        parts = listing(names[position] for position in search.parts_of(asset))
        clauses.append(f"{str(assets[asset])!r} is a combination of {parts or 'the other series'}")
    if len(redundant) > _ASSETS_TO_NAME:
        clauses.append(f"and so are {len(redundant) - _ASSETS_TO_NAME} more")
    warn(
        f"Up to rounding, {'; '.join(clauses)}. Such an asset adds no information. Weights and "
        "tests that invert the assets' covariance matrix (gls, GMM, the GRS test and others) "
        "give its rounding error a large weight, so their figures can be far off. Drop "
        f"{listing(assets[asset] for asset in redundant)} from the assets."
    )
    return True


class _Search:
    """Regressions of each asset on those that are still kept, read from the inverse matrix."""

    def __init__(self, matrix: Inverted, moments: Moments) -> None:
        self._matrix = matrix
        self._nobs = moments.nobs
        nfactors = moments.nfactors if matrix.is_net_of_factors else 0
        self._factors = moments.raw_factors[:nfactors].T
        self._betas = moments.betas if nfactors else np.empty((0, moments.nassets))
        self._returns = moments.returns.values
        self._kept = np.arange(moments.nassets)
        self._inverse = solve_positive(matrix.root, np.eye(moments.nassets))

    @property
    def _degrees_of_freedom(self) -> int:
        return self._nobs - len(self._kept) - len(self._betas)

    def remove_redundant(self) -> list[int]:
        """Remove the last redundant asset until none is left, and return those, in order."""
        if self._degrees_of_freedom < _MIN_DEGREES_OF_FREEDOM:
            return []
        # Finding the steps sorts all the data, so a bound from a few rows comes first.
        first_rows = np.hstack([self._returns[:_ROWS_FOR_BOUND], self._factors[:_ROWS_FOR_BOUND]])
        bounds = _smallest_gaps(_sorted_gaps(first_rows))
        if np.isfinite(bounds).all() and not self._are_redundant(bounds).any():
            return []
        steps = _rounding_steps(np.hstack([self._returns, self._factors]))
        removed = []
        while len(self._kept):
            positions = np.flatnonzero(self._are_redundant(steps))
            if not len(positions):
                break
            last = positions[-1]
            removed.append(int(self._kept[last]))
            column = self._inverse[:, last]
            without_last = self._inverse - np.outer(column, column / column[last])
            self._inverse = np.delete(np.delete(without_last, last, 0), last, 1)
            self._kept = np.delete(self._kept, last)
        return sorted(removed)

    def _are_redundant(self, steps: Array) -> Array:
        """Return a mask of the kept assets of which the others leave only rounding error.

        ``steps`` are those to which each asset and factor is rounded.
        """
        precisions = diagonal(self._inverse)
        unexplained = self._nobs / self._degrees_of_freedom / precisions
        # Column j is the portfolio that is long asset j and short its best replica.
        on_assets = self._inverse / precisions
        on_factors = self._betas[:, self._kept] @ on_assets
        error_variances = steps**2 / 12  # of a uniform error within half a step
        factor_errors = error_variances[len(self._matrix.root) :]
        rounding = error_variances[self._kept] @ on_assets**2 + factor_errors @ on_factors**2

        variances = self._matrix.asset_variances[self._kept]
        limit = np.maximum(_MAX_ROUNDING_RATIO * rounding, _NEGLIGIBLE_SHARE * variances)
        return np.asarray(unexplained < np.minimum(limit, _SUSPECT_SHARE * variances))

    def parts_of(self, asset: int) -> list[int]:
        """Return the series that make up a removed asset, as positions in assets, then factors."""
        root, kept = self._matrix.root, self._kept
        on_assets = np.linalg.solve(root[kept] @ root[kept].T, root[kept] @ root[asset])
        deviation = np.linalg.norm(root[asset] - on_assets @ root[kept])
        errors = deviation * np.sqrt(diagonal(self._inverse) / self._degrees_of_freedom)
        is_part = np.abs(on_assets) > _MIN_T_RATIO * errors

        on_factors = self._betas[:, asset] - self._betas[:, kept] @ on_assets
        factor_is_part = np.abs(on_factors) * self._factors.std(axis=0) > _MIN_T_RATIO * deviation
        return [*kept[is_part].tolist(), *(len(root) + np.flatnonzero(factor_is_part)).tolist()]


def _rounding_steps(values: Array) -> Array:
    """Return the step to which each column is rounded, such as 0.0001; 0 if it shows none."""
    gaps = _sorted_gaps(values)
    smallest = _smallest_gaps(gaps)
    multiples = gaps / smallest
    is_on_grid = (np.abs(multiples - np.rint(multiples)) < _STEP_TOLERANCE).all(axis=0)
    return np.where(is_on_grid & np.isfinite(smallest), smallest, 0.0)


def _sorted_gaps(values: Array) -> Array:
    return np.diff(np.sort(values, axis=0), axis=0)


def _smallest_gaps(gaps: Array) -> Array:
    """Return each column's least gap between distinct values; infinite if it has only one value."""
    is_gap = gaps > _EQUAL_SHARE * gaps.sum(axis=0)
    return np.asarray(np.where(is_gap, gaps, np.inf).min(axis=0))
