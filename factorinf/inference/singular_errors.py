"""Singular matrices from the core, explained with the names of the columns at fault."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress

import numpy as np

from ..core.linalg import SingularError
from ..data.samples.sample import Sample
from ..errors import UnavailableError, listing

# A message names at most this many dependent columns, and counts the rest.
_MAX_FAULTS_NAMED = 4
# A standardised factor helps to span an asset if its coefficient is above this share of the asset's
# standard deviation. The floor keeps rounding error from counting when the asset is constant.
_NEGLIGIBLE_SHARE = 1e-4
_ROUNDING_FLOOR = 1e-13


@contextmanager
def explained(sample: Sample, params: Sequence[str] = ()) -> Iterator[None]:
    """Turn a SingularError into an error that names the cause and the way out.

    A matrix of the assets that is singular but for rounding gets a warning.
    """
    try:
        yield
    except SingularError as error:
        raise _explain(error, sample, params) from None
    sample.check_inverted_matrices()


def _faults(error: SingularError, names: Sequence[Hashable], if_alone: str) -> str:
    """Return a clause for each dependent column. ``if_alone`` describes one that needs no other."""
    faults = []
    for column, others in error.dependencies().items():
        if others:
            relation = "a duplicate or multiple" if len(others) == 1 else "a linear combination"
            fault = f"is {relation} of {listing(names[i] for i in others)}"
        else:
            fault = if_alone
        faults.append(f"{str(names[column])!r} {fault}")
    if not faults:
        return "they are too nearly dependent to tell apart"
    clauses = faults[:_MAX_FAULTS_NAMED]
    if len(faults) > _MAX_FAULTS_NAMED:
        clauses.append(f"and {len(faults) - _MAX_FAULTS_NAMED} more")
    return "; ".join(clauses)


def _explain(error: SingularError, sample: Sample, params: Sequence[str]) -> ValueError:
    """Return the error to raise, according to which matrix is singular."""
    if error.what == "factors":
        return ValueError(
            f"The factors are constant or collinear: "
            f"{_faults(error, sample.factor_names, 'is constant')}. Drop it. The model has its own "
            "intercept, so the factors need no constant column."
        )
    if error.what == "assets' own factors":
        return ValueError(
            "The factors are constant or collinear on the dates of "
            f"{listing(sample.assets[error.failed])}: "
            f"{_faults(error, ['the constant', *sample.factor_names], 'is constant')}. Leave those "
            "assets out, or drop that factor."
        )
    if error.what == "own residuals":
        return UnavailableError(
            f"The factors fit {listing(sample.assets[error.failed])} exactly, so wls has no weight "
            'for them. Leave those assets out, or use weight="ols".'
        )
    if error.what == "periods' regressors":
        return ValueError(
            f'means="periods" fits each period alone, but in {listing(sample.dates[error.failed])} '
            "the assets are too few or their betas collinear. Leave those dates out with subset=, "
            'or use means="adjusted".'
        )
    if error.what == "returns":
        return UnavailableError(
            "The assets are linearly dependent, so their weighting matrix does not exist: "
            f"{_faults(error, sample.assets, 'is constant')}. Drop those assets; a two-pass "
            'regression can also use weight="ols".'
        )
    if error.what == "loadings" and len(params) == error.gram.shape[-1]:
        return ValueError(
            "The coefficients are not identified, because the regressors are collinear across the "
            f"assets: that of {_faults(error, params, 'is zero for every asset')}. Drop that term, "
            "or use assets that differ in it."
        )
    if error.what == "moments":
        return UnavailableError(
            f"The covariance matrix of the {error.gram.shape[-1]} moments is singular with "
            f"T = {sample.nobs} periods, so GMM has no weight. Drop assets that the others and the "
            "factors span, and factors that are 0 in most periods; or use a longer sample."
        )
    if error.what == "GMM estimates":
        return UnavailableError(
            "The estimates have no standard errors, since the criterion is flat around them. A "
            "useless factor does this: see rank_test()."
        )
    if error.what == "new factors' residuals":
        return UnavailableError(
            "The controls span a new factor, or a mix of the new ones, so it cannot add to them."
        )
    if error.what == "residuals":
        return UnavailableError(_why_residuals_are_dependent(error, sample))
    return UnavailableError(
        f"The covariance matrix of the {error.gram.shape[-1]} {error.what} is singular with "
        f"T = {sample.nobs} periods and N = {sample.nassets} assets. Drop assets that are "
        "duplicates or combinations of others, or use a longer sample or a weighted test. "
        "Two models with the very same SDF also cause this."
    )


def _spanning_factors(sample: Sample, asset: int, other_assets: list[int]) -> list[str]:
    """Return the factors that it takes, beside the other assets, to reproduce an asset."""
    regressors = np.column_stack([sample.factors, sample.returns[:, other_assets]])
    standardised = (regressors - regressors.mean(axis=0)) / regressors.std(axis=0)
    target = sample.returns[:, asset] - sample.returns[:, asset].mean()
    coefficients = np.linalg.lstsq(standardised, target, rcond=None)[0]
    negligible = _NEGLIGIBLE_SHARE * target.std() + _ROUNDING_FLOOR
    is_used = np.abs(coefficients[: sample.nfactors]) > negligible
    return list(compress(sample.factor_names, is_used))


def _why_residuals_are_dependent(error: SingularError, sample: Sample) -> str:
    """Return a message that names a factor which the assets span, or else the dependent assets."""
    start = "The first-pass residuals are linearly dependent"
    for column, others in error.dependencies().items():
        factors = _spanning_factors(sample, column, others)
        if factors:
            assets = listing(sample.assets[[*others, column]])
            return (
                f"{start}: the factor {listing(factors)} is a test asset or is spanned by "
                f"{'the assets' if others else 'the asset'} {assets}. Drop "
                f"{str(sample.assets[column])!r} from the assets; conf_set and APT can use what "
                f'it says through traded="{factors[0]}" (spreads= for a zero-cost factor).'
            )
    return f"{start}: {_faults(error, sample.assets, 'is constant')}. Drop those assets."
