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

STEP_LABELS = {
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
        "facts": "_setting",
        "std_error": "_error",
        "bootstrap_ratios": "_ratios",
        "jackknife": "_jackknife",
    },
):
    """A :class:`HypothesisTest` of two models, A and B.

    Attributes
    ----------
    difference : float
        A's measure less B's. A higher R2 or Sharpe ratio is better, and a lower distance.
    relation : {"nested", "nonnested", "identical"}
        Decided from the span of the factors' data.
    measures : tuple of float
        The two models' measures, on their common dates.
    steps : dict
        Each test that was run, by name. ``pvalue`` is the largest of theirs.
    stopped_at : str or None
        The first step that did not reject at ``alpha``; None if all did.
    alpha : float
    nobs : int
    """

    difference: float = 0.0
    relation: str = "identical"
    measures: tuple[float, float] = (0.0, 0.0)
    steps: dict[str, HypothesisTest] = field(default_factory=dict)
    alpha: float = 0.05
    nobs: int = 0
    _measure_key: str = R2.key
    _setting: Sequence[tuple[str, str]] = ()
    _error: float | None = None  # of the difference, where a step needed it
    _ratios: Array | None = None  # the bootstrap's absolute t-ratios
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
            One less the confidence level.
        method : {"jackknife", "normal"}
            "normal" is the papers' interval, which needs a long sample and two wrong models. After
            ``bootstrap=`` it is the bootstrap-t interval, which "jackknife" widens to hold its own.
        """
        if self._error is None:
            raise ValueError(
                "The difference has an interval only for non-nested models: use "
                'nonnested_test(a, b, null="equal_fit").'
            )
        if self._ratios is not None:
            margin = float(Draws(self._ratios, 0).cutoff(check_alpha(alpha))) * self._error
            ends = self.difference - margin, self.difference + margin
        elif wants_jackknife(method) and self._jackknife is not None:
            return self._jackknife.interval(alpha)
        else:
            degrees = self.steps["equal_fit"].df  # only a t test, from cosines, has any
            cosines = degrees if isinstance(degrees, int) else 0
            ends = normal_interval(self.difference, self._error, alpha, cosines=cosines)
        return widened(ends, self._jackknife, alpha) if wants_jackknife(method) else ends

    @property
    def conclusion(self) -> str:
        """The verdict at level ``alpha``, in a sentence."""
        level = f"at the {100 * self.alpha:g}% level"
        if self._is_alone:
            verdict = "is" if self.stopped_at is None else "is not shown to be"
            return f"The {self._measure.name} {verdict} above 0 {level}."
        names = dict(zip("AB", self.details.get("names") or ("model A", "model B")))
        if self.relation == "identical":
            verdict = "The two sets of factors span the same space, so the models are identical."
        elif self.stopped_at is not None:
            verdict = f"Neither model is shown to be better {level}: {self._doubt}."
        elif not {"nested", "equal_fit"} & set(self.steps):
            verdict = (
                f"This null is rejected {level}; that alone does not say which model is better."
            )
        else:
            better = "AB"[(self.difference < 0) == self._measure.higher_is_better]
            better = self.details["larger"] if self.relation == "nested" else better
            verdict = f"{names[better]} is better than {names['AB'[better == 'A']]} {level}."
            if "names" in self.details:
                return verdict
            verdict = "M" + verdict[1:]
        if "names" in self.details:
            return f"{verdict} The models are {names['A']} and {names['B']}."
        sides = [
            text.rpartition("~")[2].strip() for key, text in self._setting if key[:6] == "Model "
        ]
        return verdict + " A is {}, and B is {}.".format(*sides) if sides else verdict

    @property
    def _is_alone(self) -> bool:
        """Whether one model is tested against none."""
        labels = {label for label, _ in self._setting}
        return "Model A" in labels and "Model B" not in labels

    @property
    def _doubt(self) -> str:
        return _IF_NOT_REJECTED[str(self.stopped_at)]

    def summary(self) -> Summary:
        """Return the printed block: the relation, each step and the conclusion."""
        if self._is_alone:
            name = self._measure.name[0].upper() + self._measure.name[1:]
            facts = [*self._setting, (name, f"{self.difference:.4f}"), *self._facts()]
            return Summary(self.steps["nested"].name, [Facts(facts), self.conclusion, *self.notes])
        relation = self.relation.replace("nonnested", "non-nested")
        if self.relation == "nested":
            relation = f"nested: {self.details['larger']} is the larger model"
        values = f"A {self.measures[0]:.4f}, B {self.measures[1]:.4f}"
        names = dict(zip(("Model A", "Model B"), self.details.get("names", ())))
        setting = [
            (key, f"{names[key]}: {text}" if key in names else text) for key, text in self._setting
        ]
        facts = [*setting, ("Relation", relation), (self._measure.name, values)]
        facts += [("Difference (A - B)", f"{self.difference:.4f}")]
        facts += [("P-value", format_pvalue(self.pvalue))]
        steps = {STEP_LABELS[name]: step for name, step in self.steps.items()}
        table = [table_of_tests(steps)] if steps else []
        return Summary(
            self.name, [Facts(facts), *table, self.conclusion, *self._range, *self.notes]
        )

    @property
    def _range(self) -> list[str]:
        if self._jackknife is None:
            return []
        line = f"Difference: {self._jackknife.describe(self.alpha, 4)}"
        if self._jackknife.found is None:
            return [line]
        low, high = self._jackknife.ends(self.alpha)
        if self.steps["equal_fit"].pvalue <= self.alpha and low <= 0 <= high:
            line += (
                ". It holds 0 although the test rejects equal fit, because it allows for the bias "
                "in the sample's difference, and the test does not"
            )
        return [line + "."]


def jackknife_of(comparison: Comparison) -> Jackknife | None:
    return comparison._jackknife  # noqa: SLF001


def named(comparison: Comparison, names: Sequence[str] | None) -> Comparison:
    """With its models' names, which its conclusion then uses."""
    if names is None:
        return comparison
    if isinstance(names, str) or len(names) != 2:
        raise ValueError(f'names must be two, such as ("FF3", "CAPM"); got {names!r}.')
    return replace(comparison, details=comparison.details | {"names": tuple(map(str, names))})
