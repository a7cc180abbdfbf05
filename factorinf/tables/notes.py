"""What a referee needs to know of a table's models, in its notes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..aliases import CovType
from ..inference.interfaces import Column
from ..inference.lags import lags_in_note
from ..inference.table_rows import Statistic
from ..models.shared.summaries import KIND_WORDS
from ..report.captions import grouped
from ..report.escape import typeset

_ABBREVIATED = ("fm", "jw", "misspec")


def facts_by_label(columns: Mapping[str, Column]) -> dict[str, dict[str, str]]:
    """For each fact, such as the weight, its value in each model that has it."""
    found: dict[str, dict[str, str]] = {}
    for name, column in columns.items():
        for label, value in column.facts.items():
            found.setdefault(label, {})[name] = value
    return found


def facts_note(facts: Mapping[str, Mapping[str, str]], count: int) -> str:
    parts = [(label, "; ".join(grouped(values, count))) for label, values in facts.items()]
    return typeset(" ".join(f"{label}: {{}}." for label, _ in parts), *(own for _, own in parts))


def explanations(
    columns: Mapping[str, Column], shown: Mapping[str, Mapping[Statistic, float]]
) -> list[str]:
    """Return each model's notes on the rows shown. One that not all models share names its own."""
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
            places = ", ".join(["{}"] * len(names))
            notes.append(typeset(f"{places}: {note}", *names))
    return notes


def errors_note(
    columns: Mapping[str, Column], kinds: Sequence[CovType | None], show: str, stars: bool
) -> str:
    def own(column: Column) -> str:
        words = [KIND_WORDS.get(column.cov_type, column.cov_type)] * (list(kinds) == [None])
        if column.kappa is not None and {None, column.cov_type} & set(kinds):
            words.append(f"elliptical data with kappa = {column.kappa:g}")
        return ", ".join(words + lags_in_note(column.long_run))

    parts = [
        KIND_WORDS.get(kind, kind) + f" ({kind})" * (len(kinds) > 1 and kind in _ABBREVIATED)
        for kind in kinds
        if kind is not None
    ]
    parts += grouped({name: own(column) for name, column in columns.items()}, len(columns))
    note = f"In parentheses, {'t-ratios' if show == 't' else 'standard errors'}: {{}}."
    if stars:
        by = f", by the {KIND_WORDS.get(str(kinds[-1]), kinds[-1])} errors" * (len(kinds) > 1)
        note += f" * p < 0.10, ** p < 0.05, *** p < 0.01{by}."
    return typeset(note, "; ".join(parts))
