"""Estimates and confidence sets, window by window."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import CovType, Data, Kernel, Lags, Names, SetMethod, SetScale, ZeroBeta
from ..data.dates.frequency import frequency_code
from ..errors import check_count, warn
from ..inference.sets.confidence import ConfidenceSet, content_of
from ..inference.sets.display import format_sets
from ..models.shared.model import on_sample, setup_of
from ..models.twopass import TwoPass, TwoPassResults
from ..report.numbers import format_numbers
from ..report.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class SubperiodTable(Table, kind="subperiod table"):
    """The table from :func:`subperiods`; a :class:`Table` with these besides.

    ``to_frame()`` has a row for each window, and for each term the columns of
    :meth:`ConfidenceSet.to_frame`.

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
    window: int,
    step: int | None = None,
    *,
    method: SetMethod = "hotelling",
    alpha: float = 0.05,
    traded: Names = (),
    spreads: Names = (),
    zero_beta: ZeroBeta = "joint",
    scale: SetScale = "premium",
    multiplier: float = 1.0,
    cov_type: CovType = "misspec",
    maxlags: Lags = 0,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    **options: Any,
) -> SubperiodTable:
    """Tabulate two-pass estimates and confidence sets in windows of the sample.

    Windows start at the sample's first date and follow the calendar; for daily or undated data
    they count rows. Periods left over after the last whole window are named in the notes.

    Parameters
    ----------
    formula, data
        As in :meth:`TwoPass.from_formula`. Lags are taken on the whole sample.
    window : int
        Periods in a window: 120 for decades of monthly data.
    step : int, optional
        Periods from one window's start to the next; ``window`` by default.
    method, alpha, traded, spreads, zero_beta, scale
        As in :meth:`TwoPassResults.conf_set`.
    multiplier : float
        Scales the printed numbers, not those of ``to_frame()``: 100 for percent.
    cov_type, maxlags, kernel, prewhiten
        As in :meth:`TwoPass.fit`; they matter to Wald sets and to ``results``.
    **options
        Other options of :meth:`TwoPass.from_formula`, such as ``subset`` and ``weight``.
    """
    window = check_count("window, a number of periods,", window)
    step = window if step is None else check_count("step", step)
    model = TwoPass.from_formula(formula, data, **options)
    sample = setup_of(model).sample
    by_calendar = frequency_code(sample.dates) not in (None, "D")
    clock = sample.dates.asi8 - sample.dates.asi8[0] if by_calendar else np.arange(sample.nobs)
    starts = range(0, clock[-1] + 2 - window, step)
    if not starts:
        raise ValueError(f"window={window} is longer than the sample, of {clock[-1] + 1} periods.")
    results, sets = {}, {}
    for start in starts:
        rows = (clock >= start) & (clock < start + window)
        if not rows.any():
            warn(f"The window from {sample.dates[0] + start} has no data, and is left out.")
            continue
        part = sample.rows(rows)
        label = f"{part.dates[0]} to {part.dates[-1]}"
        try:
            results[label] = on_sample(model, part).fit(
                cov_type, maxlags=maxlags, kernel=kernel, prewhiten=prewhiten
            )
            sets[label] = results[label].conf_set(
                method, alpha, traded=traded, spreads=spreads, zero_beta=zero_beta, scale=scale
            )
        except ValueError as error:
            raise type(error)(f"In the window {label}: {error}") from None
    first = next(iter(sets.values()))
    reading = (
        "jointly within a window. An empty set rejects the model; an unbounded one means that the "
        "data do not identify the parameter. An estimate may lie outside its set."
    )
    if method == "fieller":
        reading = (
            "one at a time. An unbounded set means that the data do not identify the parameter."
        )
    elif any(own.is_empty or content_of(own).is_nearly_empty for own in sets.values()):
        reading += ' Some sets are empty or nearly so; method="fieller" allows for a wrong model.'
    notes = [
        f"Two-pass estimates, above {100 * (1 - alpha):g}% {method.capitalize()} sets that hold "
        + reading,
        *content_of(first).notes,
        *[f"Numbers are multiplied by {multiplier:g}."] * (multiplier != 1),
    ]
    left_over = sample.dates[clock >= starts[-1] + window]
    if len(left_over):
        notes.append(f"{left_over[0]} to {left_over[-1]} fills no whole window, and is left out.")
    frames = {label: own.to_frame() for label, own in sets.items()}
    frame = pd.DataFrame(
        [[cell for row in own.itertuples(index=False) for cell in row] for own in frames.values()],
        pd.Index(list(frames), name="window"),
        pd.MultiIndex.from_product([first.keys(), first.to_frame().columns]),
    )
    rows = _cells(frames, multiplier)
    title = f"Confidence sets for {content_of(first).about} by subperiod"
    header = [["", *map(str, first)]]
    return SubperiodTable(header, rows, frame, title, notes, results=results, sets=sets)


def _cells(frames: dict[str, pd.DataFrame], multiplier: float) -> list[list[str]]:
    estimates = np.array([own["estimate"] for own in frames.values()]) * multiplier
    columns = [format_numbers(column, 3) for column in estimates.T]
    sets = iter(format_sets(s.affine(multiplier) for own in frames.values() for s in own["set"]))
    rows = []
    for label, *cells in zip(frames, *columns):
        rows += [[label, *cells], ["", *(next(sets) for _ in cells)]]
    return rows
