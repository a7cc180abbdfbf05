"""From a column of spelt dates to periods, for the cells of a file and the labels of a frame."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...errors import warn
from .frequency import (
    FREQUENCIES,
    are_strays,
    for_labels,
    frequency_code,
    is_finer,
    periods_of,
    week_of,
    weeks_ending,
)
from .spelling import Spelling, has_time_of_day, spelling
from .stamps import day_numbers, doubt, from_text, is_doubtful, local

_WRITTEN = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
SERIAL_ORIGIN = datetime.date(1899, 12, 30)


class Dates:
    """The cells of a file's date column, read as a day in each period.

    ``origin`` is the day from which a spreadsheet counts, and ``zone`` the one whose calendar
    times of day belong to.
    """

    def __init__(
        self,
        cells: Sequence[str],
        rows: Sequence[int],
        freq: str | None = None,
        dayfirst: bool | None = None,
        origin: datetime.date = SERIAL_ORIGIN,
        zone: str | None = None,
    ) -> None:
        column = _DateColumn(cells, rows)
        if column.kind == "number":
            column.settle_numbers(freq, origin)
        elif column.kind == "part":
            column.settle_parts(freq)
        elif column.kind == "either":
            column.settle_order(dayfirst)
        if all(date.year < 100 for date in column.dates):
            column.settle_century()
        self.days, self.cite = _zoned(column.days(), cells, zone), column.cite
        self.written, self._freq = _WRITTEN[column.kind], freq
        if freq is not None and is_finer(freq, self.written):
            raise ValueError(
                f"freq={freq!r} is finer than the dates, which are {FREQUENCIES[self.written]}, "
                f"such as {column.cite(0)}. Leave freq= out."
            )

    def periods(self, typical: Array | slice = slice(None)) -> pd.PeriodIndex:
        """Each cell's period, at the frequency that the ``typical`` ones show."""
        days = self.days[typical]
        return _labelled(self.days, self._freq or for_labels(days, self.written), days)

    def without_strays(self, empty: Array) -> Array:
        """Mask of the rows, less the ``empty`` ones if they lie off the calendar of the others."""
        by_day = self.written == "D" and self._freq != "D"
        return ~(empty & (by_day and are_strays(self.days, empty)))

    def distinct(self, kept: Array | slice = slice(None)) -> pd.PeriodIndex:
        """The periods of the ``kept`` cells, which must all differ."""
        index, places = self.periods(kept)[kept], np.arange(len(self.days))[kept]
        if index.has_duplicates:
            later = int(index.duplicated().argmax())
            first, second = places[[int((index == index[later]).argmax()), later]]
            message = (
                f"The date {index[later]} occurs twice: {self.cite(first)} and {self.cite(second)}."
            )
            if self.days[first] == self.days[second]:
                raise RepeatedDateError(message)
            raise ValueError(
                f"{message} freq={self._freq!r} labels rows and does not combine them: leave it "
                "out, and compound returns with align(freq=)."
            )
        if frequency_code(index) == "D" and self._freq is None:
            self._warn_of_strays(places[np.argsort(self.days[kept])])
        return index

    def _warn_of_strays(self, order: Array) -> None:
        """A last row for the day of the download, say, makes a monthly file look daily."""
        steps = np.diff(self.days[order])
        short = np.flatnonzero(steps < 25)
        if len(steps) >= 11 and len(short) and np.mean((steps >= 25) & (steps <= 35)) >= 0.8:
            warn(
                f"The rows are a month apart, but not {self.cite(order[short[0]])} and "
                f"{self.cite(order[short[0] + 1])}, so the table was read as daily. Delete the "
                "stray rows, or pass freq='D' if it is."
            )


class RepeatedDateError(ValueError):
    """The same day in two rows. The reader knows whether that is because the table is long."""


def to_periods(cells: Sequence[str], rows: Sequence[int]) -> pd.PeriodIndex:
    """The periods of a table with a row for each, in the file's order."""
    try:
        return Dates(cells, rows).distinct()
    except RepeatedDateError as error:
        raise ValueError(f"{error} Keep one row per date.") from None


def _labelled(days: Array, freq: str, typical: Array) -> pd.PeriodIndex:
    periods = periods_of(days, freq)
    return weeks_ending(periods, week_of((typical + 3) % 7)) if freq == "W" else periods


def _zoned(days: Array, cells: Sequence[str], zone: str | None) -> Array:
    """The days that times of day stand for, which need not be the days written."""
    stamps = from_text(pd.Index(cells)) if any(map(has_time_of_day, cells)) else None
    if stamps is None:
        return days
    if zone is not None:
        stamps = (stamps if stamps.tz else stamps.tz_localize("UTC")).tz_convert(zone)
    elif is_doubtful(stamps):
        raise ValueError(
            f"Dates {doubt(stamps)} Name their own zone with read_table's tz=, such as "
            "tz='Asia/Tokyo'; tz='UTC' keeps the days of UTC."
        )
    stamps = stamps.tz_localize(None) if zone else local(stamps)
    return day_numbers(stamps)


def from_labels(labels: Sequence[str]) -> pd.Index | None:
    """A frame's labels as days, or as the weeks or quarters that they spell; None if in doubt."""
    try:
        column = _certain(labels)
        days = column.days()
    except ValueError:
        return None
    if column.kind in ("week", "quarter"):
        return _labelled(days, _WRITTEN[column.kind], days)
    return pd.DatetimeIndex(days.astype("datetime64[D]"))


def one_period(text: str) -> pd.Period | None:
    """The day, week, month or quarter that some text spells; None if in doubt."""
    try:
        column = _certain([text])
        return periods_of(column.days(), _WRITTEN[column.kind])[0]
    except ValueError:
        return None


def _certain(labels: Sequence[str]) -> _DateColumn:
    """A column whose meaning needs no option and no warning, since labels come with neither."""
    column = _DateColumn(labels, range(1, len(labels) + 1))
    years = [date.year for date in column.dates]
    if column.kind == "number" or min(years) < 100 or any(map(has_time_of_day, labels)):
        raise ValueError("These labels need not be dates, or need not be whole days.")
    if column.kind == "part":
        # 195201 to 195204 and on to 195301 are quarters, as some publishers write them.
        last = max(date.month for date in column.dates)
        is_quarterly = last == 4 and min(years) < max(years) and labels[0].isdecimal()
        column.settle_parts("Q" if is_quarterly else "M")
    elif column.kind == "either":
        column.settle_order(None)
    return column


def not_a_date(cell: str, row: int) -> ValueError:
    found = f"has {cell[:60]!r} in place of a date" if cell else "has no date"
    return ValueError(
        f"Row {row} {found}. Write it like 1963-07-31, 196307 or 1963Q3, or delete the row."
    )


class _DateColumn:
    """Dates whose meaning is settled for the whole column at once, never cell by cell."""

    def __init__(self, cells: Sequence[str], rows: Sequence[int]) -> None:
        self.cells, self.rows = cells, rows
        self.dates: list[Spelling] = []
        for cell, row in zip(cells, rows):
            date = spelling(cell)
            if date is None:
                raise not_a_date(cell, row)
            self.dates.append(date)
        kinds = [date.kind for date in self.dates]
        self.kind = Counter(kinds).most_common(1)[0][0]
        for position, kind in enumerate(kinds):
            if kind != self.kind:
                raise ValueError(
                    f"The dates are written in two ways: {self.cite(kinds.index(self.kind))} and "
                    f"{self.cite(position)}. Write them alike, and keep one table per file."
                )

    def cite(self, position: int) -> str:
        return f"{self.cells[position]!r} in row {self.rows[position]}"

    def settle_numbers(self, freq: str | None, origin: datetime.date) -> None:
        """Tell years from YYYYQ and from a spreadsheet's serial days."""
        numbers = np.array([date.year for date in self.dates])
        # Majorities decide, so that one mistyped date is reported and changes nothing else.
        fit = (numbers > 15000) & (numbers < 21010) & np.isin(numbers % 10, (1, 2, 3, 4))
        close = len(numbers) == 1 or np.median(np.diff(np.sort(numbers))) <= 10
        if np.mean(numbers < 3000) >= 0.5:
            self.kind = "year"
        elif fit.mean() > 0.7 and (close or freq == "Q"):
            self.kind = "quarter"
            self.dates = [Spelling("quarter", *divmod(date.year, 10)) for date in self.dates]
        else:
            days = [origin + datetime.timedelta(date.year) for date in self.dates]
            self.kind = "day"
            self.dates = [Spelling("day", day.year, day.month, day.day) for day in days]
            edges = all(1 in (day.day, (day + datetime.timedelta(1)).day) for day in days)
            # Stata and SAS count from 1960, and row labels can have five digits too.
            if min(days).year < 1925 or (not edges and any(day.weekday() > 4 for day in days)):
                warn(
                    f"The dates were read as a spreadsheet's serial days: {self.cite(0)} is "
                    f"{days[0]}. If they are something else, write them out in full."
                )

    def settle_parts(self, freq: str | None) -> None:
        """Tell months from quarters in 195201."""
        endings = {cell.partition(".")[2] for cell in self.cells}
        if any(end.startswith("0") for end in endings) or endings == {"1", "11", "12"}:
            # Among 1871.09 and 1871.11, a spreadsheet shortens October to 1871.1.
            self.dates = [
                date._replace(month=10) if re.fullmatch(r"\d{4}\.1", cell) else date
                for date, cell in zip(self.dates, self.cells)
            ]
        parts = np.array([date.month for date in self.dates])
        years = {date.year for date in self.dates}
        low = parts.max() <= 4 or (len(parts) >= 20 and np.mean(parts <= 4) > 0.9)
        self.kind = "quarter" if low and freq == "Q" else "month"
        if low and freq is None and len(years) > 1 and len(set(parts)) > 1:
            raise ValueError(
                f"Dates such as {self.cite(0)} could be quarters or months: the part after the "
                "year stops at 4. Pass freq='Q' or freq='M' to read_table."
            )

    def settle_order(self, dayfirst: bool | None) -> None:
        """Tell 31/07/1963 from 07/31/1963."""
        if dayfirst is None:
            first = next((i for i, date in enumerate(self.dates) if date.month > 12), None)
            second = next((i for i, date in enumerate(self.dates) if date.day > 12), None)
            differ = next((i for i, date in enumerate(self.dates) if date.day != date.month), None)
            if first is not None and second is not None:
                raise ValueError(
                    f"{self.cite(first)} has the day first, but {self.cite(second)} has the month "
                    "first. Write the dates alike."
                )
            if first is None and second is None and differ is not None:
                raise ValueError(
                    f"Dates such as {self.cite(differ)} could have the day or the month first. "
                    "Pass dayfirst=True or dayfirst=False to read_table."
                )
            dayfirst = first is not None
        self.kind = "day"
        if dayfirst:
            self.dates = [Spelling("day", date.year, date.day, date.month) for date in self.dates]

    def settle_century(self) -> None:
        """Place two-digit years in order, ending as late as the present allows."""
        short = np.array([date.year for date in self.dates])
        steps = (np.diff(short) + 50) % 100 - 50
        if (steps > 0).any() and (steps < 0).any():
            raise ValueError(
                f"Dates such as {self.cite(0)} have no century, and the rows are not in order. "
                "Write the years with four digits."
            )
        years = short[0] + np.concatenate([[0], np.cumsum(steps)])
        years += (datetime.date.today().year - years.max()) // 100 * 100
        self.dates = [date._replace(year=int(year)) for date, year in zip(self.dates, years)]
        warn(
            f"Dates such as {self.cite(0)} have no century; they were read as {years.min()} to "
            f"{years.max()}. Write the years with four digits to be sure."
        )

    def days(self) -> np.ndarray:
        """Return a day in each period, checked against the calendar."""
        ordinals = []
        for position, (_, year, month, day) in enumerate(self.dates):
            try:
                date = datetime.date(year, 3 * month if self.kind == "quarter" else month, day)
            except ValueError:
                date = datetime.date.min
            if not 1000 <= date.year <= 2999:
                raise ValueError(
                    f"{self.cite(position)} is not a valid {self.kind}. Correct it, or check "
                    "read_table's date= and dayfirst=."
                )
            ordinals.append(date.toordinal() - _EPOCH)
        return np.array(ordinals, dtype="int64")
