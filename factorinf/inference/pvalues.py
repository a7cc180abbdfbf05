"""Test objects from the core's statistics, with asymptotic or simulated p-values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..aliases import Dist, Form
from ..core.chi2mix import chi2mix_sf
from ..core.linalg import Array
from ..core.restriction import Restriction
from ..errors import UnavailableError, check_alpha, check_choice
from ..report.hypothesis import HypothesisTest
from ..resampling.batches import Draws


def wants_f(dist: Dist) -> bool:
    return check_choice("dist", dist, Dist) == "f"


def chi2_test(name: str, null: str, statistic: float | Array, df: int) -> HypothesisTest:
    return HypothesisTest(
        name, null, float(statistic), special.chdtrc(df, statistic), f"chi2({df})", df
    )


def f_test(name: str, null: str, statistic: float | Array, df: tuple[int, float]) -> HypothesisTest:
    pvalue = special.fdtrc(*df, statistic)
    return HypothesisTest(name, null, float(statistic), pvalue, f"F({df[0]}, {df[1]:.6g})", df)


def normal_test(
    name: str, null: str, difference: float | Array, error: float | Array
) -> HypothesisTest:
    if not error > 0:
        raise UnavailableError("The standard error is 0, so the normal test does not apply.")
    statistic = float(difference / error)
    return HypothesisTest(name, null, statistic, 2 * special.ndtr(-abs(statistic)), "normal")


def restriction_test(name: str, null: str, restriction: Restriction, form: Form) -> HypothesisTest:
    """The Wald or the weighted form of a restriction."""
    if form == "wald":
        return chi2_test(name, null, restriction.wald(), restriction.count)
    if not len(restriction.weights):
        raise UnavailableError("The restrictions have no sampling variance in these data.")
    law = "weighted chi2" + (", two-sided" if restriction.two_sided else "")
    statistic, pvalue = float(restriction.weighted()), restriction.weighted_pvalue()
    return HypothesisTest(
        name, null, statistic, pvalue, law, details={"weights": restriction.weights}
    )


def weighted_f_test(test: HypothesisTest, nobs: int, count: int) -> HypothesisTest:
    """The weighted test of ``count`` pricing errors, when the weight is an estimated covariance.

    For normal data the inverse covariance inflates Q by T over a chi-square with ``T - count - 1``
    degrees of freedom. So the p-value is ``P(sum xi_j chi2_1 - Q chi2 > 0)``. The form is ours.
    """
    df = nobs - count - 1
    weights = np.append(test.weights, np.full(df, -test.statistic / nobs))
    law = f"weighted F({count}, {df})"
    return replace(test, pvalue=chi2mix_sf(0, weights), distribution=law, df=(count, df), notes=())


def pivot(restriction: Restriction, form: Form) -> Array:
    """The studentised statistic that a bootstrap compares."""
    return restriction.wald() if form == "wald" else restriction.studentised()


def with_draws(
    test: HypothesisTest,
    draws: Draws,
    scheme: str,
    observed: float | Array,
    two_sided: bool = False,
) -> HypothesisTest:
    """The same test with its p-value from replications."""
    return replace(
        test,
        pvalue=float(draws.pvalue(observed, two_sided)),
        distribution=draws.describe(scheme),
        df=None,
        details={**test.details, **draws.details},
    )


def with_note(test: HypothesisTest, note: str | None) -> HypothesisTest:
    return replace(test, notes=(*test.notes, note)) if note else test


def normal_interval(
    estimate: float, error: float, alpha: float, low: float = -np.inf, high: float = np.inf
) -> tuple[float, float]:
    """A normal confidence interval, clipped to the range of the estimate."""
    margin = -float(special.ndtri(check_alpha(alpha) / 2)) * error
    return max(low, estimate - margin), min(high, estimate + margin)
