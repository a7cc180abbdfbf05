"""Spanning regressions: each factor on the others, as in Fama and French (2015, Table 6)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from ..aliases import Data, Kernel, Key, Lags, Missing, RegressionCovType, Subset
from ..data.formulas.syntax import parse
from ..data.formulas.variables import matcher_for
from ..data.samples.from_wide import sample_from_formula
from ..data.samples.sample import Sample
from ..errors import check_count, check_flag, checked_options
from ..inference.interfaces import column_of
from ..inference.lags import lags_in_note
from ..inference.singular_errors import explained
from ..models.factor_regression import FactorRegression, FactorRegressionResults
from ..models.shared.model import check_missing
from ..report import numbers as formats
from ..report.captions import Notes, captioned, check_scale, grouped, return_frequency, scale_notes
from ..report.escape import typeset
from ..report.table import Table

_EXAMPLE = '"mkt + smb + hml"'
_ERROR_NAMES = {"nonrobust": "ordinary least-squares", "robust": "heteroskedasticity-robust"}
_MEANING = (
    "Each row regresses one factor on the others. If its alpha is 0, the others span it: adding it "
    "does not raise their largest Sharpe ratio. That holds for factors that are excess returns."
)
# The columns of ``to_frame()`` for each term, by their names in a fit's ``tidy()``.
_FRAME_COLUMNS = {"estimate": "estimate", "std_error": "se", "statistic": "t", "pvalue": "pvalue"}
_RSQUARED = ("fit", "R2")


@dataclass(frozen=True, eq=False, repr=False)
class SpanningTable(Table, kind="spanning table"):
    """The :class:`Table` that :func:`spanning` returns, with each factor's regression.

    ``to_frame()`` has a row for each factor. For "Intercept" and each other factor it has the
    columns ``estimate``, ``se``, ``t`` and ``pvalue``; the last column is ``("fit", "R2")``.

    Attributes
    ----------
    results : dict
        Each factor's :class:`FactorRegressionResults`.
    """

    results: dict[str, FactorRegressionResults] = field(default_factory=dict)

    @property
    def alphas(self) -> pd.Series:
        """Each factor's alpha on the others, in the units of the data, whatever the ``scale``."""
        alphas = {factor: fit.alphas.iloc[0] for factor, fit in self.results.items()}
        return pd.Series(alphas, name="alpha")


@checked_options
def spanning(
    factors: str,
    data: Data = None,
    subset: Subset = None,
    *,
    cov_type: RegressionCovType = "nonrobust",
    maxlags: Lags = 0,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    cov_kwds: Mapping[str, object] | None = None,
    missing: Missing = "drop",
    time: Key = None,
    scale: float = 1.0,
    digits: int | None = None,
    stars: bool = False,
    labels: Mapping[str, str] | None = None,
    title: str = "",
    label: str | None = None,
    notes: Notes = None,
) -> SpanningTable:
    """Regress each factor on the others, on the dates that they all have.

    Parameters
    ----------
    factors : str
        The right side of a formula, with at least two factors: ``"mkt + smb + hml"``.
    data, subset, missing, time
        As in :meth:`FactorRegression.from_formula`.
    cov_type, maxlags, kernel, prewhiten, cov_kwds
        As in :meth:`FactorRegression.fit`.
    scale : float
        Multiplies the alphas, and not the slopes: 100 for percent.
    digits, stars, title, label, notes
        As in :func:`table`.
    labels : dict, optional
        Text or :class:`Latex` to print in place of a factor's name, or of "Intercept".

    Returns
    -------
    SpanningTable

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> table = fi.spanning("mkt + smb + hml + mom", data, scale=100)
    >>> list(table.alphas.index)
    ['mkt', 'smb', 'hml', 'mom']
    """
    scale = check_scale(scale)
    stars = check_flag("stars", stars)
    if digits is not None:
        digits = check_count("digits", digits, 0)
    check_missing(missing, Missing, "spanning")
    sample = _sample_of_factors(factors, data, subset, missing, time)
    results = {
        factor: _on_the_others(sample, factor).fit(
            cov_type, maxlags=maxlags, kernel=kernel, prewhiten=prewhiten, cov_kwds=cov_kwds
        )
        for factor in sample.factor_names
    }
    frame = _frame(results, scale)
    labels = labels or {}
    names = [labels.get(factor, factor) for factor in results]
    header = ["", labels.get("Intercept", "alpha"), *names, typeset("R2")]
    automatic_notes = [
        typeset("Sample: {} ({} periods). " + _MEANING, sample.span, str(sample.nobs)),
        _errors_note(results, stars),
        *scale_notes(scale, "Alphas", frequency=return_frequency(sample.dates)),
        *dict.fromkeys(note for fit in results.values() for note in column_of(fit).cautions),
    ]
    rows = _rows(frame, names, digits, stars)
    table = SpanningTable([header], rows, frame, notes=automatic_notes, results=results)
    return captioned(table, title, label, notes)


def _sample_of_factors(
    factors: str, data: Data, subset: Subset, missing: Missing, time: Key
) -> Sample:
    """Return a sample with these factors. Its returns only repeat the first of them."""
    if not isinstance(factors, str) or not factors.strip():
        raise ValueError(f"spanning takes the factors as text, such as {_EXAMPLE}.")
    if "~" in factors and "Q(" not in factors:
        raise ValueError(
            f"spanning takes only factors, such as {_EXAMPLE}. To ask whether factors span other "
            "assets, use fi.factor_regression with grs_test() or spanning_test()."
        )
    formula = parse(f"factors ~ {factors}", matcher_for(data))
    if not formula.intercept:
        raise ValueError("The intercept is the alpha that spanning tests. Leave out the - 1.")
    too_few = ValueError(f"spanning needs at least two factors, such as {_EXAMPLE}.")
    if not formula.codes:
        raise too_few
    text = f"I({formula.codes[0]}) ~ {factors}"
    sample, _ = sample_from_formula(text, data, subset, missing, time=time)
    if sample.nfactors < 2:
        raise too_few
    if sample.nobs > sample.nfactors:  # a shorter sample is refused for its length, by the model
        with explained(sample):
            _ = sample.moments.factor_root
    return sample


def _on_the_others(sample: Sample, factor: str) -> FactorRegression:
    """Return the regression of one of a sample's factors on the rest."""
    others = sample.with_factors([name for name in sample.factor_names if name != factor])
    returns = sample.with_factors([factor]).factors
    regression_sample = replace(
        others, returns=returns, asset_names=pd.Index([factor]), asset_blocks=None, captured=None
    )
    return FactorRegression(regression_sample, None)


def _frame(results: Mapping[str, FactorRegressionResults], scale: float) -> pd.DataFrame:
    """Return the unrounded values, with the alphas and their errors times ``scale``."""
    rows = []
    for factor, fit in results.items():
        tidy = fit.tidy()[list(_FRAME_COLUMNS)].rename(columns=_FRAME_COLUMNS)
        tidy.index = ["Intercept", *(name for name in results if name != factor)]
        tidy.loc["Intercept", ["estimate", "se"]] *= scale
        by_term = tidy.reindex(["Intercept", *results]).to_numpy()
        rows.append([*by_term.ravel(), fit.asset_rsquared.iloc[0]])
    terms = ["Intercept", *results]
    columns = [(term, name) for term in terms for name in _FRAME_COLUMNS.values()]
    index = pd.Index(list(results), name="factor")
    return pd.DataFrame(rows, index, pd.MultiIndex.from_tuples([*columns, _RSQUARED]))


def _rows(
    frame: pd.DataFrame, names: list[str], digits: int | None, stars: bool
) -> list[list[str]]:
    """Return two printed rows for each factor: its coefficients, and their t-ratios."""
    estimates, ratios, pvalues = (
        frame.xs(name, axis=1, level=1) for name in ("estimate", "t", "pvalue")
    )
    alpha_texts = _estimate_texts(estimates["Intercept"], digits)
    slope_digits = 3 if digits is None else digits
    rows = []
    for factor, name, alpha_text in zip(frame.index, names, alpha_texts):
        upper = [name]
        lower = [""]
        for term, estimate in estimates.loc[factor].items():
            if term == factor:
                upper.append("")
                lower.append("")
                continue
            text = alpha_text if term == "Intercept" else f"{estimate:.{slope_digits}f}"
            if stars:
                text += formats.stars(pvalues.loc[factor, term])
            upper.append(text)
            lower.append(f"({ratios.loc[factor, term]:.2f})")
        rows.append([*upper, f"{frame.loc[factor, _RSQUARED]:.2f}"])
        rows.append([*lower, ""])
    return rows


def _estimate_texts(estimates: pd.Series, digits: int | None) -> list[str]:
    if digits is None:
        return formats.format_numbers(estimates, 3)
    return [f"{estimate:.{digits}f}" for estimate in estimates]


def _errors_note(results: Mapping[str, FactorRegressionResults], stars: bool) -> str:
    """Return the note on the t-ratios. Automatic lags can differ from one factor to the next."""
    options = {}
    for factor, fit in results.items():
        lags = lags_in_note(column_of(fit).long_run)
        options[factor] = f"{_ERROR_NAMES[fit.cov_type]} standard errors"
        if lags:
            options[factor] += f" ({', '.join(lags)})"
    template = "In parentheses are t-ratios, from {}."
    if stars:
        template += " Stars test that the true value is 0: * p < 0.10, ** p < 0.05, *** p < 0.01."
    return typeset(template, "; ".join(grouped(options, len(results))))
