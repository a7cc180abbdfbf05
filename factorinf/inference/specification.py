"""Tests that a pricing model is true: that all its pricing errors are 0."""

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


def _pricing_test(
    estimate: PricingEstimate,
    words: tuple[str, str],
    form: Form,
    moments: MomentSeries,
    maxlags: Lags | None,
    plan: Plan | None,
) -> HypothesisTest:
    residuals = check_choice("moments", moments, MomentSeries) == "residuals"
    fit, variance, estimator = estimate.fit, estimate.variance(maxlags), estimate.estimator
    setup, nassets = estimate.setup, estimate.sample.nassets
    if fit.degrees_of_freedom == 0:
        raise UnavailableError(
            f"With N = {nassets} assets and as many coefficients the fit is exact, and "
            "there is nothing to test. Use more assets."
        )
    if form == "wald" and variance.cosines:
        raise UnavailableError(
            "This test inverts the variance of all the pricing errors, which cosines estimate too "
            f"roughly. Use {estimate.measure.test}, or {NEWEY_WEST_INSTEAD}."
        )
    if form == "wald":
        setup.need_periods(nassets + 1, "The specification test")

    def statistic(data: Moments) -> Array:
        return pvalues.pivot(estimator.fit(data).no_errors(variance, residuals), form)

    with setup.explained():
        if variance.cosines and plan is None:
            restriction = fit.no_errors_by_cosines(variance, residuals)
        else:
            restriction = fit.no_errors(variance, residuals, form == "wald")
        test = pvalues.restriction_test(*words, restriction, form)
        if plan is None:
            return test
        draws = resample_signs([fit.data], [fit.fitted_means], statistic, variance.lags, plan)
        observed = pvalues.pivot(restriction, form)
    return pvalues.with_draws(test, draws, wild_bootstrap_name(variance.lags), observed)


def _advised(
    estimate: PricingEstimate, test: HypothesisTest, label: str, rejects: str | None, *options: str
) -> HypothesisTest:
    nobs, nassets = estimate.sample.nobs, estimate.sample.nassets
    return pvalues.with_note(test, bootstrap_advice(nobs, nassets, label, rejects, *options))


def weighted_test(
    estimate: PricingEstimate,
    words: tuple[str, str],
    dist: Dist,
    moments: MomentSeries,
    maxlags: Lags | None,
    plan: Plan | None,
) -> HypothesisTest:
    """Return the test of T times the distance, under its name and null.

    A bootstrap, or the cosine test, takes the place of either ``dist``.
    """
    as_f = pvalues.wants_f(dist)
    test = _pricing_test(estimate, words, "weighted", moments, maxlags, plan)
    if plan is not None or estimate.variance(maxlags).cosines:
        return test
    if not estimate.sample.is_balanced:
        lags = estimate.variance(maxlags).lags
        test = pvalues.with_note(test, gaps_and_lags_advice(estimate.sample.nobs, lags))
    if as_f:
        return finite_sample(estimate, test, estimate.variance(maxlags).lags)
    own = estimate.variance(maxlags)
    rejects = "rarely" if own.prewhiten or (own.kernel == "qs" and own.width) else None
    rejects = "often" if estimate.definition.weights_by_covariance else rejects
    label = f"asymptotic {estimate.measure.test}"
    way_out = 'dist="f" or ' * (rejects == "often") + "bootstrap=999"
    return _advised(estimate, test, label, rejects, way_out)


def finite_sample(estimate: PricingEstimate, test: HypothesisTest, lags: int) -> HypothesisTest:
    """The F form of a weighted test."""
    if not estimate.definition.weights_by_covariance:
        note = "The weight is no estimated covariance matrix, so the F form is the same test."
        return pvalues.with_note(test, note)
    test = pvalues.weighted_f_test(test, estimate.sample.nobs, estimate.fit.degrees_of_freedom)
    return _advised(estimate, test, "F form with lags", "rarely" if lags else None)


def cross_sectional_test(
    estimate: PricingEstimate,
    dist: Dist,
    moments: MomentSeries,
    maxlags: Lags | None,
    plan: Plan | None,
) -> HypothesisTest:
    """The Wald form, whose statistic is T times Qc."""
    as_f, words = pvalues.wants_f(dist), ("Specification test", "all pricing errors are 0")
    test, sample = _pricing_test(estimate, words, "wald", moments, maxlags, plan), estimate.sample
    qc = test.statistic / sample.nobs
    test = replace(test, details={"qc": qc, **test.details})
    if as_f:
        df = estimate.fit.degrees_of_freedom, sample.nobs - sample.nassets + 1
        law = pvalues.f_test(*words, qc * df[1] / df[0], df)
        test = (
            replace(test, statistic=law.statistic) if plan else replace(law, details=test.details)
        )
    if plan is not None:
        return test
    if not sample.is_balanced:
        lags = estimate.variance(maxlags).lags
        return pvalues.with_note(
            test, gaps_advice(sample.nobs, sample.nassets, moments == "residuals", lags)
        )
    if moments == "residuals":
        rejects = None if as_f else "often"
    else:
        rejects = "rarely" if as_f or estimate.variance(maxlags).lags else None
    return _advised(estimate, test, "asymptotic spec_test", rejects)
