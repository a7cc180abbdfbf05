"""The alphas of several models on several sets of assets, as in Fama and French (2015, Table 5)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..aliases import Data, Names, Subset
from ..data.samples.sample import Sample
from ..errors import UnavailableError, check_choice, check_count, check_flag, refuse_unknown
from ..inference.interfaces import column_of
from ..inference.lags import lags_in_note
from ..models.factor_regression import FactorRegressionResults
from ..models.factor_regression.residual_cautions import ResidualCautions
from ..report.captions import (
    Notes,
    captioned,
    check_scale,
    return_frequency,
    scale_notes,
    shared_frequency,
)
from ..report.escape import latex_text, one_line, typeset
from ..report.markup import Latex
from ..report.numbers import format_numbers, format_pvalue
from ..report.table import Table
from .alpha_panels import (
    BUILDING_OPTIONS,
    AssetSets,
    Models,
    Panels,
    have_same_assets,
    panels_of,
    sample_of,
)

#: A row of the table: the name of its set of assets, and of its model.
Row = tuple[str, str]


class _Heading(NamedTuple):
    """A column's label, and the sentences that explain it."""

    label: str
    notes: Sequence[str] = ()


_A = Latex("$A$")
_ALPHA = Latex("$a$")
_DEVIATION = Latex("$d$")
_STANDARD_ERROR = Latex("$s$")
_SHARPE2_ALPHAS = Latex(r"$\mathrm{Sh}^2(a)$", "Sh2(a)")
_SHARPE2_FACTORS = Latex(r"$\mathrm{Sh}^2(f)$", "Sh2(f)")

_GRS_NOTE = "GRS is Gibbons, Ross and Shanken's test that all the alphas are 0."
_SUM_NOTE = "The sum test is of the same null as the GRS test, and allows any number of assets."
_AVERAGE_NOTE = typeset("{} is the average over the assets, and {} is an alpha.", _A, _ALPHA)
_DEVIATION_NOTE = typeset(
    "{} is an asset's mean return less the average of those means; ratios are not corrected for "
    "sampling error.",
    _DEVIATION,
)
_ERROR_NOTE = typeset("{} is an alpha's standard error.", _STANDARD_ERROR)
_RSQUARED_NOTE = typeset("R2 is unadjusted.")
_FACTORS_NOTE = typeset(
    "{} is the factors' largest squared Sharpe ratio per period.", _SHARPE2_FACTORS
)
_SHARPE_NOTE = typeset(
    "{} is what the assets add to the factors' largest squared Sharpe ratio per period.",
    _SHARPE2_ALPHAS,
)
_BIAS_NOTE = "Its estimate is biased upwards, and can lie above the interval for its true value."

_INTERVAL = "sharpe2_interval"
_INTERVAL_ENDS = ["sharpe2_lower", "sharpe2_upper"]
# The columns that can be printed. A space in a label is where a narrow table may break it.
_HEADINGS = {
    "grs": _Heading("GRS", [_GRS_NOTE]),
    "grs_pvalue": _Heading(typeset("p(GRS)"), [_GRS_NOTE]),
    "alpha_test": _Heading(typeset("p(sum)"), [_SUM_NOTE]),
    "mean_abs_alpha": _Heading(Latex("$A|a|$"), [_AVERAGE_NOTE]),
    "abs_ratio": _Heading(
        Latex(r"$\frac{A|a|}{A|d|}$", "A|a|/ A|d|"), [_AVERAGE_NOTE, _DEVIATION_NOTE]
    ),
    "squared_ratio": _Heading(
        Latex(r"$\frac{A(a^2)}{A(d^2)}$", "Aa^2/ Ad^2"), [_AVERAGE_NOTE, _DEVIATION_NOTE]
    ),
    "noise_ratio": _Heading(
        Latex(r"$\frac{A(s^2)}{A(a^2)}$", "As^2/ Aa^2"), [_AVERAGE_NOTE, _ERROR_NOTE]
    ),
    "mean_rsquared": _Heading(Latex("$A(R^2)$", "A(R2)"), [_AVERAGE_NOTE, _RSQUARED_NOTE]),
    "sharpe2_factors": _Heading(_SHARPE2_FACTORS, [_FACTORS_NOTE]),
    "sharpe2_alphas": _Heading(_SHARPE2_ALPHAS, [_SHARPE_NOTE, _BIAS_NOTE]),
    "sharpe2_lower": _Heading(typeset("{}, 95% lower", _SHARPE2_ALPHAS), [_SHARPE_NOTE]),
    "sharpe2_upper": _Heading(typeset("{}, 95% upper", _SHARPE2_ALPHAS), [_SHARPE_NOTE]),
    _INTERVAL: _Heading(typeset("{}, 95% interval", _SHARPE2_ALPHAS), [_SHARPE_NOTE]),
}
_DEFAULT_COLUMNS = [
    "grs",
    "grs_pvalue",
    "mean_abs_alpha",
    "abs_ratio",
    "squared_ratio",
    "mean_rsquared",
    _INTERVAL,
]
# The columns of ``to_frame()``, which are those of ``alpha_statistics()``.
_FRAME_COLUMNS = [key for key in _HEADINGS if key not in ("alpha_test", _INTERVAL)]
_PVALUES = ("grs_pvalue", "alpha_test")
# The columns that need independent, normal errors.
_INFERENCE = {*_PVALUES, *_INTERVAL_ENDS, _INTERVAL}
_TABLE_OPTIONS = ("assets", "statistics", "scale", "digits", "labels", "title", "label", "notes")


def alpha_table(
    models: Models,
    data: Data = None,
    subset: Subset = None,
    *,
    assets: AssetSets | None = None,
    statistics: Names = None,
    scale: float = 1.0,
    digits: int | None = None,
    labels: Mapping[str, str] | None = None,
    title: str = "",
    label: str | None = None,
    notes: Notes = None,
    auto_notes: bool = True,
    **options: Any,
) -> Table:
    """Tabulate the GRS test and the alphas' size: a row for each model, a panel for each set.

    Parameters
    ----------
    models : dict or list
        Results of :func:`factor_regression`, by name or by ``(set of assets, model)``. Under plain
        names, fits that share their assets share a panel. The models may also be text, and are
        then fitted here: right sides such as ``"mkt + smb"`` with ``assets``, or whole formulas.
    data, subset
        As in :meth:`FactorRegression.from_formula`, for models that are text.
    assets : dict, list or str, optional
        Left sides of formulas, by name. Every model is fitted to each of them.
    statistics : list of str, optional
        The columns: names from :meth:`FactorRegressionResults.alpha_statistics`,
        "sharpe2_interval" for both ends in one column, and "alpha_test" for the sum test's
        p-value. By default, the usual ones, and the sum test if it can stand in for a GRS test.
    scale : float
        Multiplies the mean absolute alpha: 100 for percent.
    digits : int, optional
        Decimals of the mean absolute alpha. By default, enough to read it.
    labels : dict, optional
        Text or :class:`Latex` to print in place of a model, a set of assets or a statistic.
    title, label, notes, auto_notes
        As in :func:`table`.
    **options
        For models that are text: ``missing``, ``entity``, ``time``, and the options of
        :meth:`FactorRegression.fit`.

    Returns
    -------
    Table
        Its ``to_frame()`` has every one of ``alpha_statistics()``, printed or not, scaled and
        unrounded. Its index is the model, or the set of assets and the model if there are panels.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> models = {"CAPM": "mkt", "FF3": "mkt + smb + hml"}
    >>> table = fi.alpha_table(models, data, assets=["size_value", "industries"], scale=100)
    >>> table.to_frame().shape
    (4, 11)
    """
    refuse_unknown(options, [*_TABLE_OPTIONS, "auto_notes", *BUILDING_OPTIONS], "alpha_table")
    scale = check_scale(scale)
    if digits is not None:
        digits = check_count("digits", digits, 0)
    keys = _chosen_columns(statistics)
    panels = panels_of(models, data, subset, assets, options)
    values = _Values(panels, scale)
    if statistics is None and values.needs_sum_test():
        keys.insert(keys.index("grs_pvalue") + 1, "alpha_test")

    labels = labels or {}
    has_panels = len(panels) > 1 or assets is not None or _has_pairs(models)
    header = ["", *(labels.get(key, _HEADINGS[key].label) for key in keys)]
    cells = dict(zip(values.fits, zip(*(values.cells(key, digits) for key in keys))))
    rows: list[list[str]] = []
    rules = []
    for set_name, panel in panels.items():
        if has_panels:
            rules.append(len(rows))
            rows.append([_panel_heading(labels.get(set_name, set_name)), *[""] * len(keys)])
        rows += [[labels.get(model, model), *cells[set_name, model]] for model in panel]

    table_notes = []
    if check_flag("auto_notes", auto_notes):
        table_notes = _Notes(panels, has_panels, labels).all(keys, scale, values.why_missing)
    frame = values.frame([*_FRAME_COLUMNS, *(key for key in keys if key == "alpha_test")])
    if not has_panels:
        frame = frame.droplevel("assets")
    table = Table([header], rows, frame, notes=table_notes, rules=rules)
    return captioned(table, title, label, notes)


def _panel_heading(name: str) -> str:
    """Return a panel's name, which LaTeX sets in italics to tell it from the models below."""
    text = one_line(name)
    return Latex(rf"\textit{{{latex_text(text)}}}", str(text))


def _has_pairs(models: Models) -> bool:
    return isinstance(models, Mapping) and any(isinstance(key, tuple) for key in models)


def _chosen_columns(statistics: Names) -> list[str]:
    if statistics is None:
        return list(_DEFAULT_COLUMNS)
    keys = [statistics] if isinstance(statistics, str) else list(statistics)
    if not keys:
        raise ValueError("statistics is empty. Name at least one, or leave it out.")
    return list(dict.fromkeys(check_choice("statistics", key, list(_HEADINGS)) for key in keys))


def _by_row(panels: Panels) -> dict[Row, FactorRegressionResults]:
    return {
        (set_name, model): fit for set_name, panel in panels.items() for model, fit in panel.items()
    }


class _Values:
    """Each row's statistics. ``why_missing`` has the rows that lack a printed one, by reason."""

    def __init__(self, panels: Panels, scale: float) -> None:
        self.fits = _by_row(panels)
        self.why_missing: dict[str, list[Row]] = {}
        self._scale = scale
        self._functions: dict[Row, dict[str, Callable[[], Any]]] = {}
        for row, fit in self.fits.items():
            statistics = column_of(fit).statistics
            self._functions[row] = {each.key: compute for each, compute in statistics.items()}

    def _column(self, key: str) -> tuple[list[float], dict[Row, str]]:
        """Return one statistic of every row, with NaN where it is missing, and the reasons."""
        unit = self._scale if key == "mean_abs_alpha" else 1.0
        values = []
        reasons = {}
        for row, functions in self._functions.items():
            try:
                if key not in functions:
                    raise UnavailableError("One asset has no spread of mean returns to divide by.")
                values.append(unit * functions[key]())
            except UnavailableError as error:
                values.append(np.nan)
                reasons[row] = str(error)
        return values, reasons

    def needs_sum_test(self) -> bool:
        """Return whether a row lacks the GRS test for a reason other than gaps."""
        _, reasons = self._column("grs")
        return any(sample_of(self.fits[row]).is_balanced for row in reasons)

    def frame(self, keys: list[str]) -> pd.DataFrame:
        index = pd.MultiIndex.from_tuples(list(self.fits), names=["assets", "model"])
        return pd.DataFrame({key: self._column(key)[0] for key in keys}, index)

    def cells(self, key: str, digits: int | None) -> list[str]:
        """Return one printed column, and record why any of its cells are missing."""
        if key == _INTERVAL:
            ends = zip(*(self.cells(end, digits) for end in _INTERVAL_ENDS))
            return ["n/a" if lower == "n/a" else f"[{lower}, {upper}]" for lower, upper in ends]
        values, reasons = self._column(key)
        for row, reason in reasons.items():
            rows = self.why_missing.setdefault(reason, [])
            if row not in rows:
                rows.append(row)
        if key in _PVALUES:
            return [format_pvalue(value) for value in values]
        if key == "mean_abs_alpha":
            return format_numbers(values, 3) if digits is None else _fixed(values, digits)
        if key.startswith("sharpe2"):
            return _fixed(values, self._sharpe2_decimals)
        return _fixed(values, 2)

    @property
    def _sharpe2_decimals(self) -> int:
        """Three, or more if the periods are many: a squared Sharpe ratio's noise is about 1 / T."""
        longest = max(fit.nobs for fit in self.fits.values())
        return max(3, len(str(longest)))


def _fixed(values: list[float], decimals: int) -> list[str]:
    return ["n/a" if np.isnan(value) else f"{value:.{decimals}f}" for value in values]


class _Notes:
    """The automatic notes: the samples, the symbols, and whatever limits the figures."""

    def __init__(self, panels: Panels, has_panels: bool, labels: Mapping[str, str]) -> None:
        self._panels = panels
        self._has_panels = has_panels
        self._labels = labels
        self._fits = _by_row(panels)
        self._samples = {row: sample_of(fit) for row, fit in self._fits.items()}

    def all(self, keys: list[str], scale: float, why_missing: Mapping[str, list[Row]]) -> list[str]:
        definitions = list(dict.fromkeys(note for key in keys for note in _HEADINGS[key].notes))
        notes = [self._sample_note(), typeset(" ".join(["{}"] * len(definitions)), *definitions)]
        if "noise_ratio" in keys:
            notes.append(self._fact("Standard errors", self._error_kinds()))
        if "mean_abs_alpha" in keys:
            samples = self._samples.values()
            frequency = shared_frequency(return_frequency(sample.dates) for sample in samples)
            notes += scale_notes(scale, "Mean absolute alphas", frequency=frequency)
        notes += self._comparability_notes()
        if _INFERENCE.intersection(keys):
            notes.append(self._assumptions_note())
        for reason, rows in why_missing.items():
            notes.append(f"Not available for {self._names(rows)}: {reason}")
        return notes

    def _names(self, rows: list[Row]) -> str:
        """Name some rows briefly: a whole panel goes by its own name."""
        if len(rows) == len(self._fits) > 1:
            return "every row"
        phrases = []
        for set_name, panel in self._panels.items():
            models = [self._label(model) for model in panel if (set_name, model) in rows]
            if not models:
                continue
            if not self._has_panels:
                phrases.append(", ".join(models))
            elif len(models) == len(panel):
                phrases.append(self._label(set_name))
            else:
                phrases.append(f"{self._label(set_name)} ({', '.join(models)})")
        return "; ".join(phrases)

    def _label(self, name: str) -> str:
        return self._labels.get(name, name)

    def _fact(self, label: str, by_row: Mapping[Row, str]) -> str:
        """Return "Sample: ...", or "Sample for Industries: ..." for each value if they differ."""
        rows_by_value: dict[str, list[Row]] = {}
        for row, value in by_row.items():
            rows_by_value.setdefault(value, []).append(row)
        if len(rows_by_value) == 1:
            return f"{label}: {next(iter(rows_by_value))}."
        return " ".join(
            f"{label} for {self._names(rows)}: {value}." for value, rows in rows_by_value.items()
        )

    def _sample_note(self) -> str:
        dates = {row: _describe_dates(sample) for row, sample in self._samples.items()}
        counts = {row: str(sample.nassets) for row, sample in self._samples.items()}
        return f"{self._fact('Sample', dates)} {self._fact('Assets', counts)}"

    def _error_kinds(self) -> dict[Row, str]:
        return {
            row: ", ".join([fit.cov_type, *lags_in_note(column_of(fit).long_run)])
            for row, fit in self._fits.items()
        }

    def _comparability_notes(self) -> list[str]:
        """Return a note for each panel whose models differ in their assets or their dates."""
        notes = []
        for set_name, panel in self._panels.items():
            first, *others = map(sample_of, panel.values())
            models = f"The models of {self._label(set_name)}" if self._has_panels else "The models"
            if not all(have_same_assets(first, other) for other in others):
                notes.append(f"{models} have different assets, so their rows are not comparable.")
            elif not all(first.dates.equals(other.dates) for other in others):
                notes.append(f"{models} have different dates, so their rows are not comparable.")
        return notes

    def _assumptions_note(self) -> str:
        note = (
            "Tests and intervals assume errors that are normal, independent over time and of "
            "constant variance."
        )
        cautions = {row: ResidualCautions(sample) for row, sample in self._samples.items()}
        serial = [row for row, each in cautions.items() if each.autocorrelation is not None]
        skewed = [row for row, each in cautions.items() if each.skewness is not None]
        if serial:
            note += f" The residuals are serially correlated for {self._names(serial)}."
        if skewed:
            note += f" The residuals are skewed for {self._names(skewed)}."
        if serial or skewed:
            note += " The tests and intervals may mislead there."
        return note


def _describe_dates(sample: Sample) -> str:
    if sample.is_balanced:
        return f"{sample.span} ({sample.nobs} periods)"
    return f"{sample.span} (each asset on its own dates)"
