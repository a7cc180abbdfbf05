"""The report of a two-pass regression or an SDF."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...core.sets.interval_set import IntervalSet
from ...inference.agreement import disagreements
from ...inference.estimate import PricingEstimate
from ...inference.lags import describe_lags
from ...inference.sets.display import format_sets
from ...inference.standard_questions import (
    DOUBTFUL,
    is_it_identified,
    is_it_true,
    weak_identification_note,
)
from ...report.escape import typeset
from ...report.numbers import format_number, format_numbers
from ...report.questions import LEVEL, Answer, answers_table
from ...report.summary import Facts, Summary
from ...report.table import Table
from .summaries import KIND_WORDS, asset_dates, sample_facts

# What each covariance kind that needs a true model assumes.
_ASSUMPTIONS = {
    "fm": "that the model is true and that the betas are known",
    "shanken": "that the model is true, and that the periods are independent and normal",
    "jw": "that the model is true",
    "correct": "that the model is true",
}
_ELLIPTICAL_ASSUMPTION = (
    "that the model is true, and that the periods are independent and elliptical"
)
_TO_DIAGNOSE = "Call diagnose() for six checks of this result, each with what to do next."


def pricing_summary(
    estimate: PricingEstimate,
    *,
    title: str,
    facts: list[tuple[str, str]],
    estimates: Table,
    fit_line: str,
    alpha: float,
    scale: Array | float = 1.0,
    no_fit: Answer | None = None,
    other_answers: Sequence[Answer] = (),
    notes: Sequence[str] = (),
) -> Summary:
    """Return the summary: facts, estimates, the measure of fit, questions, and notes on them.

    The arguments are the model's own parts. ``no_fit`` is the answer of the test that the model
    explains nothing, if it has one. The questions that every pricing model has are added here.
    ``scale`` is what each of the ``estimates`` was multiplied by.
    """
    is_true = is_it_true(estimate)
    is_identified = is_it_identified(estimate)
    answers = [is_true, *other_answers, is_identified]
    if no_fit is not None:
        answers.insert(0, no_fit)

    parts: list[Facts | Table | str] = [Facts(_all_facts(estimate, facts)), estimates, fit_line]
    parts.append(answers_table(answers))
    if is_identified.words == DOUBTFUL:
        parts.append(weak_identification_note(estimate))
        # Unbounded sets say no more than the note does.
        if estimate.has_fieller_sets and estimate.coefficient_sets.is_strong(min(alpha, LEVEL)):
            parts.append(_fieller_table(estimate, estimates.to_frame(), alpha, scale))
    explanations = disagreements(
        estimate,
        alpha,
        true_model_pvalue=is_true.pvalue,
        no_fit_pvalue=None if no_fit is None else no_fit.pvalue,
    )
    parts += map(typeset, explanations)
    parts += _assumption_notes(estimate)
    for answer in answers:
        if answer.test is not None:
            parts += [f"{answer.test_name}: {note}" for note in answer.test.notes]
    return Summary(title, [*parts, *notes, *asset_dates(estimate.sample), _TO_DIAGNOSE])


def _all_facts(
    estimate: PricingEstimate, model_facts: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    """Return the facts at the top: about the sample, the model and the covariance."""
    facts = [
        *sample_facts(estimate.sample),
        *model_facts,
        ("Covariance", KIND_WORDS[estimate.cov_type]),
        ("Lags", describe_lags(estimate.long_run)),
    ]
    if estimate.cov_type == "elliptical" or estimate.true_model_kappa is not None:
        facts.append(("Kurtosis (kappa)", format_number(estimate.kappa, 3)))
    if estimate.options["small_sample"]:
        facts.append(("Small-sample factor", f"{estimate.fit.small_sample_factor:.3f}"))
    return facts


def _assumption_notes(estimate: PricingEstimate) -> list[str]:
    """Say what the standard errors assume, if they need a true model."""
    if estimate.cov_type not in _ASSUMPTIONS:
        return []
    assumption = _ASSUMPTIONS[estimate.cov_type]
    if estimate.true_model_kappa is not None:
        assumption = _ELLIPTICAL_ASSUMPTION
    return [f'These standard errors assume {assumption}. The default, "misspec", does not.']


def _fieller_table(
    estimate: PricingEstimate, tidy: pd.DataFrame, alpha: float, scale: Array | float
) -> Table:
    """Return a table of the usual intervals beside the Fieller sets."""
    scales = np.broadcast_to(scale, len(tidy))
    sets = estimate.coefficient_sets.sets(alpha)
    fieller = [unscaled.affine(multiplier) for unscaled, multiplier in zip(sets, scales)]
    wald = [IntervalSet([ends]) for ends in zip(tidy["lower"], tidy["upper"])]
    level = f"{100 * (1 - alpha):g}%"
    header = ["", "coef", f"usual {level} interval", f"{level} Fieller set"]
    rows = zip(
        estimate.setup.names,
        format_numbers(tidy["estimate"], 3),
        format_sets(wald),
        format_sets(fieller),
    )
    note = "Fieller sets allow for weak factors, so go by them."
    return Table([header], [list(row) for row in rows], notes=[note])
