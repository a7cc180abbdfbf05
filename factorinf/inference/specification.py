"""Tests that a pricing model is true: that all its pricing errors are 0.

The weighted form compares T times the distance with a weighted sum of chi-squares. The Wald form
inverts the variance of the pricing errors. The wild bootstrap of each is ours.
"""

from __future__ import annotations

from dataclasses import replace

from ..aliases import Dist, Form, Lags, MomentSeries
from ..core.linalg import Array
from ..core.moments import Moments
from ..errors import UnavailableError, check_choice
from ..report.hypothesis import HypothesisTest
from ..resampling.batches import Plan
from ..resampling.schemes import resample_signs, wild_bootstrap_name
from . import pvalues
from .advice import bootstrap_advice, gaps_advice, gaps_and_lags_advice
from .estimate import PricingEstimate
from .lags import NEWEY_WEST_INSTEAD


def _check_testable(estimate: PricingEstimate, form: Form, cosines: int) -> None:
    nassets = estimate.sample.nassets
    if estimate.fit.degrees_of_freedom == 0:
        raise UnavailableError(
            f"With N = {nassets} assets and as many coefficients the fit is exact, and "
            "there is nothing to test. Use more assets."
        )
    if form == "wald" and cosines:
        raise UnavailableError(
            "This test inverts the variance of all the pricing errors, which cosines estimate too "
            f"roughly. Use {estimate.measure.test}, or {NEWEY_WEST_INSTEAD}."
        )
    if form == "wald":
        estimate.setup.need_periods(nassets + 1, "The specification test")


def _pricing_test(
    estimate: PricingEstimate,
    name: str,
    null: str,
    form: Form,
    moments: MomentSeries,
    maxlags: Lags | None,
    plan: Plan | None,
) -> HypothesisTest:
    """Return either form of the test: asymptotic, or bootstrapped if there is a plan."""
    uses_residuals = check_choice("moments", moments, MomentSeries) == "residuals"
    fit = estimate.fit
    estimator = estimate.estimator
    variance = estimate.variance(maxlags)
    _check_testable(estimate, form, variance.cosines)

    def statistic(data: Moments) -> Array:
        return pvalues.pivot(
            estimator.fit(data).zero_pricing_errors(variance, uses_residuals), form
        )

    with estimate.setup.explained():
        if variance.cosines and plan is None:
            restriction = fit.zero_pricing_errors_by_cosines(variance, uses_residuals)
        else:
            restriction = fit.zero_pricing_errors(variance, uses_residuals, form == "wald")
        test = pvalues.restriction_test(name, null, restriction, form)
        if plan is None:
            return test
        draws = resample_signs([fit.data], [fit.fitted_means], statistic, variance.lags, plan)
        observed = pvalues.pivot(restriction, form)
    return pvalues.with_draws(test, draws, wild_bootstrap_name(variance.lags), observed)


def _with_advice(
    estimate: PricingEstimate,
    test: HypothesisTest,
    label: str,
    rejects: str | None,
    options: str = "bootstrap=999",
) -> HypothesisTest:
    """Return the test, with a note in a short sample if it ``rejects`` too "often" or "rarely"."""
    sample = estimate.sample
    advice = bootstrap_advice(sample.nobs, sample.nassets, label, rejects, options)
    return pvalues.with_note(test, advice)


def weighted_test(
    estimate: PricingEstimate,
    words: tuple[str, str],
    dist: Dist,
    moments: MomentSeries,
    maxlags: Lags | None,
    plan: Plan | None,
) -> HypothesisTest:
    """Return the test of T times the distance. ``words`` holds the test's name and its null.

    For R2 = 1 it is that of Kan, Robotti and Shanken (2009, Proposition 4, eq. 42). For an HJ
    distance of 0 it is Jagannathan and Wang's (1996). A bootstrap, or the cosine test, takes the
    place of either ``dist``.
    """
    as_f = pvalues.wants_f(dist)
    name, null = words
    test = _pricing_test(estimate, name, null, "weighted", moments, maxlags, plan)
    if plan is not None:
        return test
    variance = estimate.variance(maxlags)
    if variance.cosines:
        return test
    if not estimate.sample.is_balanced:
        test = pvalues.with_note(test, gaps_and_lags_advice(estimate.sample.nobs, variance.lags))
    if as_f:
        return finite_sample(estimate, test, variance.lags)
    label = f"asymptotic {estimate.measure.test}"
    if estimate.definition.weight_is_estimated_inverse:
        return _with_advice(estimate, test, label, "often", 'dist="f" or bootstrap=999')
    if variance.prewhiten or (variance.kernel == "qs" and variance.width):
        return _with_advice(estimate, test, label, "rarely")
    return test


def finite_sample(estimate: PricingEstimate, test: HypothesisTest, lags: int) -> HypothesisTest:
    """Return the F form of a weighted test, which is ours."""
    if not estimate.definition.weight_is_estimated_inverse:
        note = "The weight is no estimated covariance matrix, so the F form is the same test."
        return pvalues.with_note(test, note)
    test = pvalues.weighted_f_test(test, estimate.sample.nobs, estimate.fit.degrees_of_freedom)
    return _with_advice(estimate, test, "F form with lags", "rarely" if lags else None)


def cross_sectional_test(
    estimate: PricingEstimate,
    dist: Dist,
    moments: MomentSeries,
    maxlags: Lags | None,
    plan: Plan | None,
) -> HypothesisTest:
    """Return Shanken's (1985) cross-sectional test: the Wald form, whose statistic is T times Qc.

    With n degrees of freedom, its approximate F form is ``Qc (T - N + 1) / n ~ F(n, T - N + 1)``.
    """
    as_f = pvalues.wants_f(dist)
    name = "Specification test"
    null = "all pricing errors are 0"
    sample = estimate.sample
    test = _pricing_test(estimate, name, null, "wald", moments, maxlags, plan)
    qc = test.statistic / sample.nobs
    test = replace(test, details={"qc": qc, **test.details})
    if as_f:
        df1 = estimate.fit.degrees_of_freedom
        df2 = sample.nobs - sample.nassets + 1
        f_form = pvalues.f_test(name, null, qc * df2 / df1, (df1, df2))
        if plan is None:
            test = replace(f_form, details=test.details)
        else:  # rescaling the statistic leaves a bootstrap's p-value as it is
            test = replace(test, statistic=f_form.statistic)
    if plan is not None:
        return test
    uses_residuals = moments == "residuals"
    if not sample.is_balanced:
        lags = estimate.variance(maxlags).lags
        advice = gaps_advice(sample.nobs, sample.nassets, uses_residuals, lags)
        return pvalues.with_note(test, advice)
    if uses_residuals:
        rejects = None if as_f else "often"
    else:
        rejects = "rarely" if as_f or estimate.variance(maxlags).lags else None
    return _with_advice(estimate, test, "asymptotic spec_test", rejects)
