"""A column of spelt dates, read as periods.

What 01/07/1963 or 195201 means is settled for the whole column at once, never cell by cell.
"""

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
    FRIDAY,
    MIN_DATES_FOR_PATTERN,
    SHORTEST_GAP,
    THURSDAY,
    are_strays,
    file_frequency,
    frequency_code,
    is_finer,
    periods_of,
    weekly_frequency,
    weeks_ending,
)
from .spelling import FIRST_VALID_YEAR, LAST_VALID_YEAR, Spelling, has_time_of_day, spelling
from .stamps import day_numbers, from_iso_text
from .zones import describe_day_early, local_stamps, may_be_a_day_early

#: Day 0 of a spreadsheet's serial days.
SERIAL_ORIGIN = datetime.date(1899, 12, 30)
_EPOCH = datetime.date(1970, 1, 1)  # day 0 of day numbers
_EPOCH_WEEKDAY = THURSDAY
_FREQUENCY_OF_KIND = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}

# A table that was read as daily is probably monthly if it has a year of rows, and most of them
# are about a month apart.
_MIN_MONTHLY_ROWS = 12
_MIN_MONTHLY_SHARE = 0.8
_LONGEST_MONTHLY_GAP = 35

# Numbers are YYYYQ if most of them end in 1 to 4, as only four in ten serial days do.
_MIN_YYYYQ_SHARE = 0.7
_YYYYQ_ABOVE, _YYYYQ_BELOW = 15000, 21010  # the years 1500 to 2100
_MAX_YYYYQ_STEP = 10  # a year; the serial days of months are about 30 apart
# Stata and SAS count days from 1960, so their days, read as a spreadsheet's, are 60 years early.
_FIRST_TRUSTED_SERIAL_YEAR = 1925
_LAST_DOUBTED_SERIAL_YEAR = 1969  # where their days up to 2029 end

# In a long column, the part after the year "stops at 4" even if a few cells are mistyped.
_MIN_CELLS_TO_OUTVOTE = 20
_MIN_QUARTER_SHARE = 0.9

_MAX_QUOTED_LENGTH = 60  # keeps a message short when a cell holds prose


class RepeatedDateError(ValueError):
    """The same day is in two rows. The file's reader knows whether the table is a long one."""


def not_a_date(cell: str, row: int) -> ValueError:
    """Return the error for a cell that should have been a date."""
    fault = f"has {cell[:_MAX_QUOTED_LENGTH]!r} in place of a date" if cell else "has no date"
    return ValueError(
        f"Row {row} {fault}. Write it like 1963-07-31, 196307 or 1963Q3, or delete the row."
    )


def to_periods(cells: Sequence[str], rows: Sequence[int]) -> pd.PeriodIndex:
    """Return the periods of a table that has one row for each, in the file's order."""
    try:
        return Dates(cells, rows).distinct()
    except RepeatedDateError as error:
        raise ValueError(f"{error} Keep one row per date.") from None


def days_as_periods(days: Array, freq: str, typical_days: Array) -> pd.PeriodIndex:
    """Return the period of each day number. Weeks end on the weekday of ``typical_days``."""
    periods = periods_of(days, freq)
    if freq != "W":
        return periods
    weekdays = (typical_days + _EPOCH_WEEKDAY) % 7
    return weeks_ending(periods, weekly_frequency(weekdays))


class Dates:
    """The cells of a file's date column, read as ``days``: a day number in each cell's period.

    ``rows`` are the cells' row numbers, for messages. ``origin`` is the day from which a
    spreadsheet counts, and ``zone`` is the time zone whose calendar the times of day belong to.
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
        column = SpeltColumn(cells, rows)
        column.settle(freq, dayfirst, origin)
        self.days = _days_in_zone(column.days(), cells, zone)
        self.cite = column.cite
        self._written_freq = column.written_frequency
        self._requested_freq = freq
        if freq is not None and is_finer(freq, self._written_freq):
            raise ValueError(
                f"freq={freq!r} is finer than the dates, which are "
                f"{FREQUENCIES[self._written_freq]}, such as {column.cite(0)}. Leave freq= out."
            )

    def periods(self, typical: Array | slice = slice(None)) -> pd.PeriodIndex:
        """Return each cell's period, at the frequency that the ``typical`` cells show."""
        typical_days = self.days[typical]
        freq = self._requested_freq or file_frequency(typical_days, self._written_freq)
        return days_as_periods(self.days, freq, typical_days)

    def without_strays(self, empty: Array) -> Array:
        """Return a mask of the rows to keep: all but ``empty`` ones off the others' calendar."""
        may_have_strays = self._written_freq == "D" and self._requested_freq != "D"
        if may_have_strays and are_strays(self.days, empty):
            return ~empty
        return np.ones_like(empty)

    def distinct(self, kept: Array | slice = slice(None)) -> pd.PeriodIndex:
        """Return the periods of the ``kept`` cells, which must all differ."""
        periods = self.periods(kept)[kept]
        positions = np.arange(len(self.days))[kept]
        if periods.has_duplicates:
            raise self._repeat_error(periods, positions)
        if frequency_code(periods) == "D" and self._requested_freq is None:
            self._warn_of_strays(positions[np.argsort(self.days[kept])])
        return periods

    def _repeat_error(self, periods: pd.PeriodIndex, positions: Array) -> ValueError:
        repeat = int(periods.duplicated().argmax())
        original = int((periods == periods[repeat]).argmax())
        first, second = positions[[original, repeat]]
        message = (
            f"The date {periods[repeat]} occurs twice: {self.cite(first)} and {self.cite(second)}."
        )
        if self.days[first] == self.days[second]:
            return RepeatedDateError(message)
        return ValueError(
            f"{message} freq={self._requested_freq!r} labels rows and does not combine them: "
            "leave it out, and compound returns with align(freq=)."
        )

    def _warn_of_strays(self, by_date: Array) -> None:
        """Warn if a few rows, such as one for the day of the download, made months look daily."""
        if len(by_date) < _MIN_MONTHLY_ROWS:
            return
        gaps = np.diff(self.days[by_date])
        is_short = gaps < SHORTEST_GAP["M"]
        is_monthly = ~is_short & (gaps <= _LONGEST_MONTHLY_GAP)
        if is_short.any() and is_monthly.mean() >= _MIN_MONTHLY_SHARE:
            short = is_short.argmax()
            warn(
                f"The rows are a month apart, but not {self.cite(by_date[short])} and "
                f"{self.cite(by_date[short + 1])}, so the table was read as daily. Delete the "
                "stray rows, or pass freq='D' if it is."
            )


def _days_in_zone(written_days: Array, cells: Sequence[str], zone: str | None) -> Array:
    """Return the days that times of day stand for, which need not be the days written."""
    if not any(map(has_time_of_day, cells)):
        return written_days
    stamps = from_iso_text(pd.Index(cells))
    if stamps is None:
        return written_days
    if zone is not None:
        if stamps.tz is None:
            stamps = stamps.tz_localize("UTC")
        return day_numbers(stamps.tz_convert(zone).tz_localize(None))
    if may_be_a_day_early(stamps):
        raise ValueError(
            f"Dates {describe_day_early(stamps)} Name their own zone with read_table's tz=, such "
            "as tz='Asia/Tokyo'; tz='UTC' keeps the days of UTC."
        )
    return day_numbers(local_stamps(stamps))


class SpeltColumn:
    """The spellings of a column of dates, which must all be of one ``kind``.

    The ``settle`` methods turn an ambiguous kind (see ``Spelling``) into days, months, quarters
    or years. Majorities decide, so that one mistyped date is reported and changes nothing else.
    """

    def __init__(self, cells: Sequence[str], rows: Sequence[int]) -> None:
        self.cells = cells
        self.rows = rows
        self.dates: list[Spelling] = []
        for cell, row in zip(cells, rows):
            date = spelling(cell)
            if date is None:
                raise not_a_date(cell, row)
            self.dates.append(date)
        self.kind = self._common_kind()

    def _common_kind(self) -> str:
        kinds = [date.kind for date in self.dates]
        usual, _ = Counter(kinds).most_common(1)[0]
        for position, kind in enumerate(kinds):
            if kind != usual:
                raise ValueError(
                    f"The dates are written in two ways: {self.cite(kinds.index(usual))} and "
                    f"{self.cite(position)}. Write them alike, and keep one table per file."
                )
        return usual

    def cite(self, position: int) -> str:
        """Quote a cell and its row for a message."""
        return f"{self.cells[position]!r} in row {self.rows[position]}"

    @property
    def written_frequency(self) -> str:
        """The frequency that the settled spelling names, whatever the gaps between the rows."""
        return _FREQUENCY_OF_KIND[self.kind]

    def settle(self, freq: str | None, dayfirst: bool | None, origin: datetime.date) -> None:
        """Resolve whatever the spelling leaves open, with the help of the user's options."""
        if self.kind == "number":
            self._settle_numbers(freq, origin)
        elif self.kind == "part":
            self.settle_month_or_quarter(freq)
        elif self.kind == "either":
            self.settle_day_or_month_first(dayfirst)
        if all(date.lacks_century for date in self.dates):
            self._settle_century()

    def _settle_numbers(self, freq: str | None, origin: datetime.date) -> None:
        """Tell years from YYYYQ and from a spreadsheet's serial days."""
        numbers = np.array([date.year for date in self.dates])
        if np.mean(numbers <= LAST_VALID_YEAR) >= 0.5:
            self.kind = "year"
        elif _are_yyyyq(numbers, freq):
            self.kind = "quarter"
            self.dates = [Spelling("quarter", *divmod(date.year, 10)) for date in self.dates]
        else:
            days = [origin + datetime.timedelta(date.year) for date in self.dates]
            self.kind = "day"
            self.dates = [Spelling("day", day.year, day.month, day.day) for day in days]
            if not _are_market_dates(days):
                warn(
                    f"The dates were read as a spreadsheet's serial days: {self.cite(0)} is "
                    f"{days[0]}. If they are something else, such as the days that SAS and Stata "
                    "count from 1960, write them out in full."
                )

    def settle_month_or_quarter(self, freq: str | None) -> None:
        """Tell whether 195201 is January or the first quarter."""
        self._restore_octobers()
        parts = np.array([date.month for date in self.dates])
        stops_at_four = parts.max() <= 4 or (
            len(parts) >= _MIN_CELLS_TO_OUTVOTE and np.mean(parts <= 4) > _MIN_QUARTER_SHARE
        )
        self.kind = "quarter" if stops_at_four and freq == "Q" else "month"
        if stops_at_four and freq is None:
            years = {date.year for date in self.dates}
            if len(years) > 1 and len(set(parts)) > 1:
                raise ValueError(
                    f"Dates such as {self.cite(0)} could be quarters or months: the part after "
                    "the year stops at 4. Pass freq='Q' or freq='M' to read_table."
                )

    def _restore_octobers(self) -> None:
        """Read 1871.1 as October among 1871.09 and 1871.11, where a spreadsheet dropped its 0."""
        endings = {cell.partition(".")[2] for cell in self.cells}
        has_padded_months = any(ending.startswith("0") for ending in endings)
        if has_padded_months or endings == {"1", "11", "12"}:
            self.dates = [
                date._replace(month=10) if re.fullmatch(r"\d{4}\.1", cell) else date
                for date, cell in zip(self.dates, self.cells)
            ]

    def settle_day_or_month_first(self, dayfirst: bool | None) -> None:
        """Tell 31/07/1963 from 07/31/1963."""
        if dayfirst is None:
            dayfirst = self._shows_day_first()
        self.kind = "day"
        if dayfirst:
            self.dates = [
                Spelling("day", date.year, month=date.day, day=date.month) for date in self.dates
            ]

    def _shows_day_first(self) -> bool:
        """Say whether the day comes first, as a number above 12 or the spacing proves."""
        day_first = [i for i, date in enumerate(self.dates) if date.month > 12]
        month_first = [i for i, date in enumerate(self.dates) if date.day > 12]
        if day_first and month_first:
            raise ValueError(
                f"{self.cite(day_first[0])} has the day first, but {self.cite(month_first[0])} "
                "has the month first. Write the dates alike."
            )
        if not day_first and not month_first:
            ambiguous = [i for i, date in enumerate(self.dates) if date.day != date.month]
            distinct = set(self.dates)
            even_if_day_first = _are_even_months([(date.year, date.day) for date in distinct])
            even_if_month_first = _are_even_months([(date.year, date.month) for date in distinct])
            if even_if_day_first != even_if_month_first:
                return even_if_day_first
            if ambiguous:
                raise ValueError(
                    f"Dates such as {self.cite(ambiguous[0])} could have the day or the month "
                    "first. Pass dayfirst=True or dayfirst=False to read_table."
                )
        return bool(day_first)

    def _settle_century(self) -> None:
        """Place two-digit years in order, ending as late as the present allows."""
        short_years = np.array([date.year for date in self.dates])
        # Each step goes the shorter way round the century, so 99 to 00 is one year forward.
        steps = (np.diff(short_years) + 50) % 100 - 50
        if (steps > 0).any() and (steps < 0).any():
            raise ValueError(
                f"Dates such as {self.cite(0)} have no century, and the rows are not in order. "
                "Write the years with four digits."
            )
        years = short_years[0] + np.concatenate([[0], np.cumsum(steps)])
        centuries = (datetime.date.today().year - years.max()) // 100
        years += 100 * centuries
        self.dates = [date._replace(year=int(year)) for date, year in zip(self.dates, years)]
        warn(
            f"Dates such as {self.cite(0)} have no century; they were read as {years.min()} to "
            f"{years.max()}. Write the years with four digits to be sure."
        )

    def days(self) -> np.ndarray:
        """Return a day number in each period, and refuse dates that the calendar lacks."""
        ordinals = []
        for position, (_, year, part, day) in enumerate(self.dates):
            month = 3 * part if self.kind == "quarter" else part
            if not FIRST_VALID_YEAR <= year <= LAST_VALID_YEAR:
                raise self._invalid_date_error(position)
            try:
                ordinals.append(datetime.date(year, month, day).toordinal())
            except ValueError:
                raise self._invalid_date_error(position) from None
        return np.array(ordinals, dtype="int64") - _EPOCH.toordinal()

    def _invalid_date_error(self, position: int) -> ValueError:
        return ValueError(
            f"{self.cite(position)} is not a valid {self.kind}. Correct it, or check "
            "read_table's date= and dayfirst=."
        )


def _are_even_months(years_and_months: list[tuple[int, int]]) -> bool:
    """Say whether months are evenly spaced across a year's end, as days of one month are not."""
    years, months = np.array(years_and_months).T
    steps = np.diff(np.sort(12 * years + months))
    is_long_enough = len(years) >= MIN_DATES_FOR_PATTERN and years.min() < years.max()
    return bool(is_long_enough and steps.min() == steps.max() > 0)


def _are_yyyyq(numbers: Array, freq: str | None) -> bool:
    """Say whether five-digit numbers are quarters such as 19633, and not serial days."""
    in_range = (numbers > _YYYYQ_ABOVE) & (numbers < _YYYYQ_BELOW)
    ends_in_quarter = np.isin(numbers % 10, (1, 2, 3, 4))
    if np.mean(in_range & ends_in_quarter) <= _MIN_YYYYQ_SHARE:
        return False
    if freq == "Q" or len(numbers) == 1:
        return True
    return bool(np.median(np.diff(np.sort(numbers))) <= _MAX_YYYYQ_STEP)


def _are_market_dates(days: list[datetime.date]) -> bool:
    """Say whether serial days came out as weekdays, or as the first or last days of months.

    If not, the numbers may have been row labels, or days counted from another origin.
    """
    if min(days).year < _FIRST_TRUSTED_SERIAL_YEAR or max(days).year <= _LAST_DOUBTED_SERIAL_YEAR:
        return False
    one_day = datetime.timedelta(1)
    are_month_edges = all(day.day == 1 or (day + one_day).day == 1 for day in days)
    return are_month_edges or all(day.weekday() <= FRIDAY for day in days)
