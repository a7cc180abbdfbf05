"""Data calibrated to a fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from ..aliases import ByName, Errors, Seed
from ..core.linalg import Array, square_root
from ..core.moments import Moments
from ..data.inputs.numbers import finite
from ..errors import check_choice, check_count, check_flag, checked_options, listing
from ..inference.interfaces import Fit, population_of
from ..resampling.errors import ErrorLaw
from ..resampling.runner import generator, seed_sequence


@checked_options
def simulate(
    results: Fit,
    nobs: int,
    errors: Errors | Literal["resample"] = "normal",
    null: bool = True,
    seed: Seed = None,
    *,
    df: float | None = None,
    useless: bool = False,
    params: ByName | None = None,
    block: int | None = None,
) -> pd.DataFrame:
    """Draw returns and factors from a population that matches a fit.

    The factors are i.i.d. normal with the sample's means and covariance. The returns have the
    sample's betas and residual covariance. For a two-pass regression or an SDF, the population's
    parameters are the fit's estimates, whatever ``null`` is.

    Parameters
    ----------
    results : two-pass, SDF, APT or factor-regression results
    nobs : int
        The periods to draw.
    errors : {"normal", "t", "garch", "resample"} or callable
        Multivariate Student-t errors, scaled to the residual covariance; the multivariate GARCH
        of Beaulieu, Dufour and Khalaf (2020, eq. 4.2) with weights 0.15 and 0.80; or a
        ``sampler(rng, (T, N))`` of standardised errors. "resample" draws real rows of the factors
        and residuals together, with replacement.
    null : bool
        True removes the pricing errors, so that the model is true. False keeps the sample's mean
        returns, so that it is as wrong as it was in the sample.
    seed : int or Generator, optional
    df : float, optional
        For ``errors="t"``: above 2, and 5 by default.
    useless : bool
        Add a factor "useless" that is independent of everything, on the first factor's scale.
    params : dict, Series or array, optional
        True values for some or all of the parameters, in place of the estimates. Only the mean
        returns change; with ``null=False`` they keep the sample's pricing errors.
    block : int, optional
        For "resample": draw runs of this many periods, which wrap round the sample's end.

    Returns
    -------
    DataFrame
        Each factor under its name, the block ``returns``, and ``rf`` if the SDF had one.
    """
    population = population_of(results)
    if population is None:
        raise ValueError(
            "simulate takes the results of a two-pass regression, an SDF, an APT model or a factor "
            f"regression; got a {type(results).__name__}."
        )
    setup, nobs = population.setup, check_count("nobs", nobs)
    setup.need_balance("A simulation")
    data, given, rng = setup.moments, setup.given, generator(seed_sequence(seed))
    setup.sample.check_unchanged()
    shocks, noise = _shocks(data, nobs, errors, df, block, rng)
    means = population.true_means if check_flag("null", null) else data.returns.mean
    if params is not None:
        if population.means_at is None:
            raise ValueError("params are premia or SDF coefficients, which this fit has none of.")
        means = population.means_at(_replaced(results.params, params), null)
    returns = means + shocks @ data.betas + noise
    factors = dict(zip(given.factor_names, (data.factor_mean + shocks).T))
    if "returns" in factors or (useless and "useless" in factors):
        raise ValueError('A factor is named "returns" or "useless", as simulated columns are.')
    if check_flag("useless", useless):
        factors["useless"] = data.factor_root[0, 0] * rng.standard_normal(nobs)
    # An SDF was fitted to payoffs; give back returns in the terms that the user gave them.
    if given.riskless is not None:
        factors["rf" if "rf" not in factors else "riskless"] = returns[:, -1] - 1
        returns = returns[:, :-1]
    returns = returns - population.added
    labels = [*((name, "") for name in factors), *(("returns", name) for name in given.assets)]
    values = np.column_stack([*factors.values(), returns])
    return pd.DataFrame(values, columns=pd.MultiIndex.from_tuples(labels))


def _shocks(
    data: Moments,
    nobs: int,
    errors: Errors | Literal["resample"],
    df: float | None,
    block: int | None,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The demeaned factors (T x K) and the residuals."""
    if not callable(errors):
        check_choice("errors", errors, ("normal", "t", "garch", "resample"))
    law = ErrorLaw(
        "normal" if errors == "resample" else errors, 5 if errors == "t" and df is None else df
    )
    if errors == "resample":
        size = 1 if block is None else check_count("block", block)
        starts = rng.integers(data.nobs, size=(-(-nobs // size), 1))
        rows = (starts + np.arange(size)).ravel()[:nobs] % data.nobs
        return data.factors.T[rows], data.residuals[rows]
    if block is not None:
        raise ValueError('block belongs to errors="resample". Pass that too, or leave block out.')
    if law.df is not None and law.df <= 2:
        raise ValueError(f"df must be above 2, or the errors have no covariance; got {df!r}.")
    factors = rng.standard_normal((nobs, data.nfactors)) @ data.factor_root.T
    return factors, law.draw(rng, 1, (nobs, data.nassets))[0] @ square_root(data.residual_cov).T


def _replaced(estimates: pd.Series, params: ByName) -> Array:
    if isinstance(params, Mapping | pd.Series):
        names = [check_choice("params", name, list(estimates.index)) for name in params.keys()]  # noqa: SIM118
        params = list((estimates.to_dict() | {name: params[name] for name in names}).values())
    values = finite(params, "params")
    if values.shape != estimates.shape:
        raise ValueError(f"params needs a value for each of {listing(estimates.index)}, or names.")
    return values
