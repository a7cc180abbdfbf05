"""Models compared on their squared Sharpe ratios."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

from ..aliases import ComparisonMethod, Kernel, Lags, Missing, Seed, Tabular
from ..data.samples.controls import factors_frame
from ..data.samples.from_wide import sample_from_tables
from ..errors import check_choice, check_flag, checked_options
from ..inference.advice import sharpe_advice
from ..inference.interfaces import Fit, column_of
from ..inference.lags import NO_LAGS, LagOptions, lag_options
from ..models.shared.model import Model, setup_of
from ..models.shared.results import AssetResults
from ..resampling.batches import Plan
from .by_measure.mimicking_sharpe import mimicking_pair
from .by_measure.steps import Pair
from .by_measure.traded_sharpe import SharpePair
from .result import Comparison
from .two_models import NONNESTED_STEPS, steps_to_run

# Traded factors are compared without test assets, so there is no step "both_correct".
_TRADED_STEPS = ("same_sdf", "equal_fit")


class _AsFitted(int):
    """The default of ``maxlags``: 0 for tables of factors, and their own lags for fits."""


_AS_FITTED = _AsFitted(0)


@checked_options
def sharpe_test(
    factors_a: Tabular | Fit,
    factors_b: Tabular | Fit | None = None,
    *,
    assets: Tabular | None = None,
    small_sample: bool = False,
    method: ComparisonMethod = "sequential",
    alpha: float = 0.05,
    bias_adjust: bool = True,
    maxlags: Lags = _AS_FITTED,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    missing: Missing = "drop",
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> Comparison:
    """Compare two models on their factors' highest squared Sharpe ratios, or one model with 0.

    Traded factors need no test assets (Barillas, Kan, Robotti and Shanken 2020). Nested models get
    a Wald test that the extra factors' alphas are 0. Non-nested ones get that test on the factors
    that they do not share ("same_sdf"), and a normal test of the difference ("equal_fit").

    Parameters
    ----------
    factors_a, factors_b : DataFrame, Series, array or results
        Excess or zero-cost returns, T x K, or fits whose factors are such returns. pandas inputs
        are cut to their common dates. Without ``factors_b``, ``difference`` is the one model's
        squared Sharpe ratio.
    assets : DataFrame or array, optional
        Excess returns, for factors that are not traded. Each factor is replaced by its mimicking
        portfolio of these assets, so include any traded factors among them. The tests allow for
        the estimation of the portfolios, and are those of :func:`compare` for two SDFs.
    small_sample : bool
        Follow Robotti's programs. The alphas get an F test and a single model a chi-square test,
        both without lags. The normal test's series is scaled by ``(T - K - 2) / T``.
    method : {"sequential", "normal"}
        For non-nested models: run every step, or only the normal test.
    alpha : float
        The level of the printed conclusion.
    bias_adjust : bool
        Replace each squared Sharpe ratio s2 by ``s2 (T - K - 2) / T - K / T``, which does not
        favour the larger model. The formula does not hold for mimicking portfolios, so they are
        never adjusted.
    maxlags, kernel, prewhiten
        As in :meth:`TwoPass.fit`. By default, those of the fits, if fits are given.
    missing : {"drop", "raise"}
        Drop the periods that have missing values, or raise an error.
    bootstrap, seed, n_jobs
        As in :func:`compare`.
    """
    check_choice("method", method, ComparisonMethod)
    bias_adjust = check_flag("bias_adjust", bias_adjust)
    plan = Plan.of(bootstrap, seed, n_jobs)
    small_sample = check_flag("small_sample", small_sample)
    missing = check_choice("missing", missing, Missing)
    models = [factors_a] if factors_b is None else [factors_a, factors_b]
    lags = lag_options(0 if maxlags is _AS_FITTED else maxlags, kernel, prewhiten)
    if maxlags is _AS_FITTED and lags == NO_LAGS:
        lags = _lags_of([model for model in models if isinstance(model, Fit)])
    tables = [_factor_table(model) for model in models]

    pair: Pair
    if assets is None:
        pair = _traded_pair(tables, missing, bias_adjust, lags, small_sample)
        steps = steps_to_run(method, _TRADED_STEPS)
    else:
        pair = mimicking_pair(assets, tables, lags, small_sample, missing)
        steps = steps_to_run(method, NONNESTED_STEPS)
    return _with_advice(pair.run(steps, "wald", plan, alpha))


def _traded_pair(
    tables: list[Tabular], missing: Missing, bias_adjust: bool, lags: LagOptions, small_sample: bool
) -> SharpePair:
    """Return the pair for one or two tables of traded factors, on their common dates."""
    sample = sample_from_tables(tables[0], tables[-1], missing, ("factors_a", "factors_b"))
    if len(tables) == 1:
        sample = sample.with_factors([])
    return SharpePair(sample, bias_adjust, lags, small_sample)


def _with_advice(comparison: Comparison) -> Comparison:
    """Add the note that a nested chi-square test needs in a short sample."""
    if comparison.relation != "nested" or not comparison.distribution.startswith("chi2"):
        return comparison
    note = sharpe_advice(comparison.nobs)
    if not note:
        return comparison
    return replace(comparison, notes=(*comparison.notes, note))


def _factor_table(model: Tabular | Fit) -> Tabular:
    """Return a fit's factors, or a table of factors as it is."""
    if isinstance(model, AssetResults):
        return factors_frame(setup_of(model.model).user_sample)
    if isinstance(model, Fit | Model):
        advice = " Call .fit() first." if isinstance(model, Model) else ""
        raise ValueError(
            "sharpe_test takes tables of factors, or the results of a model of returns on factors; "
            f"got a {type(model).__name__}.{advice}"
        )
    return model


def _lags_of(fits: list[Fit]) -> LagOptions:
    """Return the lag options that the fits were given, which must agree."""
    if not fits:
        return NO_LAGS
    choices = []
    for fit in fits:
        long_run = column_of(fit).long_run
        maxlags = cast(Lags, long_run.rule or long_run.width)
        choices.append(lag_options(maxlags, cast(Kernel, long_run.kernel), long_run.prewhiten))
    if any(choice != choices[0] for choice in choices):
        raise ValueError(
            "The models were fitted with different lags. Pass maxlags= to say which to use."
        )
    return choices[0]
