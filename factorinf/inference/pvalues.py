"""Test objects from the core's statistics, with asymptotic or simulated p-values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..aliases import Dist, Form
from ..core.distributions.critical_values import critical_ratio, hotelling_scale, ratio_pvalue
from ..core.distributions.weighted_chi2 import chi2mix_sf
from ..core.hypotheses.restriction import Restriction
from ..core.linalg import Array
from ..errors import UnavailableError, check_alpha, check_choice
from ..report.hypothesis import HypothesisTest
from ..resampling.batches import Draws
from .lags import NEWEY_WEST_INSTEAD


def wants_f(dist: Dist) -> bool:
    """Check the option ``dist``, and return whether it asks for the F form."""
    return check_choice("dist", dist, Dist) == "f"


def chi2_test(name: str, null: str, statistic: float | Array, df: int) -> HypothesisTest:
    return HypothesisTest(
        name, null, float(statistic), special.chdtrc(df, statistic), f"chi2({df})", df
    )


def f_test(name: str, null: str, statistic: float | Array, df: tuple[int, float]) -> HypothesisTest:
    pvalue = special.fdtrc(*df, statistic)
    return HypothesisTest(name, null, float(statistic), pvalue, f"F({df[0]}, {df[1]:.6g})", df)


def check_enough_cosines(count: int, cosines: int, way_out: str = "Test fewer at once") -> None:
    """Refuse a Wald test whose variance is singular, because it rests on too few cosines."""
    if 0 < cosines < count:
        raise UnavailableError(
            f"A Wald test of {count} restrictions needs at least as many cosines, but this sample "
            f"has {cosines}. {way_out}, or {NEWEY_WEST_INSTEAD}."
        )


def wald_test(
    name: str, null: str, statistic: float | Array, count: int, cosines: int = 0
) -> HypothesisTest:
    """Return the test of a Wald statistic: chi-square, or Hotelling's F with cosines.

    Cosine errors follow Lazarus, Lewis, Stock and Watson (2018).
    """
    if not cosines:
        return chi2_test(name, null, statistic, count)
    scaled = statistic * hotelling_scale(count, cosines)
    return f_test(name, null, scaled, (count, cosines - count + 1))


def normal_test(
    name: str, null: str, difference: float | Array, error: float | Array, cosines: int = 0
) -> HypothesisTest:
    """Return the two-sided test of a t-ratio: normal, or t with cosines."""
    if not error > 0:
        raise UnavailableError("The standard error is 0, so the normal test does not apply.")
    statistic = float(difference / error)
    pvalue = float(ratio_pvalue(statistic, cosines))
    if cosines:
        return HypothesisTest(name, null, statistic, pvalue, f"t({cosines})", cosines)
    return HypothesisTest(name, null, statistic, pvalue, "normal")


def restriction_test(name: str, null: str, restriction: Restriction, form: Form) -> HypothesisTest:
    """Return the test of a restriction, in its Wald or its weighted form."""
    cosines = restriction.cosines
    if form == "wald":
        check_enough_cosines(restriction.count, cosines, "Use the weighted test if there is one")
        return wald_test(name, null, restriction.wald(), restriction.count, cosines)
    if not len(restriction.weights):
        raise UnavailableError("The restrictions have no sampling variance in these data.")
    law = f"weighted F, {cosines} cosines" if cosines else "weighted chi2"
    if restriction.two_sided:
        law += ", two-sided"
    statistic = float(restriction.weighted())
    pvalue = restriction.weighted_pvalue()
    return HypothesisTest(
        name, null, statistic, pvalue, law, details={"weights": restriction.weights}
    )


def weighted_f_test(test: HypothesisTest, nobs: int, count: int) -> HypothesisTest:
    """Return the weighted test of ``count`` pricing errors, allowing for an estimated weight.

    This is the finite-sample test that ``dist="f"`` asks for. It is ours. Q is the weighted sum of
    squared pricing errors; for an SDF, the squared HJ distance. For normal data the estimated
    weight multiplies Q by ``T / chi2(df)``, where ``df = T - count - 1``. So the p-value is
    ``P(sum_j xi_j chi2(1) - Q chi2(df) > 0)``, with the weights xi of the large-sample test.
    """
    df = nobs - count - 1
    # A chi-square with df degrees of freedom is the sum of df chi-squares with one each.
    weights = np.append(test.weights, np.full(df, -test.statistic / nobs))
    law = f"weighted F({count}, {df})"
    return replace(test, pvalue=chi2mix_sf(0, weights), distribution=law, df=(count, df), notes=())


def pivot(restriction: Restriction, form: Form) -> Array:
    """Return the studentised statistic that a bootstrap compares."""
    return restriction.wald() if form == "wald" else restriction.studentised()


def with_draws(
    test: HypothesisTest,
    draws: Draws,
    scheme: str,
    observed: float | Array,
    two_sided: bool = False,
) -> HypothesisTest:
    """Return the same test with its p-value from replications of the ``observed`` statistic."""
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
    estimate: float,
    error: float,
    alpha: float,
    low: float = -np.inf,
    high: float = np.inf,
    cosines: int = 0,
) -> tuple[float, float]:
    """Return a normal interval, or a t interval with cosines, cut to the range of the estimate."""
    margin = critical_ratio(check_alpha(alpha), cosines) * error
    return max(low, estimate - margin), min(high, estimate + margin)
