"""The automatic notes under a table of models: their samples, standard errors and scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..aliases import CovType
from ..inference.interfaces import Column
from ..inference.lags import lags_in_note
from ..inference.table_rows import Statistic
from ..models.shared.summaries import KIND_WORDS
from ..report.captions import grouped, scale_notes
from ..report.escape import typeset

# The kinds whose row labels, such as "t fm", the note has to explain.
_ABBREVIATED = ("fm", "jw", "misspec")


def facts_by_label(columns: Mapping[str, Column]) -> dict[str, dict[str, str]]:
    """Return, for each fact such as the weight, its value in each model that has it."""
    facts: dict[str, dict[str, str]] = {}
    for name, column in columns.items():
        for label, value in column.facts.items():
            facts.setdefault(label, {})[name] = value
    return facts


def facts_note(facts: Mapping[str, Mapping[str, str]], nmodels: int) -> str:
    """Return a sentence for each fact, such as "Weight: ols for CAPM; gls for FF3."."""
    template = " ".join(f"{label}: {{}}." for label in facts)
    values = ["; ".join(grouped(by_model, nmodels)) for by_model in facts.values()]
    return typeset(template, *values)


def scaling_notes(
    columns: Mapping[str, Column],
    scale: float,
    has_estimates: bool,
    show: str,
    statistics: Sequence[Statistic],
) -> list[str]:
    """Return any note on which of the table's numbers are multiplied by ``scale``."""
    scaled = []
    if has_estimates:
        scaled.append("estimates")
        if show == "se":
            scaled.append("errors")
    if any(statistic.style == "return" for statistic in statistics):
        scaled.append("the mean pricing error" if has_estimates else "pricing errors")
    if not scaled:
        return []
    are_returns = all(column.are_returns for column in columns.values())
    return scale_notes(scale, " and ".join(scaled).capitalize(), are_returns)


def explanations(
    columns: Mapping[str, Column], shown: Mapping[str, Mapping[Statistic, float]]
) -> list[str]:
    """Return the models' notes on the rows shown. A note names its models, unless all have it."""
    models_by_note: dict[str, list[str]] = {}
    for name, column in columns.items():
        if column.explain is not None:
            for note in column.explain(shown[name]):
                models_by_note.setdefault(note, []).append(name)
    notes = []
    for note, names in models_by_note.items():
        if len(names) == len(columns):
            notes.append(typeset(note))
        else:
            placeholders = ", ".join(["{}"] * len(names))
            notes.append(typeset(f"{placeholders}: {note}", *names))
    return notes


def errors_note(
    columns: Mapping[str, Column], kinds: Sequence[CovType | None], show: str, stars: bool
) -> str:
    """Return the note on what stands in parentheses, and on any stars."""
    has_several_kinds = len(kinds) > 1
    phrases = []
    for kind in kinds:
        if kind is None:
            continue
        phrase = KIND_WORDS.get(kind, kind)
        if has_several_kinds and kind in _ABBREVIATED:
            phrase += f" ({kind})"
        phrases.append(phrase)
    options = {name: _covariance_options(column, kinds) for name, column in columns.items()}
    phrases += grouped(options, len(columns))

    template = f"In parentheses, {'t-ratios' if show == 't' else 'standard errors'}: {{}}."
    if stars:
        template += " * p < 0.10, ** p < 0.05, *** p < 0.01"
        if has_several_kinds:
            template += f", by the {KIND_WORDS.get(str(kinds[-1]), kinds[-1])} errors"
        template += "."
    return typeset(template, "; ".join(phrases))


def _covariance_options(column: Column, kinds: Sequence[CovType | None]) -> str:
    """Describe what ``kinds`` leaves unsaid about one model's standard errors."""
    phrases = []
    if list(kinds) == [None]:
        phrases.append(KIND_WORDS.get(column.cov_type, column.cov_type))
    shows_fitted_kind = None in kinds or column.cov_type in kinds
    if column.kappa is not None and shows_fitted_kind:
        phrases.append(f"elliptical data with kappa = {column.kappa:g}")
    return ", ".join(phrases + lags_in_note(column.long_run))
