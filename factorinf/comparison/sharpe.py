"""Models compared on their squared Sharpe ratios."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

from ..aliases import ComparisonMethod, Kernel, Lags, Missing, Seed, Tabular
from ..data.samples.controls import factors_frame
from ..data.samples.from_wide import sample_from_tables
from ..data.samples.sample import Sample
from ..errors import check_choice, check_flag, checked_options, warn
from ..inference.advice import sharpe_advice
from ..inference.interfaces import Fit
from ..inference.lags import LagOptions
from ..inference.traded_premia import traded_factors
from ..models.double_selection import DoubleSelectionResults
from ..models.shared.model import Model, setup_of
from ..models.shared.results import AssetResults
from ..resampling.batches import Plan
from .by_measure.mimicking_sharpe import mimicking_pair
from .by_measure.traded_sharpe import SharpePair
from .inherited_lags import AsFitted, inherited_lags
from .not_returns import doubt_note, doubts_of_returns
from .result import Comparison
from .two_models import NONNESTED_STEPS, steps_to_run

# Traded factors are compared without test assets, so there is no step "both_correct".
_TRADED_STEPS = ("same_sdf", "equal_fit")
_FITTED_MAXLAGS = cast(Lags, AsFitted("maxlags"))
_FITTED_KERNEL = cast(Kernel, AsFitted("kernel"))
_FITTED_PREWHITEN = cast(bool, AsFitted("prewhiten"))
_SELECTION_NOTE = (
    "A double selection counts its new factors and its selected controls. The tests do not allow "
    "for those controls having been chosen from the same data."
)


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
    maxlags: Lags = _FITTED_MAXLAGS,
    kernel: Kernel = _FITTED_KERNEL,
    prewhiten: bool = _FITTED_PREWHITEN,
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
        squared Sharpe ratio. A double selection brings its new factors and its selected controls.
        A factor that does not look like such a return gets a warning, and is listed in the
        result's ``doubtful_factors``. The check misses a series that moves as a return does.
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
        As in :meth:`TwoPass.fit`. Each one that is left out is taken from the fits, if fits are
        given, unless it conflicts with one that is passed, as cosines do with lags.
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
    samples = [_sample_of(model) for model in models]
    tables = [
        model if sample is None else factors_frame(sample) for model, sample in zip(models, samples)
    ]
    fits = [model for model in models if isinstance(model, Fit)]
    lags = inherited_lags(fits, maxlags=maxlags, kernel=kernel, prewhiten=prewhiten)

    if assets is None:
        pair = _traded_pair(tables, missing, bias_adjust, lags, small_sample)
        comparison = pair.run(steps_to_run(method, _TRADED_STEPS), "wald", plan, alpha)
        comparison = _with_doubts(comparison, pair.sample, samples)
    else:
        mimicking = mimicking_pair(assets, tables, lags, small_sample, missing)
        comparison = mimicking.run(steps_to_run(method, NONNESTED_STEPS), "wald", plan, alpha)
    if any(isinstance(fit, DoubleSelectionResults) for fit in fits):
        comparison = replace(comparison, notes=(*comparison.notes, _SELECTION_NOTE))
    return _with_advice(comparison)


def _traded_pair(
    tables: list[Tabular], missing: Missing, bias_adjust: bool, lags: LagOptions, small_sample: bool
) -> SharpePair:
    """Return the pair for one or two tables of traded factors, on their common dates."""
    sample = sample_from_tables(tables[0], tables[-1], missing, ("factors_a", "factors_b"))
    if len(tables) == 1:
        sample = sample.with_factors([])
    return SharpePair(sample, bias_adjust, lags, small_sample)


def _with_doubts(
    comparison: Comparison, both: Sample, fit_samples: list[Sample | None]
) -> Comparison:
    """Warn of factors that do not look like returns, and put the doubt into the result.

    ``both`` holds A's factors as its returns, and B's as its factors.
    """
    sides = [(both.returns, list(map(str, both.assets))), (both.factors, both.factor_names)]
    doubts: dict[str, str] = {}
    for (factors, names), fit_sample in zip(sides, fit_samples):
        traded = [] if fit_sample is None else traded_factors(fit_sample)
        doubts |= doubts_of_returns(factors, names, both.dates, traded)
    comparison = replace(
        comparison, details=comparison.details | {"doubtful_factors": list(doubts)}
    )
    if not doubts:
        return comparison
    note = doubt_note(doubts)
    warn(note)
    return replace(comparison, notes=(note, *comparison.notes))


def _with_advice(comparison: Comparison) -> Comparison:
    """Add the note that a nested chi-square test needs in a short sample."""
    if comparison.relation != "nested" or not comparison.distribution.startswith("chi2"):
        return comparison
    note = sharpe_advice(comparison.nobs)
    if not note:
        return comparison
    return replace(comparison, notes=(*comparison.notes, note))


def _sample_of(model: Tabular | Fit) -> Sample | None:
    """Return a fit's returns and the factors that it uses; None for a table of factors."""
    if isinstance(model, DoubleSelectionResults):  # its own sample has the rejected controls too
        model = model.refit
    if isinstance(model, AssetResults):
        return setup_of(model.model).user_sample
    if isinstance(model, Fit | Model):
        advice = " Call .fit() first." if isinstance(model, Model) else ""
        raise ValueError(
            "sharpe_test takes tables of factors, or the results of a model of returns on factors; "
            f"got a {type(model).__name__}.{advice}"
        )
    return None
