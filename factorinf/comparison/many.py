"""Comparisons among more than two models."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..core.chibar import chibar_sf, distance_to_orthant
from ..core.nesting import overlap, union
from ..errors import UnavailableError, check_choice, checked_options, listing, warn
from ..models.bootstrap import R2
from ..report.hypothesis import HypothesisTest
from ..report.numbers import format_pvalue
from ..report.table import Table
from ..resampling.batches import Plan
from ..resampling.runner import generator, seed_sequence
from .footing import Footing, as_named, check_comparable, put_on_footing
from .pair import Pair
from .pairwise import pair_of, run_comparison
from .result import Comparison


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonTable(Table, kind="comparison table"):
    """Every pair of models, from :func:`compare_models`; a :class:`Table` with these besides.

    Attributes
    ----------
    differences : DataFrame
        The row model's measure less the column model's.
    pvalues : DataFrame
        For each pair, adjusted if that was asked for; 1 on the diagonal.
    tests : dict
        Each pair's :class:`Comparison`, under ``(row, column)``.
    """

    differences: pd.DataFrame = field(default_factory=pd.DataFrame)
    pvalues: pd.DataFrame = field(default_factory=pd.DataFrame)
    tests: dict[tuple[str, str], Comparison] = field(default_factory=dict)
    _fits: dict[str, Any] = field(default_factory=dict)

    @checked_options
    def plot(self, *, alpha: float = 0.05, ax: Any = None) -> Any:
        """Plot each model's R2 or distance, on its own dates, with an interval; return the Axes."""
        from ..report.plots import plot_measures

        on_r2 = next(iter(self._fits.values()))._measure_name == R2
        rows = {
            name: (fit.rsquared, *fit.r2_conf_int(alpha))
            if on_r2
            else (fit.hj_distance, *fit.hj_conf_int(alpha))
            for name, fit in self._fits.items()
        }
        frame = pd.DataFrame(rows, ["estimate", "lower", "upper"]).T
        return plot_measures(frame, label="Cross-sectional R2" if on_r2 else "HJ distance", ax=ax)


@checked_options
def compare_models(
    models: Any,
    method: str = "sequential",
    *,
    adjust: str | None = None,
    test: str | None = None,
    impose_null: bool = False,
    maxlags: int | str | None = None,
    bootstrap: int | None = None,
    seed: Any = None,
    n_jobs: int | None = 1,
) -> ComparisonTable:
    """Compare every pair of models, each pair on its own common dates.

    Parameters
    ----------
    models : dict or list
        Fitted models by name.
    method : {"sequential", "normal"}
    adjust : {"holm"}, optional
        Adjust the p-values so that the chance of any false rejection in the table is controlled.
    test, impose_null, maxlags, bootstrap, seed, n_jobs
        As in :func:`compare`.
    """
    fits, plan = as_named(models, "M"), Plan.of(bootstrap, seed, n_jobs)
    if len(fits) < 2:
        raise ValueError('compare_models needs at least two models: {"CAPM": capm, "FF3": ff3}.')
    if adjust is not None:
        check_choice("adjust", adjust, ("holm",))
    check_comparable(fits)
    tests, refitted = {}, []
    for names in combinations(fits, 2):
        footing = put_on_footing({name: fits[name] for name in names}, maxlags, quiet=True)
        refitted += [" and ".join(names)] * footing.refitted
        try:
            tests[names] = run_comparison(pair_of(footing, impose_null), method, test, plan, 0.05)
        except UnavailableError as error:
            raise UnavailableError(f"Comparing {names[0]} with {names[1]}: {error}") from None
    notes = [
        f"Each entry is the row model's {footing.first._measure_name} less the column model's, "
        "with the p-value for their equality below it. Nested pairs have the nested test, and the "
        f"others the {method} test."
    ]
    pvalues = [result.pvalue for result in tests.values()]
    if adjust is not None:
        from statsmodels.stats.multitest import multipletests

        pvalues = multipletests(pvalues, method="holm")[1]
        notes.append(f"P-values are Holm-adjusted for {len(tests)} comparisons.")
    if plan is not None:
        notes.append(f"P-values are from {plan.reps} bootstrap replications.")
    if refitted:
        warn(f"Refitted on their common dates, since their dates differ: {listing(refitted)}.")
        notes.append("Pairs with different dates were refitted on their common dates.")
    return _tabulate(fits, tests, pvalues, notes)


def _tabulate(
    fits: dict[str, Any], tests: dict[Any, Comparison], pvalues: Any, notes: list[str]
) -> ComparisonTable:
    names, upper = list(fits), np.triu_indices(len(fits), 1)
    gaps, tails = np.zeros((2, len(names), len(names)))
    gaps[upper], tails[upper] = [result.difference for result in tests.values()], pvalues
    rows = []
    for i, name in enumerate(names[:-1]):
        rows.append([name, *[""] * i, *(f"{gap:.3f}" for gap in gaps[i, i + 1 :])])
        rows.append(["", *[""] * i, *(f"({format_pvalue(p)})" for p in tails[i, i + 1 :])])
    columns: dict[str, Any] = {"difference": gaps[upper], "pvalue": tails[upper]}
    columns |= {key: [getattr(t, key) for t in tests.values()] for key in ("relation", "nobs")}
    return ComparisonTable(
        [["", *names[1:]]],
        rows,
        pd.DataFrame(columns, pd.MultiIndex.from_tuples(list(tests), names=["a", "b"])),
        title="Pairwise model comparison",
        notes=notes,
        differences=pd.DataFrame(gaps - gaps.T, names, names),
        pvalues=pd.DataFrame(tails + tails.T + np.eye(len(names)), names, names),
        tests=tests,
        _fits=fits,
    )


@checked_options
def multiple_test(
    benchmark: Any,
    rivals: Any,
    *,
    impose_null: bool = False,
    maxlags: int | str | None = None,
    seed: Any = 0,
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
        if len(spanned) - len(factors[own]) > footing.first._fit.degrees_of_freedom:
            raise UnavailableError(
                f"The rivals that nest the benchmark have {len(spanned)} factors between them, too "
                f"many for N = {footing.first.nassets} assets. Use fewer rivals or more assets."
            )
        steps["nested"] = Pair(footing, factors[own], spanned, impose_null).same_sdf(
            "weighted", None
        )
    return _combined(steps, kept, larger, [name for name in named if name not in kept])


def _inequality_test(
    footing: Footing, names: list[str], impose_null: bool, seed: Any
) -> HypothesisTest:
    ours, *theirs = (footing.estimator.fit(footing.moments(footing.factors(n))) for n in names)
    sign = 1 if footing.first._measure_name == R2 else -1
    leads = sign * np.array([ours.measure - fit.measure for fit in theirs])
    series = [
        ours.measure_influence(impose_null) - fit.measure_influence(impose_null) for fit in theirs
    ]
    covariance = footing.variance.of(*series) / ours.data.nobs
    statistic = distance_to_orthant(leads, covariance)
    pvalue = chibar_sf(statistic, covariance, generator(seed_sequence(seed)))
    null = "no non-nested rival fits better"
    return HypothesisTest("Inequality test", null, statistic, pvalue, "chi-bar-square")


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
