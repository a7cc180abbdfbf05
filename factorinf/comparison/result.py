"""The result of comparing two models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..aliases import IntervalMethod
from ..core.linalg import Array
from ..errors import check_alpha, checked_options
from ..inference.fit_intervals import Jackknife, wants_jackknife, widened
from ..inference.measures import MEASURES, R2, Measure
from ..inference.pvalues import normal_interval
from ..report.captions import capitalised
from ..report.hypothesis import HypothesisTest
from ..report.numbers import format_pvalue
from ..report.questions import answers_table
from ..report.summary import Facts, Summary
from ..resampling.batches import Draws
from .wording import MEANINGS, step_answers, yes_or_not_shown

_IF_NOT_REJECTED = {
    "nested": "the extra factors may add nothing",
    "same_sdf": "the factors that they do not share may add nothing",
    "both_correct": "both may be correct",
    "equal_fit": "they may fit equally well",
}
_RELATIONS = {"nonnested": "non-nested: neither contains the other", "identical": "identical"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(
    HypothesisTest,
    kind="comparison",
    renamed={
        "measure": "_measure_key",
        "facts": "_model_facts",
        "std_error": "_std_error",
        "bootstrap_ratios": "_bootstrap_ratios",
        "jackknife": "_jackknife",
    },
):
    """A :class:`HypothesisTest` of two models, A and B.

    Attributes
    ----------
    difference : float
        A's measure of fit minus B's. The better model has the higher R2 or Sharpe ratio, or the
        lower distance.
    relation : {"nested", "nonnested", "identical"}
        This is decided from the span of the factors' data, not from their names.
    measures : tuple of float
        The two models' measures, on their common dates.
    steps : dict
        Each test that was run, by name. ``pvalue`` is the largest of their p-values.
    stopped_at : str or None
        The first step that did not reject at ``alpha``; None if all did.
    alpha : float
        The level of the printed conclusion.
    nobs : int
        The number of periods that the models share.
    """

    difference: float = 0.0
    relation: str = "identical"
    measures: tuple[float, float] = (0.0, 0.0)
    steps: dict[str, HypothesisTest] = field(default_factory=dict)
    alpha: float = 0.05
    nobs: int = 0
    _measure_key: str = R2.key
    _model_facts: Sequence[tuple[str, str]] = ()  # the models, sample and options, as printed
    _std_error: float | None = None  # of the difference, if the step of equal fit was run
    _bootstrap_ratios: Array | None = None  # the bootstrap's absolute t-ratios
    _jackknife: Jackknife | None = None

    @property
    def _measure(self) -> Measure:
        return MEASURES[self._measure_key]

    @property
    def stopped_at(self) -> str | None:
        return next((name for name, step in self.steps.items() if step.pvalue > self.alpha), None)

    @checked_options
    def conf_int(
        self, alpha: float = 0.05, *, method: IntervalMethod = "jackknife"
    ) -> tuple[float, float]:
        """Return an interval for the difference between non-nested models.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        method : {"jackknife", "normal"}
            "normal" is the papers' interval, which needs a long sample and two misspecified
            models. After a comparison with ``bootstrap=``, "normal" gives the bootstrap-t
            interval, and "jackknife" widens that interval to contain the jackknife's.
        """
        if self._std_error is None:
            raise ValueError(
                "The difference has an interval only for non-nested models: use "
                'nonnested_test(a, b, null="equal_fit").'
            )
        if self._bootstrap_ratios is not None:
            cutoff = float(Draws(self._bootstrap_ratios, 0).cutoff(check_alpha(alpha)))
            margin = cutoff * self._std_error
            ends = self.difference - margin, self.difference + margin
        elif wants_jackknife(method) and self._jackknife is not None:
            return self._jackknife.interval(alpha)
        else:
            # The step has degrees of freedom only if it is a t test, from that many cosines.
            degrees = self.steps["equal_fit"].df
            cosines = degrees if isinstance(degrees, int) else 0
            ends = normal_interval(self.difference, self._std_error, alpha, cosines=cosines)
        if wants_jackknife(method):
            return widened(ends, self._jackknife, alpha)
        return ends

    @property
    def conclusion(self) -> str:
        """The verdict at level ``alpha``, in words, with any doubt that a factor is a return."""
        sentences = [self._verdict()]
        names_both = "names" in self.details and self._why_no_winner() is None
        if not self._has_one_model and not names_both:
            sentences += self._legend()
        if self._doubtful_factors:
            sentences.append(
                f"But {', '.join(self._doubtful_factors)} may not be traded, and the test would "
                "then need assets=."
            )
        return " ".join(sentences)

    @property
    def _doubtful_factors(self) -> list[str]:
        return list(self.details.get("doubtful_factors", ()))

    @property
    def _level(self) -> str:
        return f"at the {100 * self.alpha:g}% level"

    def _verdict(self) -> str:
        """Return the sentence that says which model is better, if either is shown to be."""
        if self._has_one_model:
            verb = "is" if self.stopped_at is None else "is not shown to be"
            return f"The {self._measure.name} {verb} above 0 {self._level}."
        no_winner = self._why_no_winner()
        if no_winner is not None:
            return no_winner
        better, worse = ("A", "B") if self._a_is_better else ("B", "A")
        if "names" in self.details:
            names = dict(zip("AB", self.details["names"]))
            return f"{names[better]} is better than {names[worse]} {self._level}."
        return f"Model {better} is better than model {worse} {self._level}."

    def _why_no_winner(self) -> str | None:
        """Return a sentence on why neither model is shown to be better, or None if one is."""
        if self.relation == "identical":
            return "The two sets of factors span the same space, so the models are identical."
        if self.stopped_at is not None:
            doubt = _IF_NOT_REJECTED[self.stopped_at]
            return f"Neither model is shown to be better {self._level}: {doubt}."
        if "nested" not in self.steps and "equal_fit" not in self.steps:
            return f"The test rejects {self._level}, but alone does not say which model is better."
        return None

    @property
    def _a_is_better(self) -> bool:
        """Whether A is the better model, given that the test rejects equal fit."""
        if self.relation == "nested":
            return bool(self.details["larger"] == "A")
        b_is_higher = self.difference < 0
        return not b_is_higher if self._measure.higher_is_better else b_is_higher

    def _legend(self) -> list[str]:
        """Return the sentence that gives the models' names or factors; none if they are unknown."""
        if "names" in self.details:
            name_a, name_b = self.details["names"]
            return [f"The models are {name_a} and {name_b}."]
        formulas = [text for label, text in self._model_facts if label.startswith("Model ")]
        if not formulas:
            return []
        factors_a, factors_b = (formula.rpartition("~")[2].strip() for formula in formulas)
        return [f"A is {factors_a}, and B is {factors_b}."]

    @property
    def _has_one_model(self) -> bool:
        """Whether this tests a single model's Sharpe ratio against 0."""
        labels = {label for label, _ in self._model_facts}
        return "Model A" in labels and "Model B" not in labels

    def summary(self) -> Summary:
        """Return the printed report: each step as a question with its answer, and the verdict."""
        if self._has_one_model:
            return self._summary_of_one_model()
        answers = step_answers(self.steps, self._measure, self.details.get("larger"), self.alpha)
        tables = [answers_table(answers, self.alpha)] if answers else []
        verdict = self._verdict()
        if self._doubtful_factors:
            verdict += " That holds only if every factor is traded, which is in doubt."
        paragraphs = [verdict, *self.notes, *self._assumption_notes(), *self._interval_notes()]
        facts = Facts(self._facts_of_pair())
        return Summary(self.name, [facts, *tables, *paragraphs, self._meaning()])

    def _summary_of_one_model(self) -> Summary:
        test = self.steps["nested"]
        facts = [*self._model_facts, (capitalised(self._measure.name), f"{self.difference:.4f}")]
        answer = yes_or_not_shown(f"Is the {self._measure.name} above 0?", test, self.alpha)
        table = answers_table([answer], self.alpha)
        return Summary(test.name, [Facts(facts), table, *self.notes, self._meaning()])

    def _facts_of_pair(self) -> list[tuple[str, str]]:
        if self.relation == "nested":
            relation = f"nested: {self.details['larger']} is the larger model"
        else:
            relation = _RELATIONS[self.relation]
        names = dict(zip(("Model A", "Model B"), self.details.get("names", ())))
        facts = [
            (label, f"{names[label]}: {text}" if label in names else text)
            for label, text in self._model_facts
        ]
        measure_a, measure_b = self.measures
        facts += [
            ("Relation", relation),
            (capitalised(self._measure.name), f"A {measure_a:.4f}, B {measure_b:.4f}"),
            ("Difference (A - B)", f"{self.difference:.4f}"),
        ]
        if len(self.steps) > 1:
            facts.append(("Overall p-value", format_pvalue(self.pvalue)))
        return facts

    def _meaning(self) -> str:
        """Return the paragraph that says what the measure of fit is."""
        sentences = [MEANINGS[self._measure.key]]
        # Only a comparison of traded factors has this fact.
        bias_adjusted = dict(self._model_facts).get("Bias-adjusted")
        if bias_adjusted is not None:
            sentences.append("So every factor must be an excess or long-short return.")
        if bias_adjusted == "True":
            sentences.append(
                "The bias adjustment takes off what chance adds with each factor, and can leave "
                "a negative number."
            )
        return " ".join(sentences)

    def _assumption_notes(self) -> list[str]:
        """Return the note on what the last step assumes, if it was run without the others."""
        if list(self.steps) != ["equal_fit"]:
            return []
        assumed = "the factors that the models do not share matter"
        if "Assets (N)" in dict(self._model_facts):
            assumed += ", and that the models misprice the assets"
        return [f"This test assumes that {assumed}. The sequential test checks that first."]

    def _interval_notes(self) -> list[str]:
        """Return the note on the interval for the difference, if there is one."""
        if self._jackknife is None:
            return []
        if self._jackknife.ratio_or_none is None:
            return [f"Difference: {self._jackknife.describe(self.alpha)}"]
        if self._has_bootstrap_interval:
            low, high = self.conf_int(self.alpha)
            method = "the bootstrap, widened to hold the jackknife's"
        else:
            low, high = self._jackknife.ends(self.alpha)
            method = "the jackknife, which refits with periods left out"
        note = (
            f"The {100 * (1 - self.alpha):g}% interval for the difference is "
            f"[{low:.4f}, {high:.4f}]. It is from {method}."
        )
        if self.steps["equal_fit"].pvalue <= self.alpha and low <= 0 <= high:
            note += (
                " It holds 0 although the test rejects equal fit, because it allows for the bias "
                "in the sample's difference, and the test does not."
            )
        return [note]

    @property
    def _has_bootstrap_interval(self) -> bool:
        """Whether there are enough replications for an interval at the level ``alpha``."""
        ratios = self._bootstrap_ratios
        return ratios is not None and self.alpha * (len(ratios) + 1) >= 1


def jackknife_of(comparison: Comparison) -> Jackknife | None:
    """Return the jackknife of the difference, which only the step of equal fit provides."""
    return comparison._jackknife  # noqa: SLF001


def with_names(comparison: Comparison, names: Sequence[str] | None) -> Comparison:
    """Return the comparison with the names by which its report calls the models."""
    if names is None:
        return comparison
    if isinstance(names, str) or len(names) != 2:
        raise ValueError(f'names must be two, such as ("FF3", "CAPM"); got {names!r}.')
    return replace(comparison, details=comparison.details | {"names": tuple(map(str, names))})
