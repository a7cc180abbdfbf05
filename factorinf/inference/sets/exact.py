"""Hotelling tests: exact under normal errors, and by Monte Carlo under others."""

from __future__ import annotations

from collections.abc import Callable

from ...aliases import Errors, Seed
from ...core.hypotheses.hotelling import Hotelling
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Draws, Plan, replicate
from ...resampling.error_laws import ErrorLaw
from .. import pvalues
from ..advice import bootstrap_advice

Simulation = tuple[ErrorLaw, Plan]
Measure = Callable[[Hotelling], Array]


def monte_carlo_plan(
    errors: Errors, df: float | None, reps: int | None, seed: Seed
) -> Simulation | None:
    """What to simulate, unless the errors are normal and no replications were asked for."""
    law = ErrorLaw(errors, df)
    if law.errors == "normal" and reps is None:
        return None
    return law, Plan(999 if reps is None else reps, seed)


def simulate_errors(
    statistic: Callable[[Array], Array], shape: tuple[int, int], law: ErrorLaw, plan: Plan
) -> Draws:
    return replicate(lambda rng, n: law.draw(rng, n, shape), statistic, shape[0] * shape[1], plan)


def null_draws(
    factors: Array,
    contrast: Array,
    nassets: int,
    law: ErrorLaw,
    plan: Plan,
    measure: Measure = Hotelling.joint_f,
) -> Draws:
    """Statistics under the null. They depend on neither the coefficients nor the errors' scale
    (Beaulieu, Dufour and Khalaf 2020, Theorem 3.5), so the returns can be the errors alone.
    """

    def statistic(errors: Array) -> Array:
        return measure(Hotelling.of(Moments(Returns(errors), factors), contrast, 0.0))

    return simulate_errors(statistic, (factors.shape[1], nassets), law, plan)


def exact_test(
    name: str,
    null: str,
    form: Hotelling,
    factors: Array,
    contrast: Array,
    simulation: Simulation | None,
    measure: Measure = Hotelling.joint_f,
) -> HypothesisTest:
    """The test of all the columns of a Hotelling hypothesis: F, or a chi-square ``measure``."""
    numerator, denominator = form.joint_df()
    df = numerator, int(denominator) if float(denominator).is_integer() else denominator
    test = pvalues.f_test(name, null, form.joint_f(), df)
    if measure is not Hotelling.joint_f:
        test = pvalues.chi2_test(name, null, measure(form), numerator)
        advice = bootstrap_advice(form.nobs, form.nassets, "chi-square form", "often", "reps=999")
        test = pvalues.with_note(test, advice if simulation is None else None)
    if simulation is None:
        return test
    draws = null_draws(factors, contrast, form.nassets, *simulation, measure)
    return pvalues.with_draws(test, draws, f"Monte Carlo, {simulation[0].name}", test.statistic)
