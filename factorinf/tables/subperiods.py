"""Estimates and confidence sets, window by window."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import CovType, Data, Kernel, Lags, Names, SetMethod, SetScale, ZeroBeta
from ..core.sets.interval_set import IntervalSet
from ..errors import check_count
from ..inference.sets.confidence import ConfidenceSet, content_of
from ..inference.sets.content import SetContent
from ..inference.sets.display import format_sets
from ..inference.sets.hypothesis import factor_list
from ..models.shared.model import on_sample, setup_of
from ..models.twopass import TwoPass, TwoPassResults
from ..report.captions import Notes, captioned, check_scale
from ..report.numbers import format_numbers
from ..report.table import Table
from .windows import choose_windows


@dataclass(frozen=True, eq=False, repr=False)
class SubperiodTable(Table, kind="subperiod table"):
    """The table from :func:`subperiods`; a :class:`Table` with these besides.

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
    maximum likelihood estimates, which lie in their set unless it is empty.

    Parameters
    ----------
    formula, data
        As in :meth:`TwoPass.from_formula`. Lags are taken on the whole sample.
    window : int, optional
        Periods in a window: 120 for decades of monthly data. Windows start at the first date and
        follow the calendar; for daily or undated data they count rows. The notes name what is left.
    step : int, optional
        Periods from one window's start to the next; ``window`` by default.
    windows : list of pairs, optional
        In place of those, any first and last dates: ``[("1963-07", "1970"), ("1971", None)]``.
    method, alpha, traded, spreads, zero_beta, scale
        As in :meth:`TwoPassResults.conf_set`.
    traded_test : str, optional
        A factor. Adds the Hotelling set for the zero-beta rate less that factor's theta, which
        holds 0 if the factor is traded.
    multiplier : float
        Scales the printed numbers, not those of ``to_frame()``: 100 for percent.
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
    digits = None if digits is None else check_count("digits", digits, 0)
    model = TwoPass.from_formula(formula, data, **options)
    sample = setup_of(model).sample
    fixed = factor_list(traded, "traded", sample.factor_names)
    fixed += factor_list(spreads, "spreads", sample.factor_names)
    if traded_test is not None:
        factor_list([traded_test], "traded_test", sample.factor_names)
        if traded_test in fixed or not model.intercept:
            raise ValueError(
                f"traded_test needs a zero-beta rate, and a free premium for {traded_test!r}. "
                "Leave out - 1, and do not name that factor in traded or spreads."
            )
    masks, left_out = choose_windows(sample.dates, window, step, windows)
    results, sets, frames = {}, {}, {}
    for part in map(sample.rows, masks):
        name = f"{part.dates[0]} to {part.dates[-1]}"
        try:
            fit = on_sample(model, part).fit(
                cov_type, maxlags=maxlags, kernel=kernel, prewhiten=prewhiten
            )
            found = fit.conf_set(
                method, alpha, traded=traded, spreads=spreads, zero_beta=zero_beta, scale=scale
            )
            results[name], sets[name] = fit, _restricted(found) if fixed else found
            frames[name] = _frame(content_of(sets[name]))
            if traded_test is not None:
                thetas = fit.conf_set(alpha=alpha, traded=traded, spreads=spreads, scale="theta")
                frames[name] = pd.concat([frames[name], _traded_row(thetas, traded_test)])
        except ValueError as error:
            raise type(error)(f"In the window {name}: {error}") from None
    first, names = next(iter(frames.values())), labels or {}
    frame = pd.DataFrame(
        [[cell for row in own.itertuples(index=False) for cell in row] for own in frames.values()],
        pd.Index(list(frames), name="window"),
        pd.MultiIndex.from_product([list(first.index), first.columns]),
    )
    contents = {name: content_of(own) for name, own in sets.items()}
    own_notes = [*_notes(contents, bool(fixed), traded_test), *left_out]
    own_notes += [f"Numbers are multiplied by {multiplier:g}."] * (multiplier != 1)
    header = ["", *(names.get(term, term) for term in first.index)]
    rows = _cells(frames, multiplier, digits, names)
    own_title = f"Confidence sets for {next(iter(contents.values())).about} by subperiod"
    table = SubperiodTable(
        [header],
        rows,
        frame,
        own_title,
        own_notes,
        range(0, len(rows), 3),
        results=results,
        sets=sets,
    )
    return captioned(table, title, label, notes)


def _restricted(sets: ConfidenceSet) -> ConfidenceSet:
    """With the values of the least Hotelling statistic as its estimates (BDK eq. 3.18)."""
    content = content_of(sets)
    vector = content.joint.form.minimum()[1]
    estimates = content.parameters @ (vector / vector[0])
    return ConfidenceSet(replace(content, estimates=estimates, covariance=None))


def _starred(content: SetContent) -> list[str]:
    return [name for name in content.excludes_zero if name not in content.assumed]


def _frame(content: SetContent) -> pd.DataFrame:
    means = [content.factor_means.get(str(name), np.nan) for name in content.names]
    starred = _starred(content)
    return content.to_frame().assign(mean=means, star=[name in starred for name in content.names])


def _traded_row(thetas: ConfidenceSet, factor: str) -> pd.DataFrame:
    content = content_of(thetas)
    weights = np.array([(name == "Intercept") - (name == factor) for name in content.names], float)
    gap = replace(
        content,
        names=[f"{factor} traded?"],
        parameters=(weights @ content.parameters)[None],
        estimates=(weights @ content.estimates)[None],
    ).to_frame()
    found: IntervalSet = gap["set"].iloc[0]
    return gap.assign(mean=np.nan, star=not found.is_empty and 0 not in found)


def _notes(contents: dict[str, SetContent], is_restricted: bool, tested: str | None) -> list[str]:
    first = next(iter(contents.values()))
    reading = (
        "jointly within a window. An empty set rejects the model; an unbounded one means that the "
        "data do not identify the parameter."
    ) + " An estimate may lie outside its set." * (not is_restricted)
    if first.method == "fieller":
        reading = (
            "one at a time. An unbounded set means that the data do not identify the parameter."
        )
    elif first.method == "wald":
        reading = "jointly within a window."
    elif any(own.region.is_empty or own.is_nearly_empty for own in contents.values()):
        reading += ' Some sets are empty or nearly so; method="fieller" allows for a wrong model.'
    kind = "Restricted maximum likelihood" if is_restricted else "Two-pass"
    stars = "A star on a factor's mean says that the set rules out a premium of 0."
    noise = [
        f"{name} in {window}"
        for window, own in contents.items()
        for name in _starred(own)
        if name not in own.priced
    ]
    stars += " A premium that a restriction fixes has none." * bool(first.assumed)
    if noise:
        stars += (
            f" That is no evidence of pricing where the betas may be noise: {'; '.join(noise)}."
        )
    test = (
        f"The last column is the zero-beta rate less the theta of {tested}. A star on its "
        "Hotelling set rejects that the factor is traded."
    )
    level = f"{100 * (1 - first.alpha):g}% {first.method.capitalize()}"
    return [
        f"{kind} estimates, above {level} sets that hold {reading}",
        stars,
        *[test] * bool(tested),
        *first.notes,
    ]


def _cells(
    frames: dict[str, pd.DataFrame],
    multiplier: float,
    digits: int | None,
    labels: Mapping[str, str],
) -> list[list[str]]:
    def by_term(column: str) -> list[tuple[str, ...]]:
        values = np.array([own[column] for own in frames.values()]) * multiplier
        if digits is not None:
            return [tuple(f"{value:.{digits}f}" for value in row) for row in values]
        return list(zip(*(format_numbers(own, 3) for own in values.T)))

    scaled = [found.affine(multiplier) for own in frames.values() for found in own["set"]]
    sets = iter(format_sets(scaled) if digits is None else (f"{s:.{digits}f}" for s in scaled))
    rows = []
    for (name, own), estimates, means in zip(frames.items(), by_term("estimate"), by_term("mean")):
        is_factor, marks = own["mean"].notna().tolist(), ["*" * star for star in own["star"]]
        rows.append([labels.get(name, name), *estimates])
        rows.append(
            [
                labels.get("set", "set"),
                *(next(sets) + mark * (not flag) for mark, flag in zip(marks, is_factor)),
            ]
        )
        cells = ((mean + mark) * flag for mean, mark, flag in zip(means, marks, is_factor))
        rows.append([labels.get("factor mean", "factor mean"), *cells])
    return rows
