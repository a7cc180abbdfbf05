"""Draw returns and factors from a population that is calibrated to a fit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from ..aliases import ByName, Errors, Seed
from ..core.linalg import Array, square_root
from ..core.moments import Moments
from ..data.inputs.numbers import finite
from ..errors import check_choice, check_count, check_flag, checked_options, listing
from ..inference.interfaces import Fit, Population, population_of
from ..resampling.error_laws import ErrorLaw
from ..resampling.runner import generator, seed_sequence

_DEFAULT_DF = 5  # of the Student-t errors in the simulations of Beaulieu, Dufour and Khalaf (2020)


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
    nobs = check_count("nobs", nobs)
    setup = population.setup
    setup.need_balance("A simulation")
    data = setup.moments
    user_sample = setup.user_sample
    rng = generator(seed_sequence(seed))
    setup.sample.check_unchanged()

    factor_shocks, residuals = _draw_shocks(data, nobs, errors, df, block, rng)
    mean_returns = _mean_returns(results, population, null, params)
    returns = mean_returns + factor_shocks @ data.betas + residuals
    factors = dict(zip(user_sample.factor_names, (data.factor_mean + factor_shocks).T))

    if "returns" in factors or (useless and "useless" in factors):
        raise ValueError('A factor is named "returns" or "useless", as simulated columns are.')
    if check_flag("useless", useless):
        first_factor_std = data.factor_root[0, 0]
        factors["useless"] = first_factor_std * rng.standard_normal(nobs)

    # An SDF was fitted to payoffs; give back returns in the terms that the user gave them.
    if user_sample.riskless is not None:
        name = "riskless" if "rf" in factors else "rf"
        factors[name] = returns[:, -1] - 1  # the last payoff is the gross riskless return
        returns = returns[:, :-1]
    returns = returns - population.added
    return _as_frame(factors, returns, user_sample.assets)


def _draw_shocks(
    data: Moments,
    nobs: int,
    errors: Errors | Literal["resample"],
    df: float | None,
    block: int | None,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Check the options, and draw the demeaned factors (T x K) and the residuals (T x N)."""
    if not callable(errors):
        check_choice("errors", errors, ("normal", "t", "garch", "resample"))
    if errors == "t" and df is None:
        df = _DEFAULT_DF
    # Resampling draws from no law, but building one refuses a df that does not belong.
    law = ErrorLaw("normal" if errors == "resample" else errors, df)

    if errors == "resample":
        block_length = 1 if block is None else check_count("block", block)
        rows = _draw_blocks_of_rows(rng, data.nobs, nobs, block_length)
        return data.factors.T[rows], data.residuals[rows]

    if block is not None:
        raise ValueError('block belongs to errors="resample". Pass that too, or leave block out.')
    if df is not None and df <= 2:
        raise ValueError(f"df must be above 2, or the errors have no covariance; got {df!r}.")
    factor_shocks = rng.standard_normal((nobs, data.nfactors)) @ data.factor_root.T
    standardised_errors = law.draw(rng, 1, (nobs, data.nassets))[0]
    return factor_shocks, standardised_errors @ square_root(data.residual_cov).T


def _draw_blocks_of_rows(
    rng: np.random.Generator, sample_nobs: int, nobs: int, block_length: int
) -> Array:
    """Return ``nobs`` row numbers, in runs of ``block_length`` that wrap round the sample's end."""
    block_count = math.ceil(nobs / block_length)
    starts = rng.integers(sample_nobs, size=(block_count, 1))
    rows = (starts + np.arange(block_length)).ravel()
    return rows[:nobs] % sample_nobs


def _mean_returns(results: Fit, population: Population, null: bool, params: ByName | None) -> Array:
    """Return the population's mean returns, which have no pricing errors if ``null`` is True."""
    check_flag("null", null)
    if params is None:
        return population.true_means if null else population.setup.moments.returns.mean
    if population.means_at is None:
        raise ValueError("params are premia or SDF coefficients, which this fit has none of.")
    return population.means_at(_true_parameters(results.params, params), null)


def _true_parameters(estimates: pd.Series, params: ByName) -> Array:
    """Return a value for every parameter. Those that ``params`` omits keep their estimates."""
    if isinstance(params, Mapping | pd.Series):
        values_by_name = estimates.to_dict()
        for name in params.keys():  # noqa: SIM118 (iterating over a Series gives its values)
            check_choice("params", name, list(estimates.index))
            values_by_name[name] = params[name]
        params = list(values_by_name.values())
    values = finite(params, "params")
    if values.shape != estimates.shape:
        raise ValueError(f"params needs a value for each of {listing(estimates.index)}, or names.")
    return values


def _as_frame(factors: dict[str, Array], returns: Array, assets: Iterable[object]) -> pd.DataFrame:
    """Return a frame with each factor under its name, and the assets in the block ``returns``."""
    factor_labels = [(name, "") for name in factors]
    asset_labels = [("returns", asset) for asset in assets]
    columns = pd.MultiIndex.from_tuples([*factor_labels, *asset_labels])
    return pd.DataFrame(np.column_stack([*factors.values(), returns]), columns=columns)
