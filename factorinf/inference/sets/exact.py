"""Hotelling tests: exact under normal errors, and by Monte Carlo under others."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ...aliases import Errors, Seed
from ...core.hypotheses.hotelling import Hotelling
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Draws, Plan, replicate
from ...resampling.error_laws import ErrorLaw
from .. import pvalues
from ..advice import bootstrap_advice

_DEFAULT_REPS = 999

#: A statistic of a joint hypothesis, such as ``Hotelling.joint_f`` or ``Hotelling.wald``.
JointStatistic = Callable[[Hotelling], Array]


class Simulation(NamedTuple):
    """The errors that a Monte Carlo test draws, and how many times."""

    law: ErrorLaw
    plan: Plan

    @property
    def name(self) -> str:
        return f"Monte Carlo, {self.law.name}"


def monte_carlo_plan(
    errors: Errors, df: float | None, reps: int | None, seed: Seed
) -> Simulation | None:
    """Return what to simulate; None for normal errors, unless replications were asked for."""
    law = ErrorLaw(errors, df)
    if law.errors == "normal" and reps is None:
        return None
    return Simulation(law, Plan(_DEFAULT_REPS if reps is None else reps, seed))


def simulate_errors(
    statistic: Callable[[Array], Array], shape: tuple[int, int], law: ErrorLaw, plan: Plan
) -> Draws:
    """Return the statistic of each draw of errors, whose ``shape`` is (T, N)."""
    return replicate(lambda rng, n: law.draw(rng, n, shape), statistic, shape[0] * shape[1], plan)


def null_draws(
    factors: Array,
    contrast: Array,
    nassets: int,
    law: ErrorLaw,
    plan: Plan,
    measure: JointStatistic = Hotelling.joint_f,
) -> Draws:
    """Return simulated statistics under the null.

    They depend on neither the coefficients nor the errors' scale (Beaulieu, Dufour and Khalaf 2020,
    Theorem 3.5), so the returns can be the errors alone.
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
    measure: JointStatistic = Hotelling.joint_f,
) -> HypothesisTest:
    """Return the joint test of all the columns of a Hotelling hypothesis.

    By default it is Rao's F (Beaulieu, Dufour and Khalaf 2020, eq. 3.47). Any other ``measure``,
    such as their likelihood ratio or Wald statistic (eq. 3.35 and 3.36), is taken as chi-square.
    """
    df1, df2 = form.joint_df()
    if measure is Hotelling.joint_f:
        if float(df2).is_integer():
            df2 = int(df2)
        test = pvalues.f_test(name, null, form.joint_f(), (df1, df2))
    else:
        test = pvalues.chi2_test(name, null, measure(form), df1)
        advice = bootstrap_advice(form.nobs, form.nassets, "chi-square form", "often", "reps=999")
        if simulation is None:
            test = pvalues.with_note(test, advice)
    if simulation is None:
        return test
    draws = null_draws(factors, contrast, form.nassets, *simulation, measure)
    return pvalues.with_draws(test, draws, simulation.name, test.statistic)
