"""The tests that compare two models.

The tests of R2 are those of Kan, Robotti and Shanken (2009, Section III). The tests of the
Hansen-Jagannathan distance are those of Kan and Robotti (2007, Section II), to which we add the
2009 paper's test that two non-nested models imply the same SDF.
"""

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
from .result import Comparison, with_names

# The steps of the sequential test, in order: "same_sdf", "both_correct" and "equal_fit".
NONNESTED_STEPS = get_args(NonnestedNull)


def steps_to_run(method: ComparisonMethod, all_steps: Sequence[str]) -> Sequence[str]:
    """Return the steps that a method runs for non-nested models."""
    return all_steps if method == "sequential" else ["equal_fit"]


def pair_of(footing: Footing, impose_null: bool) -> PricingPair:
    """Return the pair of the footing's two models."""
    first, second = map(footing.factors, footing.fits)
    return PricingPair(footing, first, second, impose_null)


def _checked_pair(
    a: Fit, b: Fit, maxlags: Lags | None, impose_null: bool, required: str | None = None
) -> PricingPair:
    """Return the pair of two fits. Identical models pass for either ``required`` relation."""
    pair = pair_of(put_on_footing({"A": a, "B": b}, maxlags), impose_null)
    if required == "nested" and pair.relation == "nonnested":
        raise ValueError(
            "The models are not nested: each has a factor that the other's do not span. "
            "Use sequential_test, or compare, which chooses for you."
        )
    if required == "nonnested" and pair.relation == "nested":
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
    form: Form
    if test is not None:
        form = check_choice("test", test, Form)
    elif pair.relation == "nested":
        form = "weighted"
    else:
        form = "wald"
    return pair.run(steps_to_run(method, NONNESTED_STEPS), form, plan, alpha)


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

    The tests are from Kan, Robotti and Shanken (2009, Section III) and Kan and Robotti (2007,
    Section II).

    Parameters
    ----------
    a, b : TwoPassResults or LinearSDFResults
        Fits to the same assets, with the same options.
    method : {"sequential", "normal"}
        For non-nested models: run all three steps of :func:`nonnested_test`, or only the normal
        test. That is the papers' shortcut, which assumes that the SDFs differ and that both models
        are misspecified.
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
        Overrides the fits' lags; needed when those differ. "auto" takes the longer of the two
        models' choices.
    bootstrap : int, optional
        The number of bootstrap replications for each step's p-value.
    seed, n_jobs
        The bootstrap's seed and workers. One seed gives one answer for any ``n_jobs``.
    """
    plan = Plan.of(bootstrap, seed, n_jobs)
    pair = _checked_pair(a, b, maxlags, impose_null)
    return with_names(run_comparison(pair, method, test, plan, alpha), names)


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
    0 (Kan, Robotti and Shanken 2009, Section III.A; Kan and Robotti 2007, Section II.A).
    The options are those of :func:`compare`.
    """
    pair = _checked_pair(a, b, maxlags, impose_null, required="nested")
    plan = Plan.of(bootstrap, seed, n_jobs)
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

    ``null`` is "same_sdf" (they imply the same SDF), "both_correct" (both price every asset) or
    "equal_fit" (both are misspecified, by the same amount). The last is a normal test whatever
    ``test`` says, and its result has ``conf_int()``. The tests are from Kan, Robotti and Shanken
    (2009, Section III.B). The other options are those of :func:`compare`.
    """
    step = check_choice("null", null, NONNESTED_STEPS)
    form = check_choice("test", test, Form)
    pair = _checked_pair(a, b, maxlags, impose_null, required="nonnested")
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

    The p-value is the largest of the three (Kan, Robotti and Shanken 2009, Section III.C).
    The options are those of :func:`compare`.
    """
    pair = _checked_pair(a, b, maxlags, impose_null, required="nonnested")
    plan = Plan.of(bootstrap, seed, n_jobs)
    return run_comparison(pair, "sequential", test, plan, alpha)
