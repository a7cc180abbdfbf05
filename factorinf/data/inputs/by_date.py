"""Variables laid on one calendar, matched by date and never by position."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...aliases import Labelled, Subset
from ...errors import listing
from ..dates.calendar import as_calendar, describe_span, merge_calendars
from ..dates.matching import calendars_of, same_labels
from ..dates.selection import on_calendar, rows_between
from ..dates.stamps import has_times


class Aligned:
    """Variables reindexed to the sorted union of their dates.

    Arrays have no dates, so they take those of ``index`` or of the pandas variables, which must
    then all have the same rows in the same order.
    """

    def __init__(
        self,
        variables: Mapping[str, Labelled],
        index: pd.Index | None = None,
        lasting: bool = False,
    ) -> None:
        self._given = variables
        self._index = index
        labelled = {name: self._labelled(name, value) for name, value in variables.items()}
        self.originals = {name: value.index for name, value in labelled.items()}
        _refuse_unequal_counts(self.originals)
        self._dated: dict[str, pd.Index] = {}
        self.calendars = calendars_of(self.originals, lasting, self._dated)
        self.dates, self.common = merge_calendars(self.calendars)
        self.variables = {name: self._moved(name, value) for name, value in labelled.items()}

    def _shared_index(self, name: str, length: int) -> pd.Index:
        indexes = [v.index for v in self._given.values() if isinstance(v, pd.Series | pd.DataFrame)]
        if self._index is not None:
            indexes = [self._index]
        if not indexes:
            first, value = next(iter(self._given.items()))
            indexes, source = [pd.RangeIndex(len(value))], f"{first!r} has"
        else:
            source = "the dated data have"
        if not all(same_labels(index, indexes[0]) for index in indexes):
            raise ValueError(
                f"{name!r} has no dates, and the other variables differ in theirs, so its rows "
                "cannot be placed. Make it a pandas Series or DataFrame with a date index."
            )
        if len(indexes[0]) != length:
            raise ValueError(
                f"{name!r} has {length} rows but {source} {len(indexes[0])}. Arrays must have a "
                "row for each period; give them a date index to match by date."
            )
        return indexes[0]

    def _labelled(self, name: str, value: Labelled) -> pd.Series | pd.DataFrame:
        if isinstance(value, pd.Series | pd.DataFrame):
            return value
        if value.ndim > 2:
            raise ValueError(f"{name!r} has {value.ndim} dimensions; it must be T or T x N.")
        index = self._shared_index(name, len(value))
        if value.ndim == 1:
            return pd.Series(value, index=index, name=name)
        return pd.DataFrame(value, index, [f"{name}[{i}]" for i in range(value.shape[1])])

    def _moved(self, name: str, value: Labelled) -> Labelled:
        calendar = self.calendars[name]
        if calendar is not value.index:
            value = value.set_axis(calendar, axis=0)
        return value if calendar is self.dates else value.reindex(self.dates)

    @property
    def may_be_shifted(self) -> bool:
        """Whether times of day decided which rows of different inputs were matched."""
        return len(self._dated) > 1 and any(map(has_times, self._dated.values()))

    def has(self, name: str) -> np.ndarray:
        """Mask of the dates at which a variable has a row."""
        calendar = self.calendars[name]
        complete = len(calendar) == len(self.dates)
        return np.ones(len(calendar), dtype=bool) if complete else self.dates.isin(calendar)

    def labels(self, dates: pd.Index) -> pd.Index:
        """The first variable's own row labels for some dates, so that results line up with it."""
        name = next(iter(self.calendars))
        calendar, original = self.calendars[name], self.originals[name]
        if calendar is original:
            return dates
        rows = calendar.get_indexer(dates)
        return original[rows] if rows.min(initial=0) >= 0 else dates

    def select(self, subset: Subset) -> np.ndarray:
        """Mask of the dates in ``subset``: a slice of dates, a boolean mask, or row labels."""
        if subset is None:
            return np.ones(len(self.dates), dtype=bool)
        if isinstance(subset, str) and not any(map(str.isdigit, subset)):
            raise ValueError(f"subset={subset!r} is not a date. Pass options by keyword.")
        if isinstance(subset, str | pd.Period):
            subset = slice(subset, subset)
        if isinstance(subset, slice):
            if subset.step is not None:
                raise ValueError("subset takes a slice without a step; pass a boolean mask.")
            mask = rows_between(self.dates, subset.start, subset.stop)
        elif np.ndim(subset) != 1:
            raise ValueError(
                'subset must be a slice of dates such as slice("1963-07", "2006-12"), a boolean '
                f"mask, or a list of dates; got {subset!r}."
            )
        elif pd.api.types.is_bool_dtype(subset if hasattr(subset, "dtype") else np.array(subset)):
            flags = self._labelled(
                "subset", subset if isinstance(subset, pd.Series) else np.array(subset)
            )
            calendar = as_calendar(flags.index, "subset")
            merge_calendars({"the data": self.dates, "subset": calendar})
            mask = self.dates.isin(calendar[flags.to_numpy(dtype=bool, na_value=False)])
        else:
            mask = self._listed(pd.Index(subset))
        if not mask.any():
            raise ValueError(f"subset selects none of the dates, {describe_span(self.dates)}.")
        return np.asarray(mask)

    def _listed(self, labels: pd.Index) -> np.ndarray:
        dates = on_calendar(labels, self.dates)
        mask, found = self.dates.isin(dates), dates.isin(self.dates)
        if not found.all():
            raise ValueError(
                f"subset lists dates that are not in the data: {listing(labels[~found])}. "
                'For a range, pass slice("1963-07", "2006-12").'
            )
        return mask


def _refuse_unequal_counts(indexes: Mapping[str, pd.Index]) -> None:
    """Rows that are only counted from 0 say nothing about which period each one is."""
    counts = {
        len(index): name
        for name, index in indexes.items()
        if index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))
    }
    if len(counts) > 1:
        found = " but ".join(f"{name!r} has {count} rows" for count, name in counts.items())
        raise ValueError(f"{found}, and they have no dates to match on. Give them a date index.")
