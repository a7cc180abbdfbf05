"""Singular matrices from the core, explained with the names of the columns at fault."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..core.linalg import SingularError
from ..data.samples.sample import Sample
from ..errors import UnavailableError, listing


@contextmanager
def explained(sample: Sample, params: Sequence[str] = ()) -> Iterator[None]:
    """Turn a SingularError into an error that names the cause and the way out."""
    try:
        yield
    except SingularError as error:
        raise _explain(error, sample, params) from None


def _faults(error: SingularError, names: Sequence[Hashable], alone: str) -> str:
    faults = []
    for column, others in error.dependencies().items():
        kind = "a duplicate or multiple" if len(others) == 1 else "a linear combination"
        what = f"is {kind} of {listing(names[i] for i in others)}" if others else alone
        faults.append(f"{str(names[column])!r} {what}")
    more = f"; and {len(faults) - 4} more" if len(faults) > 4 else ""
    return "; ".join(faults[:4]) + more or "they are too nearly dependent to tell apart"


def _explain(error: SingularError, sample: Sample, params: Sequence[str]) -> ValueError:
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
        return UnavailableError(_spanned(error, sample))
    return UnavailableError(
        f"The covariance matrix of the {error.gram.shape[-1]} {error.what} is singular with "
        f"T = {sample.nobs} periods and N = {sample.nassets} assets. Drop assets that are "
        "duplicates or combinations of others, or use a longer sample or a weighted test. "
        "Two models with the very same SDF also cause this."
    )


def _spanned(error: SingularError, sample: Sample) -> str:
    start = "The first-pass residuals are linearly dependent"
    for column, others in error.dependencies().items():
        regressors = np.column_stack([sample.factors, sample.returns[:, others]])
        spread = regressors.std(axis=0)
        target = sample.returns[:, column] - sample.returns[:, column].mean()
        shares = np.linalg.lstsq((regressors - regressors.mean(axis=0)) / spread, target, None)[0]
        used = np.abs(shares[: sample.nfactors]) > 1e-4 * target.std() + 1e-13
        if used.any():
            factors = [name for name, flag in zip(sample.factor_names, used) if flag]
            assets = listing(sample.assets[[*others, column]])
            return (
                f"{start}: the factor {listing(factors)} is a test asset or is spanned by "
                f"{'the assets' if others else 'the asset'} {assets}. Drop "
                f"{str(sample.assets[column])!r} from the assets; conf_set and APT can use what "
                f'it says through traded="{factors[0]}" (spreads= for a zero-cost factor).'
            )
    return f"{start}: {_faults(error, sample.assets, 'is constant')}. Drop those assets."
