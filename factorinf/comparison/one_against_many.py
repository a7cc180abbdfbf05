"""One model against many rivals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..aliases import Lags, Seed
from ..core.distributions.chi_bar_square import chibar_sf, distance_to_orthant
from ..core.hypotheses.nesting import overlap, union
from ..errors import UnavailableError, checked_options
from ..inference.interfaces import Fit, as_named
from ..inference.pvalues import check_enough_cosines
from ..report.hypothesis import HypothesisTest
from ..report.numbers import format_pvalue
from ..resampling.runner import generator, seed_sequence
from .by_measure.r2_or_distance import PricingPair
from .footing import Footing, put_on_footing


@checked_options
def multiple_test(
    benchmark: Fit,
    rivals: Mapping[str, Fit] | Iterable[Fit] | Fit,
    *,
    impose_null: bool = False,
    maxlags: Lags | None = None,
    seed: Seed = 0,
) -> HypothesisTest:
    """Test that a benchmark is at least as good as every rival (Kan, Robotti and Shanken 2013).

    Rivals nested in the benchmark or in another rival are dropped. Those that nest the benchmark
    get one nested test on the union of their factors, and the non-nested ones Wolak's inequality
    test. With both kinds the p-value is twice the smaller. The result has ``steps`` (those tests,
    under "nested" and "nonnested") and ``dropped``.

    Parameters
    ----------
    benchmark : TwoPassResults or LinearSDFResults
    rivals : dict or list
    impose_null, maxlags
        As in :func:`compare`.
    seed : int
        For the simulated chi-bar-square weights, which four or more non-nested rivals need.
    """
    named = as_named(rivals, "rival ")
    if not named:
        raise ValueError("multiple_test needs at least one rival.")
    own = "benchmark" + "_" * ("benchmark" in named)
    footing = put_on_footing({own: benchmark, **named}, maxlags)
    factors = {name: footing.factors(name) for name in footing.fits}

    def within(inner: str, outer: str) -> bool:
        return not len(overlap(factors[inner], factors[outer]).first_only)

    kept: list[str] = []
    for name in named:
        if not any(within(name, other) for other in [own, *kept]):
            kept = [other for other in kept if not within(other, name)] + [name]
    larger = [name for name in kept if within(own, name)]
    steps: dict[str, HypothesisTest] = {}
    if len(larger) < len(kept):
        others = [name for name in kept if name not in larger]
        steps["nonnested"] = _inequality_test(footing, [own, *others], impose_null, seed)
    if larger:
        spanned = union([factors[name] for name in larger])
        if len(spanned) - len(factors[own]) > footing.first.fit.degrees_of_freedom:
            raise UnavailableError(
                f"The rivals that nest the benchmark have {len(spanned)} factors between them, too "
                f"many for N = {footing.first.sample.nassets} assets. Use fewer rivals or "
                "more assets."
            )
        pair = PricingPair(footing, factors[own], spanned, impose_null)
        steps["nested"] = pair.step("nested", "weighted", None)
    return _combined(steps, kept, larger, [name for name in named if name not in kept])


def _inequality_test(
    footing: Footing, names: list[str], impose_null: bool, seed: Seed
) -> HypothesisTest:
    ours, *theirs = (footing.estimator.fit(footing.moments(footing.factors(n))) for n in names)
    sign = 1 if footing.first.measure.higher_is_better else -1
    leads = sign * np.array([ours.measure - fit.measure for fit in theirs])
    series = [
        ours.measure_influence(impose_null) - fit.measure_influence(impose_null) for fit in theirs
    ]
    cosines = footing.variance.cosines
    check_enough_cosines(len(theirs), cosines, "Use fewer rivals")
    covariance = footing.variance.of(*series) / ours.data.nobs
    statistic = distance_to_orthant(leads, covariance)
    pvalue = chibar_sf(statistic, covariance, generator(seed_sequence(seed)), cosines=cosines)
    null = "no non-nested rival fits better"
    law = f"F-bar, {cosines} cosines" if cosines else "chi-bar-square"
    return HypothesisTest("Inequality test", null, statistic, pvalue, law)


def _combined(
    steps: dict[str, HypothesisTest], kept: list[str], larger: list[str], dropped: list[str]
) -> HypothesisTest:
    notes = []
    for kind, step in steps.items():
        names = [name for name in kept if (name in larger) == (kind == "nested")]
        group = "Rivals that nest the benchmark" if kind == "nested" else "Non-nested rivals"
        notes.append(f"{group} ({', '.join(names)}): p-value {format_pvalue(step.pvalue)}.")
    if dropped:
        notes.append(f"Dropped, as nested in the benchmark or another rival: {', '.join(dropped)}.")
    nothing = HypothesisTest("", "", 0.0, 1.0, "none")
    deciding = min(steps.values(), key=lambda step: step.pvalue, default=nothing)
    return replace(
        deciding,
        name="One model against many",
        null="the benchmark is at least as good as every rival",
        pvalue=min(1.0, max(len(steps), 1) * deciding.pvalue),
        distribution=deciding.distribution + ", Bonferroni" * (len(steps) > 1),
        notes=tuple(notes),
        details={"steps": steps, "dropped": dropped},
    )
