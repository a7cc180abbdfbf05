"""The test of one model against many rivals, from Kan, Robotti and Shanken (2013)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..aliases import Lags, Seed
from ..core.distributions.chi_bar_square import chibar_sf, distance_to_orthant
from ..core.hypotheses.nesting import overlap, union
from ..core.linalg import Array
from ..errors import UnavailableError, check_flag, checked_options
from ..inference.interfaces import Fit, as_named
from ..inference.pvalues import check_enough_cosines
from ..report.captions import capitalised
from ..report.hypothesis import HypothesisTest
from ..resampling.runner import generator, seed_sequence
from .by_measure.r2_or_distance import PricingPair
from .footing import Footing, null_facts, put_on_footing
from .many_result import MultipleTest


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

    Rivals that are nested in the benchmark or in another rival are dropped. Rivals that nest the
    benchmark get one nested test, on the union of their factors. Non-nested rivals get Wolak's
    inequality test. If both tests run, the p-value is twice the smaller of their p-values.

    The result has ``steps``, which holds those tests under "nested" and "nonnested", and
    ``dropped``, which names the dropped rivals.

    Parameters
    ----------
    benchmark : TwoPassResults or LinearSDFResults
        The model under test.
    rivals : dict or list
        Fits to the same assets, with the same options.
    impose_null, maxlags
        As in :func:`compare`.
    seed : int
        The seed for the chi-bar-square weights, which are simulated when there are four or more
        non-nested rivals.
    """
    impose_null = check_flag("impose_null", impose_null)
    rival_fits = as_named(rivals, "rival ")
    if not rival_fits:
        raise ValueError("multiple_test needs at least one rival.")
    benchmark_name = "benchmark_" if "benchmark" in rival_fits else "benchmark"
    footing = put_on_footing({benchmark_name: benchmark, **rival_fits}, maxlags)
    benchmark_factors = footing.factors(benchmark_name)
    rival_factors = {name: footing.factors(name) for name in rival_fits}

    kept = _rivals_to_test(benchmark_factors, rival_factors)
    dropped = [name for name in rival_fits if name not in kept]
    nesting = [name for name in kept if _is_nested_in(benchmark_factors, rival_factors[name])]
    nonnested = [name for name in kept if name not in nesting]

    steps: dict[str, HypothesisTest] = {}
    if nonnested:
        names = [benchmark_name, *nonnested]
        steps["nonnested"] = _inequality_test(footing, names, impose_null, seed)
    if nesting:
        all_factors = union([rival_factors[name] for name in nesting])
        steps["nested"] = _nested_test(footing, benchmark_factors, all_factors, impose_null)
    notes = [note for test in steps.values() for note in test.notes]
    if dropped:
        notes.append(
            f"Dropped: {', '.join(dropped)}. A rival needs no test if the benchmark or another "
            "rival contains it, since that model fits at least as well."
        )
    overall = _bonferroni(list(steps.values()))
    return MultipleTest(
        name=f"One model against many: {footing.first.measure.name}",
        null="the benchmark is at least as good as every rival",
        statistic=overall.statistic,
        pvalue=overall.pvalue,
        distribution=overall.distribution,
        df=overall.df,
        notes=tuple(notes),
        details={"steps": steps, "dropped": dropped},
        _measure_key=footing.first.measure.key,
        _model_facts=_facts(footing, impose_null),
        _rivals_by_step={"nonnested": nonnested, "nested": nesting},
    )


def _facts(footing: Footing, impose_null: bool) -> list[tuple[str, str]]:
    """Return the head of the report: the benchmark, each model's fit, the sample and options."""
    measure_name = footing.first.measure.name
    footing.first.check_measure()
    fits = ", ".join(f"{name} {float(fit.fit.measure):.4f}" for name, fit in footing.fits.items())
    benchmark = footing.first
    return [
        ("Benchmark", benchmark.sample.formula or " + ".join(benchmark.setup.factors)),
        (capitalised(measure_name), fits),
        *footing.facts,
        *footing.covariance_facts,
        *null_facts(impose_null),
    ]


def _is_nested_in(inner: Array, outer: Array) -> bool:
    """Return whether the factors ``outer`` span the factors ``inner``."""
    return len(overlap(inner, outer).first_only) == 0


def _rivals_to_test(benchmark: Array, rivals: Mapping[str, Array]) -> list[str]:
    """Return the names of the rivals that neither the benchmark nor another rival nests.

    Of rivals whose factors have the same span, the first is kept.
    """
    kept: list[str] = []
    for name, factors in rivals.items():
        if _is_nested_in(factors, benchmark):
            continue
        if any(_is_nested_in(factors, rivals[other]) for other in kept):
            continue
        kept = [other for other in kept if not _is_nested_in(rivals[other], factors)]
        kept.append(name)
    return kept


def _nested_test(
    footing: Footing, benchmark_factors: Array, all_factors: Array, impose_null: bool
) -> HypothesisTest:
    """Test the benchmark against one model with the factors of all the rivals that nest it."""
    if len(all_factors) - len(benchmark_factors) > footing.first.fit.degrees_of_freedom:
        raise UnavailableError(
            f"The rivals that nest the benchmark have {len(all_factors)} factors between them, too "
            f"many for N = {footing.first.sample.nassets} assets. Use fewer rivals or "
            "more assets."
        )
    pair = PricingPair(footing, benchmark_factors, all_factors, impose_null)
    return pair.step("nested", "weighted", plan=None)


def _inequality_test(
    footing: Footing, names: list[str], impose_null: bool, seed: Seed
) -> HypothesisTest:
    """Test that the first of the named models fits at least as well as each of the others.

    With ``dhat`` the benchmark's leads and V their covariance, the statistic is the minimum of
    ``(dhat - d)' V^-1 (dhat - d)`` over ``d >= 0``. Its distribution is Wolak's chi-bar-square.
    """
    benchmark, *rivals = (
        footing.estimator.fit(footing.moments(footing.factors(name))) for name in names
    )
    sign = 1 if footing.first.measure.higher_is_better else -1
    leads = sign * np.array([benchmark.measure - rival.measure for rival in rivals])
    series = [
        benchmark.measure_influence(impose_null) - rival.measure_influence(impose_null)
        for rival in rivals
    ]
    cosines = footing.variance.cosines
    check_enough_cosines(len(rivals), cosines, "Use fewer rivals")
    covariance = footing.variance.of(*series) / benchmark.data.nobs
    statistic = distance_to_orthant(leads, covariance)
    pvalue = chibar_sf(statistic, covariance, generator(seed_sequence(seed)), cosines=cosines)
    null = "no non-nested rival fits better"
    distribution = f"F-bar, {cosines} cosines" if cosines else "chi-bar-square"
    return HypothesisTest("Inequality test", null, statistic, pvalue, distribution)


def _bonferroni(tests: list[HypothesisTest]) -> HypothesisTest:
    """Return the test with the smallest p-value, with that multiplied by the number of tests."""
    if not tests:  # every rival was dropped, so none can be better
        return HypothesisTest("", "", statistic=0.0, pvalue=1.0, distribution="none")
    deciding = min(tests, key=lambda test: test.pvalue)
    distribution = deciding.distribution
    if len(tests) > 1:
        distribution += ", Bonferroni"
    pvalue = min(1.0, len(tests) * deciding.pvalue)
    return replace(deciding, pvalue=pvalue, distribution=distribution)
