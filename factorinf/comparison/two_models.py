"""The tests that compare two models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_args

from ..aliases import ComparisonMethod, Form, Lags, NonnestedNull, Seed
from ..errors import check_choice, checked_options
from ..inference.interfaces import Fit
from ..resampling.batches import Plan
from .by_measure.r2_or_distance import PricingPair
from .by_measure.steps import Pair
from .footing import Footing, put_on_footing
from .result import Comparison, named

STEPS = get_args(NonnestedNull)


def pair_of(footing: Footing, impose_null: bool) -> PricingPair:
    first, second = map(footing.factors, footing.fits)
    return PricingPair(footing, first, second, impose_null)


def _pair(
    a: Fit, b: Fit, maxlags: Lags | None, impose_null: bool, relation: str | None = None
) -> PricingPair:
    pair = pair_of(put_on_footing({"A": a, "B": b}, maxlags), impose_null)
    if relation == "nested" and pair.relation == "nonnested":
        raise ValueError(
            "The models are not nested: each has a factor that the other's do not span. "
            "Use sequential_test, or compare, which chooses for you."
        )
    if relation == "nonnested" and pair.relation == "nested":
        raise ValueError(
            "The models are nested: one's factors span the other's. "
            "Use nested_test, or compare, which chooses for you."
        )
    return pair


def run_comparison(
    pair: Pair, method: ComparisonMethod, test: Form | None, plan: Plan | None, alpha: float
) -> Comparison:
    """Run the test that suits the pair's relation."""
    check_choice("method", method, ComparisonMethod)
    nested = pair.relation == "nested"
    form: Form = (
        ("weighted" if nested else "wald") if test is None else check_choice("test", test, Form)
    )
    steps = STEPS if method == "sequential" else STEPS[-1:]
    return pair.run(steps, form, plan, alpha)


@checked_options
def compare(
    a: Fit,
    b: Fit,
    method: ComparisonMethod = "sequential",
    *,
    names: Sequence[str] | None = None,
    test: Form | None = None,
    alpha: float = 0.05,
    impose_null: bool = False,
    maxlags: Lags | None = None,
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> Comparison:
    """Test whether one model is better than another, by the test that their relation calls for.

    Two-pass regressions are compared on R2, and SDFs on the squared Hansen-Jagannathan distance.
    The tests are misspecification-robust, and elliptical for models fitted that way. The one
    exception is for nested SDFs from ``fit("correct", kappa=...)``, which are taken to be true.
    Models on different dates are refitted on the common ones, with a warning.

    Parameters
    ----------
    a, b : TwoPassResults or LinearSDFResults
        Fits to the same assets, with the same options.
    method : {"sequential", "normal"}
        For non-nested models: all three steps, or the papers' shortcut of the last alone, which
        takes for granted that the SDFs differ and that both are wrong.
    names : two str, optional
        What the report calls the models; by default A and B, with their factors.
    test : {"wald", "weighted"}, optional
        A chi-square Wald test, or the difference in fit against a weighted chi-square. By default
        "weighted" for nested models and "wald" for the others.
    alpha : float
        The level of the printed conclusion.
    impose_null : bool
        Estimate variances under the null, as the papers' tables do.
    maxlags : int or "auto", optional
        Overrides the fits' lags; needed when those differ. "auto" takes the longer choice.
    bootstrap : int, optional
        Replications for each step's p-value.
    seed, n_jobs
        The bootstrap's seed and workers. One seed gives one answer for any ``n_jobs``.
    """
    plan = Plan.of(bootstrap, seed, n_jobs)
    return named(
        run_comparison(_pair(a, b, maxlags, impose_null), method, test, plan, alpha), names
    )


@checked_options
def nested_test(
    a: Fit,
    b: Fit,
    test: Form = "weighted",
    *,
    alpha: float = 0.05,
    impose_null: bool = False,
    maxlags: Lags | None = None,
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> Comparison:
    """Test that the larger of two nested models, given in either order, fits no better.

    That is so exactly when its extra factors' prices of covariance risk (or SDF coefficients) are
    0. The options are those of :func:`compare`.
    """
    pair, plan = _pair(a, b, maxlags, impose_null, "nested"), Plan.of(bootstrap, seed, n_jobs)
    return run_comparison(pair, "sequential", test, plan, alpha)


@checked_options
def nonnested_test(
    a: Fit,
    b: Fit,
    null: NonnestedNull = "equal_fit",
    test: Form = "wald",
    *,
    alpha: float = 0.05,
    impose_null: bool = False,
    maxlags: Lags | None = None,
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> Comparison:
    """Test one of the three ways in which non-nested models can fit equally well.

    ``null`` is "same_sdf", "both_correct" or "equal_fit". The last is a normal test in either
    form, and its result has ``conf_int()``. The other options are those of :func:`compare`.
    """
    step, form = check_choice("null", null, STEPS), check_choice("test", test, Form)
    pair = _pair(a, b, maxlags, impose_null, "nonnested")
    return pair.run([step], form, Plan.of(bootstrap, seed, n_jobs), alpha)


@checked_options
def sequential_test(
    a: Fit,
    b: Fit,
    alpha: float = 0.05,
    test: Form = "wald",
    *,
    impose_null: bool = False,
    maxlags: Lags | None = None,
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> Comparison:
    """Run all three steps of :func:`nonnested_test`, and reject equal fit only if all reject.

    The p-value is the largest of the three. The options are those of :func:`compare`.
    """
    pair, plan = _pair(a, b, maxlags, impose_null, "nonnested"), Plan.of(bootstrap, seed, n_jobs)
    return run_comparison(pair, "sequential", test, plan, alpha)
