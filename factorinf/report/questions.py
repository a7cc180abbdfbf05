"""A summary's tests, each printed as a question with its answer in words."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import UnavailableError
from .escape import typeset
from .hypothesis import HypothesisTest
from .numbers import format_pvalue
from .table import Table

LEVEL = 0.05
#: The answers of a test that does not reject. Neither is evidence for the null.
NOT_SHOWN = "not shown"
POSSIBLY = "possibly"
NOT_TESTED = "not tested"


@dataclass(frozen=True)
class Answer:
    """One row of the table. It has no ``test`` if none could be run, or none gave the answer."""

    question: str
    words: str
    test_name: str
    test: HypothesisTest | None = None
    why_not_tested: str = ""

    @property
    def pvalue(self) -> float | None:
        return None if self.test is None else self.test.pvalue


def ask(
    question: str,
    test_name: str,
    run: Callable[[], HypothesisTest],
    *,
    if_rejected: str,
    otherwise: str,
    level: float = LEVEL,
) -> Answer:
    """Run a test, and return the answer that it gives, or why the sample cannot support it."""
    try:
        test = run()
    except UnavailableError as error:
        return Answer(question, NOT_TESTED, test_name, why_not_tested=str(error))
    return Answer(question, if_rejected if test.pvalue <= level else otherwise, test_name, test)


def answers_table(answers: Sequence[Answer], level: float = LEVEL) -> Table:
    """Return the table of questions. Its ``to_frame()`` has each test's statistic as well."""
    rows = []
    records = []
    for answer in answers:
        test = answer.test
        pvalue = "" if test is None else format_pvalue(test.pvalue)
        rows.append([answer.question, answer.words, pvalue, typeset(answer.test_name)])
        figures = (np.nan, "", np.nan)
        if test is not None:
            figures = (test.statistic, test.distribution, test.pvalue)
        records.append((answer.words, answer.test_name, *figures))
    questions = pd.Index([answer.question for answer in answers], name="question")
    frame = pd.DataFrame(
        records, questions, ["answer", "test", "statistic", "distribution", "pvalue"]
    )
    header = ["Question", "Answer", "p-value", "Test"]
    return Table([header], rows, frame, notes=_notes(answers, level), align="left")


def _notes(answers: Sequence[Answer], level: float) -> list[str]:
    """Return what the answers mean, and why any question was not tested."""
    notes = []
    if any(answer.test is not None for answer in answers):
        note = f"The answers are at the {100 * level:g}% level."
        used = {answer.words for answer in answers}
        undecided = [f'"{words}"' for words in (NOT_SHOWN, POSSIBLY) if words in used]
        if undecided:
            note += (
                f" An answer of {' or '.join(undecided)} says only that the test does not reject."
            )
        notes.append(note)
    reasons = dict.fromkeys(answer.why_not_tested for answer in answers if answer.why_not_tested)
    return notes + [f"Not tested: {reason}" for reason in reasons]
