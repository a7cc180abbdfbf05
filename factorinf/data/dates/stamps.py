"""Timestamps of any library and zone, and the calendar day that each stands for."""

from __future__ import annotations

import datetime
import re

import numpy as np
import pandas as pd

from ...core.linalg import Array

# Zones in which markets keep their calendars. Those without summer time cannot be recognised.
_HOMES = (
    "UTC",
    "Europe/Berlin",
    "Europe/London",
    "Europe/Paris",
    "Europe/Zurich",
    "Europe/Amsterdam",
    "Europe/Rome",
    "Europe/Madrid",
    "Europe/Stockholm",
    "Europe/Warsaw",
    "Europe/Lisbon",
    "Europe/Athens",
    "Europe/Helsinki",
    "Europe/Istanbul",
    "Europe/Moscow",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Australia/Adelaide",
    "Pacific/Auckland",
    "America/New_York",
    "America/Chicago",
    "America/Sao_Paulo",
)
_ISO_TIME = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?"
_DAY, _HOUR, _MINUTE = 86_400_000_000, 3_600_000_000, 60_000_000


def plain_labels(index: pd.Index) -> pd.Index:
    """Labels in NumPy's and pandas' own types, if they were categories, Arrow values or objects."""
    dtype = index.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return plain_labels(pd.Index(np.asarray(index), name=index.name))
    if isinstance(dtype, pd.ArrowDtype):
        values = index.array.__arrow_array__().to_pandas()
        return plain_labels(pd.Index(values, name=index.name))
    kind = index.inferred_type
    if kind == "bytes":
        return pd.Index([label.decode("latin-1") for label in index], name=index.name)
    if kind == "period" and dtype.name == "object" and len({label.freq for label in index}) == 1:
        return pd.PeriodIndex(list(index), name=index.name)
    if kind in ("date", "datetime", "datetime64") and not isinstance(index, pd.DatetimeIndex):
        return from_objects(index)
    return index


def from_objects(labels: pd.Index) -> pd.DatetimeIndex:
    """Dates and times in one zone; or as their own clocks show them, if their zones differ."""
    stamps = [pd.Timestamp(label) for label in labels]
    if len({str(stamp.tzinfo) for stamp in stamps}) > 1:
        stamps = [stamp.tz_localize(None) for stamp in stamps]
    return pd.DatetimeIndex(stamps, name=labels.name)


def from_text(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Text such as 2020-01-31 23:00:00+00:00 as timestamps; None for anything else."""
    if not all(re.fullmatch(_ISO_TIME, label, re.IGNORECASE) for label in labels):
        return None
    try:
        return from_objects(labels)
    except ValueError:
        return None


def refuse_unknown_dates(labels: pd.Index, name: str) -> None:
    """As plain labels, dates would be neither sorted nor matched by period."""
    if isinstance(labels, pd.IntervalIndex) and labels.dtype.subtype.kind == "M":
        example = labels[0]
    elif labels.dtype.kind == "O" and labels.inferred_type != "string":
        example = next(filter(_is_date_like, labels), None)
    else:
        return
    if example is not None:
        mixed = " mixed with other labels" * (len(set(map(type, labels))) > 1)
        raise ValueError(
            f"The dates of {name!r} are of a type that is not understood: "
            f"{type(example).__name__}{mixed}, such as {example!r}. Convert them all with "
            "pandas.to_datetime or pandas.PeriodIndex."
        )


def _is_date_like(label: object) -> bool:
    if isinstance(label, tuple):  # (year, month)
        return bool(
            len(label) > 1 and isinstance(label[0], int | np.integer) and 1800 <= label[0] <= 2200
        )
    signs = ("year", "isoformat", "strftime", "as_py", "to_datetime64")
    return isinstance(label, np.datetime64) or bool(set(signs) & set(dir(label)))


def day_numbers(stamps: pd.DatetimeIndex) -> Array:
    """Days since 1970, of timestamps without a zone."""
    return np.asarray(stamps.to_numpy().astype("datetime64[D]").astype(np.int64))


def _ticks(stamps: pd.DatetimeIndex) -> Array:
    return np.asarray(stamps.tz_localize(None).to_numpy().astype("datetime64[us]").view(np.int64))


def _times(stamps: pd.DatetimeIndex) -> Array:
    return np.unique(_ticks(stamps) % _DAY)


def _instants(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return stamps.tz_localize("UTC") if stamps.tz is None else stamps.tz_convert("UTC")


def _may_be_midnights(times: Array) -> bool:
    """Whether these times of day could all be one other zone's midnight, on the day before."""
    late = times[times > 0]
    on_the_quarter = not (times % (_HOUR // 4)).any()
    return bool(0 < len(late) <= 4 and late.min() >= 10 * _HOUR and on_the_quarter)


def _is_new_york_close(stamps: pd.DatetimeIndex) -> bool:
    times = _times(_instants(stamps).tz_convert("America/New_York"))
    return len(times) == 1 and times[0] in (16 * _HOUR, 17 * _HOUR)


def _home(stamps: pd.DatetimeIndex) -> str | None:
    """The zone whose midnights these are, where the jumps of summer time prove it."""
    if len(_times(stamps)) < 2:
        return None
    instants = _instants(stamps)
    return next((zone for zone in _HOMES if not _times(instants.tz_convert(zone)).any()), None)


def local(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The timestamps without a zone, on the days that they stand for.

    That is what their own clock shows, unless its times jump with another zone's summer time, in
    which they are the start or the end of each day, or the close in New York.
    """
    times, home = _times(stamps), None
    if 1 < len(times) <= 5:
        if stamps.tz is not None and _is_new_york_close(stamps) and _home(stamps) is None:
            home = "America/New_York"
        elif _may_be_midnights(times) and not _is_new_york_close(stamps):
            home = _home(stamps)
        elif (times % (_HOUR // 4) >= _HOUR // 4 - _MINUTE).all():
            home = _home(_instants(stamps).ceil("min").tz_convert(stamps.tz))
    return (stamps if home is None else _instants(stamps).tz_convert(home)).tz_localize(None)


def has_times(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex) and bool(_times(local(labels)).any())


def is_doubtful(stamps: pd.Index) -> bool:
    """Whether zoned timestamps could as well be midnights further east, and so a day early."""
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.tz is None or len(stamps) < 3:
        return False
    days = local(stamps)
    if not _may_be_midnights(_times(days)):
        return False
    if _is_new_york_close(stamps) and _home(stamps) is None:
        return False
    # A closing time in the market's own zone is no accident of storage.
    if not isinstance(stamps.tz, datetime.timezone) and str(stamps.tz) != "UTC":
        is_utc_midnight = not _times(_instants(stamps)).any()
        if not is_utc_midnight and _times(days).min() < 18 * _HOUR:
            return False
    weekdays = set(days.day_of_week)
    from_sunday = {6, 0} <= weekdays and not weekdays & {4, 5}
    return bool(days.is_month_end.all() or from_sunday)


def doubt(stamps: pd.DatetimeIndex) -> str:
    """What is wrong with timestamps that are doubtful."""
    return (
        f"such as {stamps[0]} look like the midnights of a time zone further east, stored in "
        f"{stamps.tz}, which would put each row a day, and so perhaps a period, early."
    )


def in_one_zone(first: pd.Index, second: pd.Index) -> pd.Index:
    """``first``, in the zone of ``second`` if they are the same instants and that is their own."""
    if not isinstance(first, pd.DatetimeIndex) or not isinstance(second, pd.DatetimeIndex):
        return first
    if first.tz is None or second.tz is None or str(first.tz) == str(second.tz):
        return first
    if 2 * _instants(first).isin(_instants(second)).sum() <= min(len(first), len(second)):
        return first

    def rank(stamps: pd.DatetimeIndex) -> tuple[object, ...]:
        times = _times(stamps)
        return times.any(), len(times), str(stamps.tz) == "UTC", -times.max(), str(stamps.tz)

    return first.tz_convert(second.tz) if rank(second) < rank(first) else first
