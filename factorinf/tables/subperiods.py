"""Estimates and confidence sets, window by window."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import CovType, Data, Kernel, Lags, Names, SetMethod, SetScale, ZeroBeta
from ..core.linalg import Array
from ..core.sets.interval_set import IntervalSet
from ..errors import check_count
from ..inference.sets.confidence import ConfidenceSet, content_of
from ..inference.sets.content import SetContent
from ..inference.sets.display import format_sets
from ..inference.sets.hypothesis import factor_list
from ..models.shared.model import on_sample, setup_of
from ..models.twopass import TwoPass, TwoPassResults
from ..report.captions import (
    Notes,
    captioned,
    check_scale,
    return_frequency,
    term_scale_notes,
    term_scales,
)
from ..report.numbers import format_numbers
from ..report.table import Table
from .windows import choose_windows

_ROWS_PER_WINDOW = 3  # the estimates, their sets and the factors' means


@dataclass(frozen=True, eq=False, repr=False)
class SubperiodTable(Table, kind="subperiod table"):
    """The :class:`Table` that :func:`subperiods` returns, with each window's results and sets.

    ``to_frame()`` has a row for each window. For each term it has the columns of
    :meth:`ConfidenceSet.to_frame`, the factor's ``mean``, and whether it has the ``star``.

    Attributes
    ----------
    results : dict
        Each window's two-pass results, under a label such as "1961-01 to 1970-12".
    sets : dict
        Each window's :class:`ConfidenceSet`.
    """

    results: dict[str, TwoPassResults] = field(default_factory=dict)
    sets: dict[str, ConfidenceSet] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.sets)


def subperiods(
    formula: str,
    data: Data,
    window: int | None = None,
    step: int | None = None,
    *,
    windows: Sequence[tuple[object, object]] | None = None,
    method: SetMethod = "hotelling",
    alpha: float = 0.05,
    traded: Names = (),
    spreads: Names = (),
    zero_beta: ZeroBeta = "joint",
    scale: SetScale = "premium",
    traded_test: str | None = None,
    multiplier: float = 1.0,
    digits: int | None = None,
    cov_type: CovType = "misspec",
    maxlags: Lags = 0,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    labels: Mapping[str, str] | None = None,
    title: str | None = None,
    label: str | None = None,
    notes: Notes = None,
    **options: Any,
) -> SubperiodTable:
    """Tabulate estimates, confidence sets and factor means in windows of the sample.

    The estimates are two-pass ones. Under ``traded`` or ``spreads`` they are the restricted
    maximum likelihood estimates, which lie in their set unless it is empty. The Hotelling sets
    and the restricted estimates are those of Beaulieu, Dufour and Khalaf (2020, Section 3).

    Parameters
    ----------
    formula, data
        As in :meth:`TwoPass.from_formula`. Lags are taken on the whole sample.
    window : int, optional
        Periods in a window: 120 for decades of monthly data. Windows start at the first date and
        follow the calendar; for daily or undated data they count rows. The notes name any dates at
        the end that fill no window.
    step : int, optional
        Periods from one window's start to the next; ``window`` by default.
    windows : list of pairs, optional
        The first and last date of each window, in place of ``window`` and ``step``:
        ``[("1963-07", "1970"), ("1971", None)]``.
    method, alpha, traded, spreads, zero_beta, scale
        As in :meth:`TwoPassResults.conf_set`.
    traded_test : str, optional
        The name of a factor. Adds the Hotelling set for the zero-beta rate minus that factor's
        theta, a difference that is 0 if the factor is traded.
    multiplier : float
        Scales the printed returns, not those of ``to_frame()``: 100 for percent.
    digits : int, optional
        Decimals of every number. By default, enough to read each.
    cov_type, maxlags, kernel, prewhiten
        As in :meth:`TwoPass.fit`; they matter to Wald and Fieller sets, and to ``results``.
    labels, title, label, notes
        As in :func:`table`.
    **options
        Other options of :meth:`TwoPass.from_formula`, such as ``subset`` and ``weight``.
    """
    multiplier = check_scale(multiplier, "multiplier")
    if digits is not None:
        digits = check_count("digits", digits, 0)
    model = TwoPass.from_formula(formula, data, **options)
    sample = setup_of(model).sample
    restricted = factor_list(traded, "traded", sample.factor_names)
    restricted += factor_list(spreads, "spreads", sample.factor_names)
    if traded_test is not None:
        _check_traded_test(traded_test, model, restricted)
    masks, window_notes = choose_windows(sample.dates, window, step, windows)

    results = {}
    sets = {}
    frames = {}
    for window_sample in map(sample.rows, masks):
        name = f"{window_sample.dates[0]} to {window_sample.dates[-1]}"
        try:
            fit = on_sample(model, window_sample).fit(
                cov_type, maxlags=maxlags, kernel=kernel, prewhiten=prewhiten
            )
            conf_set = fit.conf_set(
                method, alpha, traded=traded, spreads=spreads, zero_beta=zero_beta, scale=scale
            )
            if restricted:
                conf_set = _with_restricted_estimates(conf_set)
            frame = _window_frame(content_of(conf_set))
            if traded_test is not None:
                thetas = fit.conf_set(alpha=alpha, traded=traded, spreads=spreads, scale="theta")
                frame = pd.concat([frame, _traded_test_row(thetas, traded_test)])
        except ValueError as error:
            raise type(error)(f"In the window {name}: {error}") from None
        results[name] = fit
        sets[name] = conf_set
        frames[name] = frame

    contents = {name: content_of(conf_set) for name, conf_set in sets.items()}
    table_notes = [*_notes(contents, bool(restricted), traded_test), *window_notes]
    labels = labels or {}
    terms = next(iter(frames.values())).index
    first = next(iter(contents.values()))
    # The column of a traded test is not among the set's names, and is a return.
    return_terms = [term for term in terms if term in first.return_terms or term not in first.names]
    frequency = return_frequency(sample.dates)
    table_notes += term_scale_notes(multiplier, terms, return_terms, frequency, "Numbers")
    rows = _printed_rows(frames, term_scales(multiplier, terms, return_terms), digits, labels)
    table = SubperiodTable(
        header=[["", *(labels.get(term, term) for term in terms)]],
        rows=rows,
        frame=_frame_of_windows(frames),
        title=f"Confidence sets for {first.about} by subperiod",
        notes=table_notes,
        rules=range(0, len(rows), _ROWS_PER_WINDOW),
        results=results,
        sets=sets,
    )
    return captioned(table, title, label, notes)


def _check_traded_test(factor: str, model: TwoPass, restricted: list[str]) -> None:
    factor_list([factor], "traded_test", setup_of(model).sample.factor_names)
    if factor in restricted or not model.intercept:
        raise ValueError(
            f"traded_test needs a zero-beta rate, and a free premium for {factor!r}. "
            "Leave out - 1, and do not name that factor in traded or spreads."
        )


def _with_restricted_estimates(conf_set: ConfidenceSet) -> ConfidenceSet:
    """Return the set with the values that minimise the Hotelling statistic as its estimates.

    See Beaulieu, Dufour and Khalaf (2020, eq. 3.18).
    """
    content = content_of(conf_set)
    minimiser = content.joint.form.minimum()[1]
    estimates = content.parameters @ (minimiser / minimiser[0])
    return ConfidenceSet(replace(content, estimates=estimates, covariance=None))


def _starred(content: SetContent) -> list[str]:
    """Return the factors whose sets rule out a premium of 0, unless a restriction fixes it."""
    return [name for name in content.excludes_zero if name not in content.assumed]


def _window_frame(content: SetContent) -> pd.DataFrame:
    """Return a row for each term: its estimate and set, its factor's mean, and its star."""
    means = [content.factor_means.get(str(name), np.nan) for name in content.names]
    starred = _starred(content)
    return content.to_frame().assign(mean=means, star=[name in starred for name in content.names])


def _traded_test_row(thetas: ConfidenceSet, factor: str) -> pd.DataFrame:
    """Return the row for the zero-beta rate minus a factor's theta, starred if it is not 0."""
    content = content_of(thetas)
    weights = np.zeros(len(content.names))
    weights[[name == "Intercept" for name in content.names]] += 1
    weights[[name == factor for name in content.names]] -= 1
    row = replace(
        content,
        names=[f"{factor} traded?"],
        parameters=(weights @ content.parameters)[None],
        estimates=(weights @ content.estimates)[None],
    ).to_frame()
    values: IntervalSet = row["set"].iloc[0]
    return row.assign(mean=np.nan, star=not values.is_empty and 0 not in values)


def _frame_of_windows(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the table's ``to_frame()``, in which each window's frame becomes one row."""
    first = next(iter(frames.values()))
    rows = [
        [cell for term_row in frame.itertuples(index=False) for cell in term_row]
        for frame in frames.values()
    ]
    columns = pd.MultiIndex.from_product([list(first.index), first.columns])
    return pd.DataFrame(rows, pd.Index(list(frames), name="window"), columns)


def _notes(
    contents: dict[str, SetContent], is_restricted: bool, traded_test: str | None
) -> list[str]:
    notes = [_note_on_sets(list(contents.values()), is_restricted), _note_on_stars(contents)]
    if traded_test:
        notes.append(
            f"The last column tests that {traded_test} is a traded return, whose premium must be "
            "its mean less the zero-beta rate. It shows the zero-beta rate plus the premium less "
            "the mean, with a Hotelling set. A star says that this set leaves out 0, which is "
            "evidence that the factor is not priced as a traded return."
        )
    # A note of some windows alone, such as why their sets are unbounded, is not true of the table.
    first, *others = contents.values()
    notes += [note for note in first.notes if all(note in other.notes for other in others)]
    return notes


def _note_on_sets(contents: list[SetContent], is_restricted: bool) -> str:
    first = contents[0]
    level = f"{100 * (1 - first.alpha):g}%"
    estimates = "two-pass estimates"
    if is_restricted:
        estimates = "maximum likelihood estimates under the restrictions named below"
    sentences = [
        f"Each window's first row has the {estimates}.",
        f"Under them are {level} {first.method.capitalize()} sets: the values that the data do not "
        "reject.",
    ]
    if first.method == "fieller":
        sentences.append(f"The {level} confidence applies to each set alone.")
    else:
        sentences.append(f"The {level} confidence applies to all the sets of a window jointly.")
    if first.method != "wald":
        sentences.append(
            "A set that runs to infinity means that the data cannot pin the value down."
        )
    if first.method == "hotelling":
        sentences.append("An empty set means that no value fits, so the model is rejected.")
        if not is_restricted:
            sentences.append(
                "An estimate may lie outside its set, because the two come from different methods."
            )
        if any(content.region.is_empty or content.is_nearly_empty for content in contents):
            sentences.append(
                'Some sets here are empty or nearly so; method="fieller" gives sets that allow for '
                "a wrong model."
            )
    return " ".join(sentences)


def _note_on_stars(contents: dict[str, SetContent]) -> str:
    note = "A star on a factor's mean says that the set rules out a premium of 0 for that factor."
    if next(iter(contents.values())).assumed:
        note += " A premium that is fixed by assumption is not tested, and gets no star."
    doubtful = [
        f"{factor} in {window}"
        for window, content in contents.items()
        for factor in _starred(content)
        if factor not in content.priced
    ]
    if doubtful:
        note += (
            " A star does not show that a factor is priced if its betas may be mere noise, as for "
            f"{'; '.join(doubtful)}."
        )
    return note


def _printed_rows(
    frames: dict[str, pd.DataFrame],
    multipliers: Array,
    digits: int | None,
    labels: Mapping[str, str],
) -> list[list[str]]:
    """Return each window's rows of estimates, sets and factor means.

    A factor's star goes on its mean. A term with no mean has its star on its set.
    """
    set_texts = _format_all_sets(frames, multipliers, digits)
    estimates_by_window = _format_column(frames, "estimate", multipliers, digits)
    means_by_window = _format_column(frames, "mean", multipliers, digits)
    rows = []
    for (name, frame), estimates, means in zip(
        frames.items(), estimates_by_window, means_by_window
    ):
        set_row = [labels.get("set", "set")]
        mean_row = [labels.get("factor mean", "factor mean")]
        for mean, is_factor, is_starred in zip(means, frame["mean"].notna(), frame["star"]):
            star = "*" if is_starred else ""
            if is_factor:
                set_row.append(next(set_texts))
                mean_row.append(mean + star)
            else:
                set_row.append(next(set_texts) + star)
                mean_row.append("")
        rows += [[labels.get(name, name), *estimates], set_row, mean_row]
    return rows


def _format_all_sets(
    frames: dict[str, pd.DataFrame], multipliers: Array, digits: int | None
) -> Iterator[str]:
    """Return the text of every set, window by window and then term by term."""
    sets = [
        values.affine(multiplier)
        for frame in frames.values()
        for values, multiplier in zip(frame["set"], multipliers)
    ]
    if digits is None:
        return iter(format_sets(sets))
    return (f"{values:.{digits}f}" for values in sets)


def _format_column(
    frames: dict[str, pd.DataFrame], column: str, multipliers: Array, digits: int | None
) -> list[tuple[str, ...]]:
    """Return each window's texts for one column. By default, each term has its own decimals."""
    values = np.array([frame[column] for frame in frames.values()]) * multipliers  # windows x terms
    if digits is not None:
        return [tuple(f"{value:.{digits}f}" for value in row) for row in values]
    texts_by_term = [format_numbers(term_values, 3) for term_values in values.T]
    return list(zip(*texts_by_term))
