"""The automatic notes under a table of models: their samples, scale, statistics and doubts."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ..inference.interfaces import Column
from ..inference.table_rows import Statistic
from ..report.captions import (
    NONE_SCALED,
    OTHERS_NOT_SCALED,
    capitalised,
    grouped,
    join_words,
    name_some,
    scale_notes,
    shared_frequency,
)
from ..report.escape import typeset
from .rows import Estimates, Figures
from .terms import INTERCEPT, Term

# What the facts that are terms of art mean, by their label and value.
_GLOSSARY = {
    ("Betas", "multiple"): "Multiple betas come from one regression on all the factors.",
    ("Betas", "simple"): "Simple betas each come from a regression on one factor.",
    ("Betas", "covariance"): "With covariances as betas, a factor's estimate is its price of "
    "covariance risk.",
    ("Kind of R2", "centred"): "A centred R2 is the share of the differences in mean returns that "
    "the model explains.",
    ("Kind of R2", "uncentred"): "An uncentred R2 is the share of the squared mean returns that "
    "the model explains.",
    ("Distance", "modified"): "The modified distance fixes the mean of the SDF at 1.",
}
_SENTENCE_BREAK = re.compile(r"(?<=\.) (?=[A-Z])")
_EFFECT_OF_DOUBT = (
    "Where identification is doubtful, the data may not pin down the estimates, so t-ratios and "
    "tests may mislead."
)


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


def glossary_note(facts: Mapping[str, Mapping[str, str]]) -> str:
    """Return a sentence for each stated fact that a reader may not know."""
    stated = {(label, value) for label, by_model in facts.items() for value in by_model.values()}
    return typeset(" ".join(meaning for fact, meaning in _GLOSSARY.items() if fact in stated))


def regression_note(columns: Mapping[str, Column], terms: Sequence[Term]) -> str:
    """Return what the shown estimates of any factor regressions are."""
    regressors = set()
    names = []
    for name, column in columns.items():
        if column.by_asset:
            names.append(name)
            regressors |= {column.by_asset[parameter][1] for parameter in _shown(terms, name)}
    sentences = []
    if INTERCEPT in regressors:
        sentences.append("An alpha is the intercept in a regression of an asset on the factors.")
    if regressors - {INTERCEPT}:
        sentences.append("A factor's estimates are the betas on it.")
    return name_models(" ".join(sentences), names, len(columns)) if sentences else ""


def _shown(terms: Sequence[Term], model: str) -> list[str]:
    """Return the names of a model's parameters that the table shows."""
    return [term.parameters[model] for term in terms if model in term.parameters]


def scaling_note(
    columns: Mapping[str, Column],
    scale: float,
    estimates: Estimates,
    statistics: Sequence[Statistic],
    labels: Mapping[str, str],
) -> str:
    """Return the note that says which numbers are multiplied by ``scale``, and which are not."""
    if scale == 1:
        return ""
    subject, on_the_others = _scaled_estimates(columns, estimates.terms, labels, scale)
    scaled = []
    if subject:
        scaled.append(subject)
        if estimates.show == "se":
            scaled.append("their standard errors")
    for statistic in statistics:
        if statistic.style == "return":
            label = statistic.printed_label
            scaled.append(f"the {label[0].lower()}{label[1:]}")

    sentences = []
    if scaled:
        what = join_words(scaled) if subject else f"the values of {join_words(scaled)}"
        frequency = shared_frequency(column.frequency for column in columns.values())
        sentences += scale_notes(scale, capitalised(what), frequency=frequency)
    if on_the_others:
        sentences.append(on_the_others)
    return " ".join(sentences)


def _scaled_estimates(
    columns: Mapping[str, Column], terms: Sequence[Term], labels: Mapping[str, str], scale: float
) -> tuple[str, str]:
    """Return the shown estimates that are returns, in words, and a sentence on any others."""
    scaled_models = []
    unscaled = {}  # by model, the labels of the estimates that are not returns
    for name, column in columns.items():
        return_terms = set(column.return_terms)
        shown = [term for term in terms if name in term.parameters]
        others = [term for term in shown if term.parameters[name] not in return_terms]
        if len(others) < len(shown):
            scaled_models.append(name)
        if others:
            unscaled[name] = [term.label(labels) for term in others]

    if not scaled_models:
        return "", NONE_SCALED.format(scale) if unscaled else ""
    if all(columns[name].by_asset for name in scaled_models):
        return "alphas", OTHERS_NOT_SCALED if unscaled else ""
    if not unscaled:
        return "estimates", ""
    listed = grouped({name: name_some(names) for name, names in unscaled.items()}, len(columns))
    return (
        "the estimates that are returns",
        f"These are not returns, so they are not multiplied: {'; '.join(listed)}.",
    )


def statistics_notes(
    columns: Mapping[str, Column], statistics: Sequence[Statistic], figures: Figures
) -> list[str]:
    """Return what the statistics mean, what each model says of them, and why any are missing."""
    definitions = dict.fromkeys(
        sentence
        for statistic in statistics
        if statistic.note
        for sentence in _SENTENCE_BREAK.split(statistic.note)
    )
    notes = [typeset(" ".join(definitions))]
    explanations = {
        name: column.explain(figures.by_model[name])
        for name, column in columns.items()
        if column.explain is not None
    }
    for note, names in _models_by_note(explanations).items():
        notes.append(name_models(typeset(note), names, len(columns)))
    for reason, names in _models_by_note(figures.why_missing).items():
        notes.append(f"Not available for {', '.join(names)}: {reason}")
    return notes


def identification_note(doubtful: Mapping[str, Column]) -> str:
    """Return the note on the models whose identification is doubtful, with each one's cause."""
    if not doubtful:
        return ""
    causes = {
        name: [column.weak_cause() or "a factor may be too weakly related to these assets"]
        for name, column in doubtful.items()
    }
    sentences = [
        f"Identification is doubtful in {', '.join(names)}: {cause}."
        for cause, names in _models_by_note(causes).items()
    ]
    return typeset(f"{{}} {_EFFECT_OF_DOUBT}", " ".join(sentences))


def _models_by_note(notes_by_model: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    models_by_note: dict[str, list[str]] = {}
    for name, notes in notes_by_model.items():
        for note in dict.fromkeys(notes):
            models_by_note.setdefault(note, []).append(name)
    return models_by_note


def name_models(note: str, names: Sequence[str], nmodels: int) -> str:
    """Return the note after the names of the models that it is about, unless that is all."""
    if len(names) == nmodels:
        return note
    placeholders = ", ".join(["{}"] * len(names))
    return typeset(f"{placeholders}: {{}}", *names, note)
