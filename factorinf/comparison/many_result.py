"""The result of testing one model against many."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..inference.measures import R2
from ..report.hypothesis import HypothesisTest
from ..report.numbers import format_pvalue
from ..report.questions import LEVEL, answers_table
from ..report.summary import Facts, Summary
from .wording import MEANINGS, yes_or_not_shown


@dataclass(frozen=True, eq=False, repr=False)
class MultipleTest(
    HypothesisTest,
    kind="multiple test",
    renamed={"measure": "_measure_key", "facts": "_model_facts", "rivals": "_rivals_by_step"},
):
    """The :class:`HypothesisTest` that :func:`multiple_test` returns, which prints each step."""

    _measure_key: str = R2.key
    _model_facts: Sequence[tuple[str, str]] = ()  # the models, sample and options, as printed
    _rivals_by_step: dict[str, list[str]] = field(default_factory=dict)

    def summary(self) -> Summary:
        """Return the printed report: a question for each group of rivals, and the conclusion."""
        steps = self.details["steps"]
        facts = Facts([*self._model_facts, ("Overall p-value", format_pvalue(self.pvalue))])
        if not steps:
            return Summary(self.name, [facts, "No rival can fit better.", *self.notes])
        level = LEVEL / len(steps)
        answers = [
            yes_or_not_shown(_question(step, self._rivals_by_step[step]), test, level)
            for step, test in steps.items()
        ]
        paragraphs = [self._conclusion()]
        if len(steps) > 1:
            paragraphs.append(
                "There are two questions, so each is asked at half that level, and the overall "
                "p-value is twice the smaller one (Bonferroni's rule)."
            )
        paragraphs += [MEANINGS[self._measure_key], *self.notes]
        return Summary(self.name, [facts, answers_table(answers, level), *paragraphs])

    def _conclusion(self) -> str:
        level = f"at the {100 * LEVEL:g}% level"
        if self.pvalue <= LEVEL:
            return f"At least one rival is better than the benchmark {level}."
        return f"No rival is shown to be better than the benchmark {level}."


def _question(step: str, rivals: Sequence[str]) -> str:
    names = ", ".join(rivals)
    if step == "nested":
        return f"Do the extra factors of {names} improve the fit?"
    if len(rivals) == 1:
        return f"Does {names} fit better?"
    return f"Does any of {names} fit better?"
