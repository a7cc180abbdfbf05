"""The words of a comparison's report: a question for each step, and what each measure means."""

from __future__ import annotations

from collections.abc import Mapping

from ..inference.measures import HJ, R2, SHARPE, Measure
from ..report.captions import capitalised
from ..report.hypothesis import HypothesisTest
from ..report.questions import NOT_SHOWN, Answer

MEANINGS = {
    R2.key: "R2 is the share of the spread in the assets' mean returns that a model explains, so "
    "higher is better.",
    HJ.key: "The Hansen-Jagannathan (HJ) distance measures a model's largest pricing error on any "
    "portfolio of the assets, so lower is better.",
    SHARPE.key: "A model's squared Sharpe ratio is per period, and is that of the best portfolio "
    "of its factors.",
}


def yes_or_not_shown(question: str, test: HypothesisTest, level: float) -> Answer:
    """Return the answer to a question to which a rejection says yes."""
    words = "yes" if test.pvalue <= level else NOT_SHOWN
    return Answer(question, words, test.distribution, test)


def step_answers(
    steps: Mapping[str, HypothesisTest], measure: Measure, larger: str | None, level: float
) -> list[Answer]:
    """Return each step's question and answer. ``larger`` is the larger of nested models, A or B."""
    if measure == SHARPE:
        improve = "raise the Sharpe ratio"
        is_one_better = "is one Sharpe ratio higher?"
    else:
        improve = "improve the fit"
        is_one_better = "does one model fit better?"
    # The last step means something only if those before it reject.
    last_question = f"If so, {is_one_better}" if len(steps) > 1 else capitalised(is_one_better)
    questions = {
        "nested": f"Do {larger}'s extra factors {improve}?",
        "same_sdf": "Do the factors that they do not share matter?",
        "both_correct": "Does either model misprice the assets?",
        "equal_fit": last_question,
    }
    return [yes_or_not_shown(questions[name], test, level) for name, test in steps.items()]
