"""Models side by side, as in a paper."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ..aliases import CovType, Names
from ..errors import UnavailableError, check_choice, check_count, checked_options, listing
from ..inference.interfaces import Column, Fit, as_named, column_of
from ..inference.lags import lags_in_note
from ..inference.statistics import KNOWN, Statistic
from ..models.shared.summaries import KIND_WORDS
from ..report import numbers as formats
from ..report.table import Table

_STYLES: dict[str, Callable[..., str]] = {
    "number": "{:.3f}".format,
    "pvalue": formats.format_pvalue,
    "count": "{:.0f}".format,
    "interval": "[{:.3f}, {:.3f}]".format,
}
_DOUBTFUL = (
    "Identification is doubtful in {}: a factor may be weak, so t-ratios and tests may mislead. "
    "Fieller sets remain valid."
)


@checked_options
def table(
    models: Mapping[str, Fit] | Iterable[Fit] | Fit,
    *,
    show: Literal["t", "se"] = "t",
    kinds: CovType | Sequence[CovType] | None = None,
    stars: bool = False,
    scale: float = 1.0,
    digits: int | None = None,
    labels: Mapping[str, str] | None = None,
    statistics: Sequence[str] | None = None,
    title: str = "",
) -> Table:
    """Set fitted models side by side, in the style of Kan, Robotti and Shanken's Tables 1 and 2.

    Parameters
    ----------
    models : dict or list
        Results of any model, by name.
    show : {"t", "se"}
        What stands in parentheses under each estimate: t-ratios or standard errors.
    kinds : str or list of str, optional
        Covariance kinds, one row for each, such as ``["fm", "shanken", "misspec"]``. By default,
        each model's own.
    stars : bool
        Mark estimates significant at 10%, 5% and 1%, by the last of ``kinds``.
    scale : float
        Multiplies estimates and standard errors: 100 for percent.
    digits : int, optional
        Decimals of the estimates and standard errors. By default, enough to read them.
    labels : dict, optional
        Names to print in place of the terms'.
    statistics : list of str, optional
        The rows below the estimates, from "rsquared", "rsquared_se", "r2_conf_int", "r2_test_0",
        "r2_test_1", "r2_test_1_f", "hj_distance", "hj_se", "hj_conf_int", "hj_test", "hj_test_f",
        "qc", "spec_test", "lr_test", "grs_test", "pricing_test", "nobs", "nperiods" and "nassets".
        By default, all that any of the models has. Those that end in "_f" are finite-sample
        p-values. A model whose identification is doubtful is marked in a last row, whichever are
        chosen.
    title : str
        The caption.

    Returns
    -------
    Table
        Its ``to_frame()`` has the scaled, unrounded values, by term and statistic.
    """
    fits = as_named(models, "M")
    strangers = [name for name, fit in fits.items() if not isinstance(fit, Fit)]
    if strangers or not fits:
        raise ValueError(
            f"table takes the results of .fit(), which {listing(strangers) or '[]'} is not."
        )
    check_choice("show", show, ("t", "se"))
    if not isinstance(scale, numbers.Real) or not 0 < scale < np.inf:
        raise ValueError(f"scale must be a positive number, such as 100; got {scale!r}.")
    digits = None if digits is None else check_count("digits", digits, 0)
    chosen: list[CovType | None] = (
        [kinds] if kinds is None or isinstance(kinds, str) else list(dict.fromkeys(kinds))
    )
    chosen = chosen or [None]
    lines = ["estimate", *(show if kind is None else f"{show} {kind}" for kind in chosen)]
    terms = list(dict.fromkeys(term for fit in fits.values() for term in fit.params.index))
    terms.sort(key=lambda term: term != "Intercept")
    index = pd.MultiIndex.from_product([terms, lines], names=["term", "statistic"])
    columns, values, lasts = {name: column_of(fit) for name, fit in fits.items()}, {}, {}
    for name, fit in fits.items():
        versions = [_with_kind(fit, columns[name], kind, name) for kind in chosen]
        under = [own.tvalues if show == "t" else own.bse * scale for own in versions]
        values[name] = pd.DataFrame(dict(zip(lines, [fit.params * scale, *under])))
        lasts[name] = versions[-1]
    in_units = lines if show == "se" else lines[:1]
    write = _formatter(
        [x for own in values.values() for x in own[in_units].to_numpy().flat], digits
    )
    cells = {name: _cells(values[name], lasts[name], show, write, stars) for name in fits}
    frame = pd.DataFrame(
        {name: own.reindex(terms).to_numpy().ravel() for name, own in values.items()}, index
    )
    names = {term: str((labels or {}).get(term, term)) for term in terms}
    rows = [
        [
            names[term] if line == "estimate" else "",
            *[line.replace("estimate", "")] * (len(chosen) > 1),
            *(own.get((term, line), "") for own in cells.values()),
        ]
        for term, line in index
    ]
    stubs, reasons = 1 + (len(chosen) > 1), {}
    footer, below_rows = {}, _chosen_statistics(statistics, columns.values())
    for statistic in below_rows:
        row = [_figure(statistic, own, name, reasons) for name, own in columns.items()]
        for i, part in enumerate((", lower", ", upper") if statistic.style == "interval" else [""]):
            footer["fit", statistic.label + part] = [numbers[i] for numbers, _ in row]
        rows.append([statistic.label, *[""] * (stubs - 1), *(text for _, text in row)])
    doubtful = [name for name, own in columns.items() if own.doubts()]
    if doubtful:
        marks = ("doubtful" * (name in doubtful) for name in fits)
        rows.append(["Identification", *[""] * (stubs - 1), *marks])
        reasons[_DOUBTFUL.format(", ".join(doubtful))] = None
    if footer:
        below = pd.DataFrame(list(footer.values()), pd.MultiIndex.from_tuples(footer), list(fits))
        frame = pd.concat([frame, below.rename_axis(index.names)])
    legend = " ".join(dict.fromkeys(own.note for own in below_rows if own.note))
    notes = [_note(columns, chosen, show, scale, stars), legend, *reasons]
    notes += dict.fromkeys(note for own in columns.values() for note in own.cautions)
    return Table([[*[""] * stubs, *fits]], rows, frame, title, notes, [len(index)], stubs)


def _with_kind(fit: Fit, column: Column, kind: CovType | None, name: str) -> Fit:
    if kind is None or kind == column.cov_type:
        return fit
    if column.with_covariance is None:
        raise ValueError(f"{name} has no covariance kind {kind!r}. Leave kinds out.")
    return column.with_covariance(kind)


def _formatter(values: list[float], digits: int | None) -> Callable[[float], str]:
    """One number of decimals for the whole table."""
    if digits is not None:
        return lambda value: f"{value:.{digits}f}"
    return dict(zip(values, formats.format_numbers(values, 3))).__getitem__


def _cells(
    values: pd.DataFrame, last: Fit, show: str, write: Callable[[float], str], stars: bool
) -> dict[tuple[str, str], str]:
    """One model's printed cells, by term and line. ``last`` is the fit that earns the stars."""
    cells = {}
    for (term, row), error, pvalue in zip(values.iterrows(), last.bse, last.pvalues):
        marks = formats.stars(pvalue) if stars and error else ""
        cells[term, "estimate"] = write(row["estimate"]) + marks
        for line, value in row.iloc[1:].items():
            text = f"{value:.2f}" if show == "t" else write(value)
            cells[term, line] = f"({text})" if error else "fixed"
    return cells


def _chosen_statistics(keys: Names, columns: Iterable[Column]) -> list[Statistic]:
    present = [statistic for column in columns for statistic in column.statistics]
    ordered = sorted(dict.fromkeys(KNOWN + present), key=lambda own: own.style == "count")
    if keys is None:
        return [own for own in ordered if own in present]
    by_key = {own.key: own for own in ordered}
    keys = [keys] if isinstance(keys, str) else keys
    return [by_key[check_choice("statistics", key, list(by_key))] for key in keys]


def _figure(
    statistic: Statistic, column: Column, name: str, reasons: dict[str, None]
) -> tuple[Sequence[float], str]:
    if statistic not in column.statistics:
        return (np.nan, np.nan), ""
    try:
        values = np.atleast_1d(column.statistics[statistic]()).tolist()
    except UnavailableError as error:
        reasons[f"Not available for {name}: {error}"] = None
        return (np.nan, np.nan), "n/a"
    return values, _STYLES[statistic.style](*values)


def _note(
    columns: dict[str, Column], kinds: list[CovType | None], show: str, scale: float, stars: bool
) -> str:
    def own(column: Column) -> str:
        words = [KIND_WORDS.get(column.cov_type, column.cov_type)] * (kinds == [None])
        if column.kappa is not None and {None, column.cov_type} & set(kinds):
            words.append(f"elliptical data with kappa = {column.kappa:g}")
        return ", ".join(words + lags_in_note(column.long_run))

    groups: dict[str, list[str]] = {}
    for name, column in columns.items():
        groups.setdefault(own(column), []).append(name)
    parts = [KIND_WORDS.get(kind, kind) for kind in kinds if kind is not None]
    parts += [
        words if len(groups) == 1 else f"{words} for {', '.join(names)}"
        for words, names in groups.items()
        if words
    ]
    note = (
        f"In parentheses, {'t-ratios' if show == 't' else 'standard errors'}: {'; '.join(parts)}."
    )
    if scale != 1:
        note += f" Estimates are multiplied by {scale:g}."
    if stars:
        by = f", by the {KIND_WORDS.get(str(kinds[-1]), kinds[-1])} errors" * (len(kinds) > 1)
        note += f" * p < 0.10, ** p < 0.05, *** p < 0.01{by}."
    return note
