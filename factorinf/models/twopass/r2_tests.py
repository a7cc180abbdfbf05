"""Tests that R2 is 0, or has a value between 0 and 1."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ...aliases import Lags, R2IntervalMethod
from ...core.estimators.two_pass import TwoPassFit
from ...core.linalg import Array
from ...core.moments import Moments
from ...errors import UnavailableError
from ...inference import pvalues
from ...inference.estimate import PricingEstimate
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Plan
from ...resampling.schemes import resample_rows, row_bootstrap_name


def no_fit_test(
    estimate: PricingEstimate, name: str, impose_null: bool, maxlags: Lags | None, plan: Plan | None
) -> HypothesisTest:
    """Return the test that R2 is 0, with a bootstrap p-value if there is a ``plan``."""
    fit = cast(TwoPassFit, estimate.fit)
    variance = estimate.variance(maxlags)
    restriction = fit.no_fit(variance, impose_null)
    hypothesis = "R2 = 0: the model explains none of the spread in mean returns"
    test = pvalues.restriction_test(name, hypothesis, restriction, "weighted")
    if plan is None:
        return test

    def statistic(data: Moments) -> Array:
        # Resampled rows need not satisfy the null, so each draw is centred on the sample's value.
        resampled = fit.estimator.fit(data).no_fit(variance, impose_null=False)
        return resampled.less(restriction).studentised()

    draws = resample_rows([fit.data], statistic, variance.lags, plan)
    return pvalues.with_draws(
        test, draws, row_bootstrap_name(variance.lags), restriction.studentised()
    )


def value_test(
    estimate: PricingEstimate,
    name: str,
    null: float,
    method: R2IntervalMethod | None,
    maxlags: Lags | None,
    plan: Plan | None,
) -> HypothesisTest:
    """Return the test of a value between 0 and 1, which agrees with that method's interval."""
    if method == "normal":
        return _normal_value_test(estimate, name, null, maxlags, plan)
    if estimate.fit.degrees_of_freedom == 0:
        raise UnavailableError("R2 is 1 in any sample of so few assets. Use more assets.")
    interval = estimate.fit_interval(maxlags, method)
    test = interval.test(name, f"R2 = {null:g}", null)
    if plan is None:
        return test
    bootstrapped = _normal_value_test(estimate, name, null, maxlags, plan)
    note = f"The p-value is the larger of the bootstrap's and the {interval.method}'s."
    return replace(bootstrapped, pvalue=max(test.pvalue, bootstrapped.pvalue), notes=(note,))


def _normal_value_test(
    estimate: PricingEstimate, name: str, null: float, maxlags: Lags | None, plan: Plan | None
) -> HypothesisTest:
    """Return the test that divides ``R2 - null`` by the standard error of R2."""
    error = 0.0 if estimate.fit.is_exact else estimate.measure_error(maxlags)
    variance = estimate.variance(maxlags)
    estimator = estimate.estimator
    sample_r2 = estimate.reported
    test = pvalues.normal_test(name, f"R2 = {null:g}", sample_r2 - null, error, variance.cosines)
    if plan is None:
        return test

    def statistic(data: Moments) -> Array:
        fit = estimator.fit(data)
        r2_variance = variance.of(fit.measure_influence())[..., 0, 0] / data.nobs
        return np.abs(fit.measure - sample_r2) / np.sqrt(r2_variance)

    draws = resample_rows([estimate.fit.data], statistic, variance.lags, plan)
    return pvalues.with_draws(test, draws, row_bootstrap_name(variance.lags), abs(test.statistic))
