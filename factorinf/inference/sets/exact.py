"""Hotelling tests: exact under normal errors, and by Monte Carlo under others."""

from __future__ import annotations

from collections.abc import Callable

from ...aliases import Errors, Seed
from ...core.hotelling import Hotelling
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Draws, Plan, replicate
from ...resampling.errors import ErrorLaw
from .. import pvalues

Simulation = tuple[ErrorLaw, Plan]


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


def null_draws(factors: Array, contrast: Array, nassets: int, law: ErrorLaw, plan: Plan) -> Draws:
    """F statistics under the null. They depend on neither the coefficients nor the errors' scale
    (Beaulieu, Dufour and Khalaf 2020, Theorem 3.5), so the returns can be the errors alone.
    """

    def statistic(errors: Array) -> Array:
        return Hotelling.of(Moments(Returns(errors), factors), contrast, 0.0).joint_f()

    return simulate_errors(statistic, (factors.shape[1], nassets), law, plan)


def exact_test(
    name: str,
    null: str,
    form: Hotelling,
    factors: Array,
    contrast: Array,
    simulation: Simulation | None,
) -> HypothesisTest:
    """The F test of all the columns of a Hotelling hypothesis."""
    numerator, denominator = form.joint_df()
    df = numerator, int(denominator) if float(denominator).is_integer() else denominator
    test = pvalues.f_test(name, null, form.joint_f(), df)
    if simulation is None:
        return test
    draws = null_draws(factors, contrast, form.nassets, *simulation)
    return pvalues.with_draws(test, draws, f"Monte Carlo, {simulation[0].name}", test.statistic)
