"""What a table of models says of its standard errors, taken from the fits that gave them."""

from __future__ import annotations

from collections.abc import Mapping

from ..inference.interfaces import Column
from ..inference.lags import lags_in_note
from ..report.captions import join_words
from ..report.escape import typeset
from .notes import name_models
from .rows import Estimates, line_label

_ERRORS_BY_KIND = {
    "fm": "Fama-MacBeth standard errors, which ignore any error in estimated betas",
    "shanken": "Shanken standard errors, which assume a true model and independent periods",
    "jw": "Jagannathan-Wang standard errors, which assume a true model",
    "correct": "standard errors that assume a true model",
    "authors": "the standard errors of the method's authors",
    "misspec": "misspecification-robust standard errors, which allow for a wrong model",
    "elliptical": "misspecification-robust standard errors for independent, elliptical data",
    "nonrobust": "ordinary least-squares standard errors",
    "robust": "heteroskedasticity-robust standard errors",
    "hessian": "maximum likelihood standard errors",
    "posterior": "posterior standard deviations",
    "ex-ante": "standard errors that include the error in the factors' means (ex-ante)",
    "ex-post": "standard errors that leave out the error in the factors' means (ex-post)",
}
_STARS = "Stars test that the true value is 0: * p < 0.10, ** p < 0.05, *** p < 0.01"


def errors_note(estimates: Estimates, stars: bool) -> str:
    """Return the note on what stands in parentheses, and on any stars."""
    has_several_lines = len(estimates.sources) > 1
    shown = "t-ratios" if estimates.show == "t" else "standard errors"
    sentences = [typeset(f"In parentheses are {shown}.")] if has_several_lines else []
    for line, columns in estimates.sources.items():
        kinds = _by_model({name: _kind_words(column) for name, column in columns.items()})
        if has_several_lines:
            sentences.append(typeset("The rows {} use {}.", line_label(line), kinds))
        elif estimates.show == "t":
            sentences.append(typeset("In parentheses are t-ratios, from {}.", kinds))
        else:
            sentences.append(typeset("In parentheses are {}.", kinds))
        options = _by_model({name: _option_words(column) for name, column in columns.items()})
        if options:
            sentences.append(f"These errors use {options}.")
    if stars and has_several_lines:
        sentences.append(typeset(_STARS + ", by the rows {}.", line_label(estimates.lines[-1])))
    elif stars:
        sentences.append(typeset(f"{_STARS}."))
    return typeset(" ".join(["{}"] * len(sentences)), *sentences)


def _by_model(phrases: Mapping[str, str]) -> str:
    """Return the phrase that all the models share, or else each one with its models."""
    distinct = dict.fromkeys(phrases.values())
    if len(distinct) == 1:
        return next(iter(distinct))
    return "; ".join(
        f"{phrase} (in {', '.join(name for name in phrases if phrases[name] == phrase)})"
        for phrase in distinct
        if phrase
    )


def _kind_words(column: Column) -> str:
    return _ERRORS_BY_KIND.get(column.cov_type, f"{column.cov_type} standard errors")


def _option_words(column: Column) -> str:
    """Return what the kind leaves unsaid, such as its lags; empty if there is nothing."""
    if column.kappa is not None:  # which assumes independent periods
        return f"the formula for elliptical data with kurtosis kappa = {column.kappa:g}"
    lags = _lag_words(column)
    return f"{lags} to allow for serial dependence" if lags else ""


def _lag_words(column: Column) -> str:
    """Return how a fit allows for serial dependence, such as "12 Newey-West lags"; or nothing."""
    long_run = column.long_run
    if long_run.cosines:
        return f"{long_run.cosines} cosines"
    phrases = lags_in_note(long_run)
    if long_run.prewhiten:
        phrases[-1] = "prewhitened series"
    if long_run.width and long_run.kernel == "qs":
        phrases[0] = f"a {phrases[0]}"
    return " and ".join(phrases)


def statistics_lags_note(columns: Mapping[str, Column], estimates: Estimates) -> str:
    """Return the lags behind the statistics, unless every line of errors already states them."""
    unstated = dict.fromkeys(columns, "")
    for name, column in columns.items():
        stated = {_lag_words(sources[name]) for sources in estimates.sources.values()}
        if not estimates.terms or stated != {_lag_words(column)}:
            unstated[name] = _lag_words(column)
    lags = _by_model(unstated)
    return (
        f"The statistics come from fits that allow for serial dependence by {lags}." if lags else ""
    )


def caution_notes(columns: Mapping[str, Column], estimates: Estimates) -> list[str]:
    """Return the cautions on the errors shown, each with the models and the lines it is about."""
    # With no errors shown, the table holds only the statistics of the fits themselves.
    sources = estimates.sources if estimates.terms else {"": dict(columns)}
    models_by_caution: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for name in columns:
        by_line = {line: by_model[name].cautions for line, by_model in sources.items()}
        for caution in dict.fromkeys(note for notes in by_line.values() for note in notes):
            lines = tuple(line for line, notes in by_line.items() if caution in notes)
            models_by_caution.setdefault((caution, lines), []).append(name)

    notes = []
    for (caution, lines), names in models_by_caution.items():
        note = caution
        if len(lines) < len(sources):
            placeholders = join_words(["{}"] * len(lines))
            note = typeset(f"On the rows {placeholders}: {{}}", *map(line_label, lines), caution)
        notes.append(name_models(note, names, len(columns)))
    return notes
