"""Models side by side, as in a paper."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..comparison.footing import as_named
from ..core.linalg import Array
from ..errors import UnavailableError, check_choice, check_count, checked_options, listing
from ..models.identification import is_doubtful
from ..models.results import Results
from ..models.summaries import KIND_WORDS
from ..report import numbers as formats
from ..report.table import Table

_DOUBTFUL = (
    "Identification is doubtful in {}: a factor may be weak, so t-ratios and tests may mislead. "
    "Fieller sets remain valid."
)


class _Statistic(NamedTuple):
    label: str
    member: str  # the results have this statistic if they have this member
    value: Callable[[Any], Any]
    show: Callable[[Any], str] = "{:.3f}".format
    parts: tuple[str, ...] = ("",)  # what the frame adds to the label, for each number in a value
    note: str = ""


def _pvalue(label: str, member: str, *args: Any) -> _Statistic:
    return _Statistic(
        label, member, lambda fit: getattr(fit, member)(*args).pvalue, formats.format_pvalue
    )


def _finite_sample(label: str, member: str) -> _Statistic:
    return _Statistic(
        f"{label}, F",
        member,
        lambda fit: getattr(fit, member)(dist="f").pvalue,
        formats.format_pvalue,
        note="F marks a finite-sample p-value, which is the one to go by.",
    )


def _interval(label: str, member: str) -> _Statistic:
    return _Statistic(
        label,
        member,
        lambda fit: fit._jackknife().ends(0.05),
        lambda ends: "[{:.3f}, {:.3f}]".format(*ends),
        (", lower", ", upper"),
        "Intervals are from the jackknife.",
    )


def _member(label: str, member: str, show: Callable[[float], str] = "{:.3f}".format) -> _Statistic:
    return _Statistic(label, member, lambda fit: getattr(fit, member), show)


_STATISTICS = {
    "rsquared": _member("R2", "rsquared"),
    "rsquared_se": _member("se(R2)", "rsquared_se"),
    "r2_conf_int": _interval("R2, 95% interval", "r2_conf_int"),
    "r2_test_0": _pvalue("p(R2 = 0)", "r2_test", 0),
    "r2_test_1": _pvalue("p(R2 = 1)", "r2_test", 1),
    "r2_test_1_f": _finite_sample("p(R2 = 1)", "r2_test"),
    "hj_distance": _member("HJ distance", "hj_distance"),
    "hj_se": _member("se(distance)", "hj_se"),
    "hj_conf_int": _interval("Distance, 95% interval", "hj_conf_int"),
    "hj_test": _pvalue("p(distance = 0)", "hj_test"),
    "hj_test_f": _finite_sample("p(distance = 0)", "hj_test"),
    "qc": _Statistic("Qc", "spec_test", lambda fit: fit.spec_test().qc),
    "spec_test": _pvalue("p(Qc = 0)", "spec_test"),
    "lr_test": _pvalue("p(model)", "lr_test"),
    "grs_test": _pvalue("p(GRS)", "grs_test"),
    "nobs": _member("Observations", "nobs", "{:.0f}".format),
    "nperiods": _member("Periods", "nperiods", "{:.0f}".format),
    "nassets": _member("Assets", "nassets", "{:.0f}".format),
}


@checked_options
def table(
    models: Any,
    *,
    show: str = "t",
    kinds: str | Sequence[str] | None = None,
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
        "qc", "spec_test", "lr_test", "grs_test", "nobs", "nperiods" and "nassets". By default, all
        that any of the models has. Those that end in "_f" are finite-sample p-values. A model
        whose identification is doubtful is marked in a last row, whichever are chosen.
    title : str
        The caption.

    Returns
    -------
    Table
        Its ``to_frame()`` has the scaled, unrounded values, by term and statistic.
    """
    fits = as_named(models, "M")
    strangers = [name for name, fit in fits.items() if not isinstance(fit, Results)]
    if strangers or not fits:
        raise ValueError(
            f"table takes the results of .fit(), which {listing(strangers) or '[]'} is not."
        )
    check_choice("show", show, ("t", "se"))
    if not isinstance(scale, numbers.Real) or not 0 < scale < np.inf:
        raise ValueError(f"scale must be a positive number, such as 100; got {scale!r}.")
    digits = None if digits is None else check_count("digits", digits, 0)
    chosen: list[Any] = (
        [kinds] if kinds is None or isinstance(kinds, str) else list(dict.fromkeys(kinds))
    )
    chosen = chosen or [None]
    lines = ["estimate", *(show if kind is None else f"{show} {kind}" for kind in chosen)]
    terms = list(dict.fromkeys(term for fit in fits.values() for term in fit.params.index))
    terms.sort(key=lambda term: term != "Intercept")
    index = pd.MultiIndex.from_product([terms, lines], names=["term", "statistic"])
    values, lasts = {}, {}
    for name, fit in fits.items():
        versions = [_with_kind(fit, kind, name) for kind in chosen]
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
    footer, below_rows = {}, _chosen_statistics(statistics, fits)
    for statistic in below_rows:
        row = [_figure(statistic, fit, name, reasons) for name, fit in fits.items()]
        for i, part in enumerate(statistic.parts):
            footer["fit", statistic.label + part] = [numbers[i] for numbers, _ in row]
        rows.append([statistic.label, *[""] * (stubs - 1), *(text for _, text in row)])
    doubtful = [name for name, fit in fits.items() if is_doubtful(fit)]
    if doubtful:
        marks = ("doubtful" * (name in doubtful) for name in fits)
        rows.append(["Identification", *[""] * (stubs - 1), *marks])
        reasons[_DOUBTFUL.format(", ".join(doubtful))] = None
    if footer:
        below = pd.DataFrame(list(footer.values()), pd.MultiIndex.from_tuples(footer), list(fits))
        frame = pd.concat([frame, below.rename_axis(index.names)])
    legend = " ".join(dict.fromkeys(own.note for own in below_rows if own.note))
    notes = [_note(fits, chosen, show, scale, stars), legend, *reasons]
    return Table([[*[""] * stubs, *fits]], rows, frame, title, notes, [len(index)], stubs)


def _with_kind(fit: Any, kind: str | None, name: str) -> Any:
    if kind is None or kind == getattr(fit, "cov_type", None):
        return fit
    if not hasattr(fit, "get_robustcov_results"):
        raise ValueError(f"{name} has no covariance kind {kind!r}. Leave kinds out.")
    return fit.get_robustcov_results(kind)


def _formatter(values: list[float], digits: int | None) -> Callable[[float], str]:
    """One number of decimals for the whole table."""
    if digits is not None:
        return lambda value: f"{value:.{digits}f}"
    return dict(zip(values, formats.format_numbers(values, 3))).__getitem__


def _cells(
    values: pd.DataFrame, last: Any, show: str, write: Callable[[float], str], stars: bool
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


def _has(fit: Any, statistic: _Statistic) -> bool:
    return hasattr(type(fit), statistic.member) or statistic.member in vars(fit)


def _chosen_statistics(keys: Sequence[str] | None, fits: dict[str, Any]) -> list[_Statistic]:
    if keys is None:
        return [own for own in _STATISTICS.values() if any(_has(fit, own) for fit in fits.values())]
    keys = [keys] if isinstance(keys, str) else keys
    return [_STATISTICS[check_choice("statistics", key, list(_STATISTICS))] for key in keys]


def _figure(
    statistic: _Statistic, fit: Any, name: str, reasons: dict[str, None]
) -> tuple[Array, str]:
    missing = np.full(len(statistic.parts), np.nan)
    if not _has(fit, statistic):
        return missing, ""
    try:
        value = statistic.value(fit)
    except UnavailableError as error:
        reasons[f"Not available for {name}: {error}"] = None
        return missing, "n/a"
    return np.atleast_1d(value), statistic.show(value)


def _note(fits: dict[str, Any], kinds: list[Any], show: str, scale: float, stars: bool) -> str:
    def own(fit: Any) -> str:
        lags = getattr(fit, "maxlags", 0)
        words = [KIND_WORDS.get(fit.cov_type, fit.cov_type)] * (kinds == [None])
        if getattr(fit, "_is_true_and_elliptical", False) and {None, fit.cov_type} & set(kinds):
            words.append(f"elliptical data with kappa = {fit.kappa:g}")
        return ", ".join(words + [f"{lags} Newey-West lags"] * bool(lags))

    groups: dict[str, list[str]] = {}
    for name, fit in fits.items():
        groups.setdefault(own(fit), []).append(name)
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
        by = f", by the {KIND_WORDS.get(kinds[-1], kinds[-1])} errors" * (len(kinds) > 1)
        note += f" * p < 0.10, ** p < 0.05, *** p < 0.01{by}."
    return note
