"""Bayesian factor selection: its options, its prior, and the results that the draws give."""

from __future__ import annotations

import math
import numbers
from typing import Literal

import numpy as np

from ...aliases import Data, Key, Missing, Seed, Subset
from ...core.bayes.drawn_moments import MomentPosterior
from ...core.bayes.spike_and_slab import SpikeAndSlab, all_models, correlation_spreads
from ...core.linalg import RANK_TOLERANCE, Array, diagonal
from ...core.moments import variance_floor
from ...data.inputs.rows import with_index_keys
from ...data.samples.from_wide import sample_from_formula
from ...errors import check_choice, check_count, checked_options, listing, warn
from ...inference.setup import Setup
from ...resampling.batches import Plan
from ..shared.model import check_missing, term_names
from .averaging import Average, Tally, tally_draws
from .requirements import check_draws, need_posterior, refusing_lags
from .selection_results import BayesSelectionResults, unsettled_caution

# The full sum's time doubles with each factor. With more than these, chains are much faster.
_MAX_SUMMED_FACTORS = 12
_DEFAULT_SWEEPS = 10
# A chain has not settled if a probability moved, over the second half of its sweeps, by more than
# this amount and by more than this many Monte Carlo standard errors.
_MATERIAL_DRIFT = 0.01
_DRIFT_ERRORS = 4
# A prior closer to 1 than this leaves the pricing errors so small that rounding would swamp them.
_MAX_PRIOR_SHARPE = 0.9999


@refusing_lags
@checked_options
def bayes_select(
    formula: str,
    data: Data = None,
    subset: Subset = None,
    *,
    weight: Literal["ols", "gls"] = "ols",
    prior_sharpe: float = 0.5,
    psi: float | None = None,
    prior_inclusion: float = 0.5,
    draws: int = 10000,
    sweeps: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
    missing: Missing = "drop",
    entity: Key = None,
    time: Key = None,
) -> BayesSelectionResults:
    """Find how likely each factor is to be in the SDF, after Bryzgalova, Huang and Julliard (2023).

    In each draw from the posterior of the moments, the assets' Sharpe ratios are regressed on their
    correlations with each subset of the factors. The returns must be excess returns. The periods
    are taken to be independent and normal, and there must be more than N + K of them.

    Parameters
    ----------
    formula, data, subset, missing, entity, time
        As in :meth:`TwoPass.from_formula`. The right side lists the candidates, which may be more
        than the assets. ``- 1`` removes the intercept, a Sharpe ratio that all the assets share.
    weight : {"ols", "gls"}
        "gls" weights the pricing errors by the inverse of the returns' correlation matrix.
    prior_sharpe : float
        The Sharpe ratio that the factors are expected to reach, as a share of the assets' best.
    psi : float, optional
        The authors' scale of the prior variance of the prices. It overrides ``prior_sharpe``.
    prior_inclusion : float
        Each factor's prior probability. A useless factor stays near it, and does not go to 0.
    draws : int
        The number of independent draws.
    sweeps : int, optional
        Gives each draw a chain that passes over the factors so many times. By default all the
        models of up to 12 factors are summed exactly, and more factors get chains of 10 sweeps.
    seed, n_jobs
        The seed and the number of workers. The answer does not depend on ``n_jobs``.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> selection = fi.bayes_select("returns ~ mkt + smb + hml + mom", data, draws=1000, seed=0)
    >>> selection.inclusion.idxmax()
    'mom'
    """
    is_gls = check_choice("weight", weight, ("ols", "gls")) == "gls"
    prior_inclusion = _check_share("prior_inclusion", prior_inclusion)
    plan = Plan(check_draws(draws), seed, n_jobs)
    if sweeps is not None:
        sweeps = check_count("sweeps", sweeps, minimum=2)
    check_missing(missing, Missing, "bayes_select")
    data, entity, time = with_index_keys(data, entity, time)
    sample, intercept = sample_from_formula(formula, data, subset, missing, entity, time)
    setup = Setup(sample, sample, intercept, term_names(sample.factor_names, intercept))
    if sweeps is None and sample.nfactors > _MAX_SUMMED_FACTORS:
        sweeps = _DEFAULT_SWEEPS

    _check_sample(setup, is_gls)
    spreads = _checked_spreads(setup)
    # The ratio of the factors' squared Sharpe ratio to the pricing errors', for each unit of psi.
    ratio_per_psi = prior_inclusion * spreads.sum() / sample.nassets
    psi, prior_sharpe = _prior_scale(psi, prior_sharpe, ratio_per_psi)
    prior = SpikeAndSlab(psi * spreads, prior_inclusion, intercept, is_gls, sample.nassets)
    tally = tally_draws(MomentPosterior(sample.moments), prior, sweeps, plan)

    unsettled = _unsettled(tally, sample.factor_names)
    if sweeps is not None and unsettled:
        warn(unsettled_caution(unsettled, sweeps))
    members, models = _models(tally, sample.nfactors)
    return BayesSelectionResults(
        _sample=sample,
        _intercept=intercept,
        weight=weight,
        psi=psi,
        prior_sharpe=prior_sharpe,
        prior_inclusion=prior_inclusion,
        sweeps=sweeps,
        _draws=np.concatenate(tally.prices),
        _prices=tally.averages["mean_prices"].mean,
        _price_errors=tally.averages["mean_prices"].error,
        _inclusion=np.minimum(tally.averages["inclusion"].mean, 1.0),  # rounding can pass 1
        _inclusion_errors=tally.averages["inclusion"].error,
        _unsettled=unsettled,
        _members=members,
        _probabilities=models.mean,
        _model_errors=models.error,
    )


def _check_share(option: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{option} must lie strictly between 0 and 1; got {value!r}.")
    return float(value)


def _check_sample(setup: Setup, is_gls: bool) -> None:
    """Refuse a sample without a posterior, correlations or weight. Collinear factors pass."""
    sample = setup.sample
    if not sample.nfactors:
        raise ValueError('There are no candidates. Name at least one factor: "returns ~ mkt".')
    need_posterior(setup)
    returns = sample.moments.returns
    is_constant = diagonal(returns.covariance) <= RANK_TOLERANCE * variance_floor(returns.mean)
    if is_constant.any():
        raise ValueError(
            f"The returns of {listing(sample.assets[is_constant])} are constant, so they have no "
            "Sharpe ratio. Leave those assets out."
        )
    with setup.explained():
        sample.moments.check_factors_vary()
        if is_gls:
            _ = returns.root  # which refuses dependent assets


def _checked_spreads(setup: Setup) -> Array:
    spreads = correlation_spreads(setup.moments, setup.intercept)
    if spreads.max() <= RANK_TOLERANCE:
        raise ValueError(
            "No factor's correlation differs across the assets, so they cannot tell the factors "
            f"apart (N = {setup.sample.nassets}). Use more assets, or more varied ones."
        )
    return spreads


def _prior_scale(psi: object, prior_sharpe: object, ratio_per_psi: float) -> tuple[float, float]:
    """Return psi and the prior Sharpe share, from whichever of them was given."""
    share = _check_share("prior_sharpe", prior_sharpe)
    if psi is None:
        scale = share**2 / (1 - share**2) / ratio_per_psi
    elif isinstance(psi, numbers.Real) and not isinstance(psi, bool) and 0 < float(psi) < math.inf:
        scale = float(psi)
        share = math.sqrt(1 - 1 / (1 + scale * ratio_per_psi))
    else:
        raise ValueError(f"psi must be a positive number, or None; got {psi!r}.")
    if share > _MAX_PRIOR_SHARPE:
        raise ValueError(
            f"This prior expects the factors to reach over {_MAX_PRIOR_SHARPE:.2%} of the assets' "
            "best Sharpe ratio, which leaves no room for pricing errors. Use a smaller "
            f"{'prior_sharpe' if psi is None else 'psi'}."
        )
    return float(scale), share


def _unsettled(tally: Tally, factors: list[str]) -> list[str]:
    """Return the factors whose probabilities were still moving as the chains ended."""
    if "drift" not in tally.averages:
        return []
    drift = tally.averages["drift"]
    has_moved = np.abs(drift.mean) > np.maximum(_MATERIAL_DRIFT, _DRIFT_ERRORS * drift.error)
    return [name for name, moved in zip(factors, has_moved) if moved]


def _models(tally: Tally, nfactors: int) -> tuple[Array, Average]:
    """Return masks of the models, and their probabilities: all, or those where a chain ended."""
    if "models" in tally.averages:
        return all_models(nfactors), tally.averages["models"]
    members, counts = np.unique(np.concatenate(tally.chosen), axis=0, return_counts=True)
    # Each draw gives a model 0 or 1, so the sum of squares is the count too.
    return members, Average(int(counts.sum()), counts, counts)
