"""Variables laid on one calendar, matched by date and never by position."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...aliases import Labelled, Subset, Tabular
from ...errors import listing
from ..dates.calendar import as_calendar, describe_span, merge_calendars
from ..dates.matching import match_calendars, same_labels
from ..dates.selection import on_calendar, rows_between
from ..dates.zones import has_times


class Aligned:
    """Variables reindexed to the sorted union of their dates.

    Arrays have no dates, so they take those of ``index`` or of the pandas variables, which must
    then all have the same rows in the same order. With ``anchored``, the periods say when they
    end, as W-WED does.

    Attributes
    ----------
    dates : the union of the variables' dates.
    common : a mask of the ``dates`` that every variable has.
    variables : each variable on ``dates``, with NaN where it has no row.
    originals : each variable's row labels, as they were given.
    calendars : each variable's row labels as periods, in their original order.
    """

    def __init__(
        self,
        variables: Mapping[str, Labelled],
        index: pd.Index | None = None,
        anchored: bool = False,
    ) -> None:
        self._inputs = variables
        self._index_for_arrays = index
        labelled = {name: self._labelled(name, value) for name, value in variables.items()}
        self.originals = {name: value.index for name, value in labelled.items()}
        _refuse_unequal_counts(self.originals)
        matched = match_calendars(self.originals, anchored)
        self.calendars = matched.calendars
        self._distinct_dates = matched.distinct_dates
        self.dates, self.common = merge_calendars(self.calendars)
        self.variables = {name: self._reindexed(name, value) for name, value in labelled.items()}

    def _labelled(self, name: str, value: Labelled) -> pd.Series | pd.DataFrame:
        """Return an array as a Series or DataFrame on the other variables' dates."""
        if isinstance(value, pd.Series | pd.DataFrame):
            return value
        if value.ndim > 2:
            raise ValueError(f"{name!r} has {value.ndim} dimensions; it must be T or T x N.")
        index = self._index_of_array(name, len(value))
        if value.ndim == 1:
            return pd.Series(value, index=index, name=name)
        return pd.DataFrame(value, index, [f"{name}[{i}]" for i in range(value.shape[1])])

    def _index_of_array(self, name: str, length: int) -> pd.Index:
        index = self._shared_index(name)
        if index is not None:
            length_source = "the dated data have"
        else:
            first_name, first = next(iter(self._inputs.items()))
            index = pd.RangeIndex(len(first))
            length_source = f"{first_name!r} has"
        if len(index) != length:
            raise ValueError(
                f"{name!r} has {length} rows but {length_source} {len(index)}. Arrays must have a "
                "row for each period; give them a date index to match by date."
            )
        return index

    def _shared_index(self, array_name: str) -> pd.Index | None:
        """Return the row labels that an array should take, or None if no input has any."""
        if self._index_for_arrays is not None:
            return self._index_for_arrays
        indexes = [
            value.index
            for value in self._inputs.values()
            if isinstance(value, pd.Series | pd.DataFrame)
        ]
        if not indexes:
            return None
        if not all(same_labels(index, indexes[0]) for index in indexes):
            raise ValueError(
                f"{array_name!r} has no dates, and the other variables differ in theirs, so its "
                "rows cannot be placed. Make it a pandas Series or DataFrame with a date index."
            )
        return indexes[0]

    def _reindexed(self, name: str, value: Labelled) -> Labelled:
        calendar = self.calendars[name]
        if calendar is not value.index:
            value = value.set_axis(calendar, axis=0)
        return value if calendar is self.dates else value.reindex(self.dates)

    @property
    def may_be_shifted(self) -> bool:
        """Whether times of day decided which rows of different inputs were matched."""
        return len(self._distinct_dates) > 1 and any(map(has_times, self._distinct_dates))

    def has(self, name: str) -> np.ndarray:
        """Return a mask of the dates at which a variable has a row."""
        calendar = self.calendars[name]
        if len(calendar) == len(self.dates):
            return np.ones(len(calendar), dtype=bool)
        return self.dates.isin(calendar)

    def labels(self, dates: pd.Index) -> pd.Index:
        """Return the first variable's row labels for some dates, so that results line up with it.

        If it lacks any of the dates, they are returned as they are.
        """
        first_name = next(iter(self.calendars))
        calendar = self.calendars[first_name]
        original = self.originals[first_name]
        if calendar is original:
            return dates
        rows = calendar.get_indexer(dates)
        return dates if (rows < 0).any() else original[rows]

    def select(self, subset: Subset) -> np.ndarray:
        """Return a mask of the dates in ``subset``: a date, a slice, a boolean mask or a list."""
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
        elif _is_boolean(subset):
            mask = self._select_flagged(subset)
        else:
            mask = self._select_listed(pd.Index(subset))
        if not mask.any():
            raise ValueError(f"subset selects none of the dates, {describe_span(self.dates)}.")
        return np.asarray(mask)

    def _select_flagged(self, subset: Tabular) -> np.ndarray:
        if isinstance(subset, pd.Series):
            flags = subset
        else:
            flags = self._labelled("subset", np.array(subset))
        calendar = as_calendar(flags.index, "subset")
        merge_calendars({"the data": self.dates, "subset": calendar})  # refuses another frequency
        return self.dates.isin(calendar[flags.to_numpy(dtype=bool, na_value=False)])

    def _select_listed(self, labels: pd.Index) -> np.ndarray:
        listed = on_calendar(labels, self.dates)
        is_in_data = listed.isin(self.dates)
        if not is_in_data.all():
            raise ValueError(
                f"subset lists dates that are not in the data: {listing(labels[~is_in_data])}. "
                'For a range, pass slice("1963-07", "2006-12").'
            )
        return self.dates.isin(listed)


def _is_boolean(values: Tabular) -> bool:
    typed = values if hasattr(values, "dtype") else np.array(values)
    return bool(pd.api.types.is_bool_dtype(typed))


def _refuse_unequal_counts(indexes: Mapping[str, pd.Index]) -> None:
    """Refuse inputs of different lengths whose rows are only counted from 0.

    Such labels say nothing about which period each row is.
    """
    name_by_length = {
        len(index): name
        for name, index in indexes.items()
        if index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))
    }
    if len(name_by_length) > 1:
        lengths = " but ".join(f"{name!r} has {rows} rows" for rows, name in name_by_length.items())
        raise ValueError(f"{lengths}, and they have no dates to match on. Give them a date index.")
