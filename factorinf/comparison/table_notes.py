"""The notes under a table of pairs. Each is taken from every pair that it speaks for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..aliases import Form
from ..core.variance.influence import Variance
from ..data.dates.calendar import describe_span
from ..inference.estimate import PricingEstimate
from ..inference.lags import lags_in_note
from ..inference.measures import Measure
from ..report.captions import grouped
from ..report.escape import typeset
from ..resampling.batches import Plan
from .result import Comparison

# A caution names the pairs that it applies to if there are at most this many, or else counts them.
_MOST_PAIRS_NAMED = 3


def sample_note(estimates: Mapping[str, PricingEstimate]) -> str:
    """Return the note on each model's dates, and on the options that all the models share."""
    spans = {name: describe_span(estimate.sample.dates) for name, estimate in estimates.items()}
    option, value = next(iter(estimates.values())).definition.setting
    return f"Sample: {'; '.join(grouped(spans, len(spans)))}. {option.capitalize()}: {value}."


def entries_note(measure: Measure) -> str:
    """Return the note that says how to read an entry."""
    sign = "positive" if measure.higher_is_better else "negative"
    return typeset(
        f"Each entry is the row model's {measure.name} less the column model's, so a {sign} one "
        "favours the row. Below it is the p-value of the hypothesis that the two fit equally well."
    )


def tests_note(comparisons: Sequence[Comparison]) -> str:
    """Return the note on the test that each kind of pair in the table has had."""
    step_counts = {comparison.relation: len(comparison.steps) for comparison in comparisons}
    sentences = []
    if "nested" in step_counts:
        sentences.append(
            "Where one model contains the other, the test asks whether the extra factors improve "
            "the fit."
        )
    if step_counts.get("nonnested", 0) > 1:
        sentences.append(
            "Where neither contains the other, the p-value is the largest of three, which ask "
            "whether the factors not shared matter, whether either model misprices the assets, "
            "and whether one fits better."
        )
    elif "nonnested" in step_counts:
        sentences.append(
            "Where neither contains the other, the test is of the difference over its standard "
            "error. It assumes that the models truly differ, and that they misprice the assets."
        )
    if "identical" in step_counts:
        sentences.append("Models whose factors span the same space are identical, and not tested.")
    return " ".join(sentences)


def variance_notes(variances: Sequence[Variance]) -> list[str]:
    """Return the notes on how the pairs' tests allow for dependence or fat tails, if they do."""
    notes = []
    if any(variance.kappa is not None for variance in variances):
        is_every_pair = all(variance.kappa is not None for variance in variances)
        tests = "The tests" if is_every_pair else "The tests of nested pairs"
        notes.append(f"{tests} take the data to be independent over time, and elliptical.")
    ordered = sorted(variances, key=lambda variance: (variance.width, variance.cosines))
    fewest, most = (", ".join(lags_in_note(ordered[end])) or "none" for end in (0, -1))
    is_automatic = any(variance.automatic for variance in variances)
    label = "Lags, chosen from the data" if is_automatic else "Lags"
    if fewest != most:
        notes.append(f"{label}: by pair, from {fewest} to {most}.")
    elif is_automatic or most != "none":
        notes.append(f"{label}: {most}.")
    return notes


def option_notes(
    form: Form | None, impose_null: bool, small_sample: bool, plan: Plan | None
) -> list[str]:
    """Return a note for each option that changes the p-values and is not at its default."""
    notes = []
    if form is not None:
        name = "Wald" if form == "wald" else "weighted chi-square"
        notes.append(f"Tests that have two forms take the {name} form.")
    if impose_null:
        notes.append("Variances are estimated as if the null were true.")
    if small_sample:
        notes.append("The fits have small_sample=True.")
    if plan is not None:
        notes.append(f"P-values are from {plan.reps} bootstrap replications.")
    return notes


def caution_notes(tests: Mapping[tuple[str, str], Comparison]) -> list[str]:
    """Return each caution that any pair's steps carry, once, with the pairs that it is about."""
    pairs_by_caution: dict[str, list[str]] = {}
    for (row, column), comparison in tests.items():
        cautions = [note for step in comparison.steps.values() for note in step.notes]
        for caution in dict.fromkeys(cautions):
            pairs_by_caution.setdefault(caution, []).append(f"{row} against {column}")
    notes = []
    for caution, pairs in pairs_by_caution.items():
        subject = ", ".join(pairs) if len(pairs) <= _MOST_PAIRS_NAMED else f"{len(pairs)} pairs"
        notes.append(f"For {subject}: {caution}")
    return notes
