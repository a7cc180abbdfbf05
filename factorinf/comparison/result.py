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
from ..report.hypothesis import HypothesisTest, table_of_tests
from ..report.numbers import format_pvalue
from ..report.summary import Facts, Summary
from ..resampling.batches import Draws

_STEP_LABELS = {
    "nested": "Extra factors add nothing",
    "same_sdf": "Same SDF",
    "both_correct": "Both models correct",
    "equal_fit": "Equal fit",
}
_IF_NOT_REJECTED = {
    "nested": "the extra factors may add nothing",
    "same_sdf": "the two may imply the same SDF",
    "both_correct": "both may be correct",
    "equal_fit": "they may fit equally well",
}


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
        """The verdict at level ``alpha``, in a sentence."""
        level = f"at the {100 * self.alpha:g}% level"
        if self._has_one_model:
            verb = "is" if self.stopped_at is None else "is not shown to be"
            return f"The {self._measure.name} {verb} above 0 {level}."

        no_winner = self._why_no_winner(level)
        if no_winner is not None:
            return no_winner + self._legend()
        better, worse = ("A", "B") if self._a_is_better else ("B", "A")
        if "names" in self.details:
            names = dict(zip("AB", self.details["names"]))
            return f"{names[better]} is better than {names[worse]} {level}."
        return f"Model {better} is better than model {worse} {level}." + self._legend()

    def _why_no_winner(self, level: str) -> str | None:
        """Return a sentence on why neither model is shown to be better, or None if one is."""
        if self.relation == "identical":
            return "The two sets of factors span the same space, so the models are identical."
        if self.stopped_at is not None:
            doubt = _IF_NOT_REJECTED[self.stopped_at]
            return f"Neither model is shown to be better {level}: {doubt}."
        if "nested" not in self.steps and "equal_fit" not in self.steps:
            return f"This null is rejected {level}; that alone does not say which model is better."
        return None

    @property
    def _a_is_better(self) -> bool:
        """Whether A is the better model, given that the test rejects equal fit."""
        if self.relation == "nested":
            return bool(self.details["larger"] == "A")
        b_is_higher = self.difference < 0
        return not b_is_higher if self._measure.higher_is_better else b_is_higher

    def _legend(self) -> str:
        """Return a sentence to follow a verdict, which gives the models' names or factors."""
        if "names" in self.details:
            name_a, name_b = self.details["names"]
            return f" The models are {name_a} and {name_b}."
        formulas = [text for label, text in self._model_facts if label.startswith("Model ")]
        if not formulas:
            return ""
        factors_a, factors_b = (formula.rpartition("~")[2].strip() for formula in formulas)
        return f" A is {factors_a}, and B is {factors_b}."

    @property
    def _has_one_model(self) -> bool:
        """Whether this tests a single model's Sharpe ratio against 0."""
        labels = {label for label, _ in self._model_facts}
        return "Model A" in labels and "Model B" not in labels

    def summary(self) -> Summary:
        """Return the printed report: the models' relation, each step and the conclusion."""
        if self._has_one_model:
            return self._summary_of_one_model()
        facts = Facts(self._facts_of_pair())
        steps = {_STEP_LABELS[name]: step for name, step in self.steps.items()}
        tables = [table_of_tests(steps)] if steps else []
        return Summary(
            self.name, [facts, *tables, self.conclusion, *self._interval_notes(), *self.notes]
        )

    def _summary_of_one_model(self) -> Summary:
        # str.capitalize would put "Sharpe" in lower case.
        label = self._measure.name[0].upper() + self._measure.name[1:]
        facts = [*self._model_facts, (label, f"{self.difference:.4f}"), *self._facts()]
        return Summary(self.steps["nested"].name, [Facts(facts), self.conclusion, *self.notes])

    def _facts_of_pair(self) -> list[tuple[str, str]]:
        if self.relation == "nested":
            relation = f"nested: {self.details['larger']} is the larger model"
        else:
            relation = self.relation.replace("nonnested", "non-nested")
        names = dict(zip(("Model A", "Model B"), self.details.get("names", ())))
        model_facts = [
            (label, f"{names[label]}: {text}" if label in names else text)
            for label, text in self._model_facts
        ]
        return [
            *model_facts,
            ("Relation", relation),
            (self._measure.name, f"A {self.measures[0]:.4f}, B {self.measures[1]:.4f}"),
            ("Difference (A - B)", f"{self.difference:.4f}"),
            ("P-value", format_pvalue(self.pvalue)),
        ]

    def _interval_notes(self) -> list[str]:
        """Return the note on the jackknife interval for the difference, if there is one."""
        if self._jackknife is None:
            return []
        line = f"Difference: {self._jackknife.describe(self.alpha, 4)}"
        if self._jackknife.ratio_or_none is None:
            return [line]
        low, high = self._jackknife.ends(self.alpha)
        if self.steps["equal_fit"].pvalue <= self.alpha and low <= 0 <= high:
            line += (
                ". It holds 0 although the test rejects equal fit, because it allows for the bias "
                "in the sample's difference, and the test does not"
            )
        return [line + "."]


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
