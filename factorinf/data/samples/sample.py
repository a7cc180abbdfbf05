"""The checked, labelled sample that every time-series model is fitted to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import Labelled
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...core.moments_with_gaps import GappedReturns
from ...errors import listing
from ...persist import Saved, State
from ..dates.calendar import describe_kind, describe_span
from ..dates.frequency import frequency_code
from ..formulas.captured import Captured
from ..inputs.characteristics import among, constant_by_asset
from ..inputs.redundant import check_redundant, unchecked_matrices

# Returns up to this many entries are copied, so that later changes to the input cannot reach a fit.
COPY_LIMIT = 4_000_000


@dataclass(frozen=True, eq=False)
class Sample(
    Saved,
    kind="sample",
    renamed={
        "row_labels": "index",
        "dropped_rows": "dropped",
        "formula_variables": "history",
        "formula_names": "captured",
        "riskless_rate": "riskless",
    },
):
    """Returns (T x N) and factors (T x K) in date order.

    Every value is finite, except that with ``missing="available"`` a return may be NaN.
    """

    returns: np.ndarray
    factors: np.ndarray
    factor_names: list[str]
    asset_names: pd.Index | None  # None for a bare array
    dates: pd.Index  # comparable between samples
    index: pd.Index  # the user's own labels for the same rows
    dropped: int = 0  # how many rows were lost to missing values
    formula: str | None = None
    # The right side's variables over their whole history, to code new data in the same way.
    history: dict[str, Labelled] = field(default_factory=dict)
    riskless: np.ndarray | None = None  # an SDF's ``rf``
    captured: Captured | None = None  # what the formula took from the calling code
    asset_blocks: list[str] | None = None  # each asset's block, if there are several
    # The sample that these rows were cut from, and their mask. ``replace`` drops it.
    origin: tuple[Sample, Array] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if len(set(self.factor_names)) < len(self.factor_names):
            raise _duplicate_names("factor", self.factor_names)
        if self.asset_names is not None and not self.asset_names.is_unique:
            raise _duplicate_names("asset", self.asset_names)
        if "Intercept" in self.factor_names:
            raise ValueError(
                "A factor is named 'Intercept'. Pass the factors without a constant column: "
                "intercept=True is the switch."
            )
        if self.returns.size > COPY_LIMIT:
            object.__setattr__(self, "_fingerprint", self._diagonal_of_returns())

    def _diagonal_of_returns(self) -> np.ndarray:
        """Return the diagonal, wrapped round so that it meets every row and every column."""
        steps = np.arange(max(self.returns.shape))
        return self.returns[steps % self.nobs, steps % self.nassets]

    def check_unchanged(self) -> None:
        """Refuse to go on if returns that were too large to copy have since been changed.

        Only their diagonal is compared, which shows a change to any whole row or column.
        """
        fingerprint = self.__dict__.get("_fingerprint")
        if fingerprint is None:
            return
        if not np.array_equal(fingerprint, self._diagonal_of_returns(), equal_nan=True):
            raise ValueError(
                "The array of returns was changed after the model was built. Arrays of more than "
                f"{COPY_LIMIT:,} entries are not copied: pass a copy, or build the model again."
            )

    def check_inverted_matrices(self) -> None:
        """Warn, at most once, if a fit has inverted the matrix of nearly dependent assets."""
        state = vars(self)
        if "moments" not in state or state.get("_has_redundant_assets"):
            return
        checked = state.setdefault("_checked_matrices", set())
        for name, matrix in unchecked_matrices(self.moments, checked).items():
            if check_redundant(matrix, self.moments, self.asset_names, self.factor_names):
                state["_has_redundant_assets"] = True
                return
            checked.add(name)

    @property
    def nobs(self) -> int:
        return self.returns.shape[0]

    @property
    def nassets(self) -> int:
        return self.returns.shape[1]

    @property
    def nfactors(self) -> int:
        return self.factors.shape[1]

    @cached_property
    def assets(self) -> pd.Index:
        """The assets' names, or y1, y2 and so on if they have none."""
        if self.asset_names is not None:
            return self.asset_names
        return pd.Index([f"y{i + 1}" for i in range(self.nassets)])

    @cached_property
    def moments(self) -> Moments:
        """The sample moments, which every model of this sample shares."""
        returns = Returns(self.returns) if self.is_balanced else GappedReturns(self.returns)
        return returns.with_factors(np.ascontiguousarray(self.factors.T))

    @cached_property
    def is_balanced(self) -> bool:
        """Whether every asset has a return at every date."""
        return not np.isnan(self.returns.min(initial=0.0))  # the minimum is NaN if any entry is

    @cached_property
    def asset_nobs(self) -> pd.Series:
        """The number of returns that each asset has."""
        if self.is_balanced:
            counts = np.full(self.nassets, self.nobs)
        else:
            # NaN is not equal to itself. This takes one pass fewer than ~np.isnan.
            counts = np.count_nonzero(self.returns == self.returns, axis=0)
        return pd.Series(counts, self.assets, name="nobs")

    @property
    def span(self) -> str:
        """The first and last dates and their frequency, as a summary prints them."""
        if frequency_code(self.dates) is None:
            return f"rows {describe_span(self.dates)}"
        return f"{describe_span(self.dates)}, {describe_kind(self.dates)}"

    def rows(self, rows: np.ndarray) -> Sample:
        """Return the sample on the rows of a mask."""
        part = replace(
            self,
            returns=self.returns[rows],
            factors=self.factors[rows],
            dates=self.dates[rows],
            index=self.index[rows],
            riskless=None if self.riskless is None else self.riskless[rows],
            dropped=0,
        )
        object.__setattr__(part, "origin", (self, rows))
        return part

    def __reduce__(self) -> tuple[object, ...]:
        """Save part of a sample as the whole and a mask, so that many windows share their data."""
        self.check_unchanged()
        if self.origin is None:
            return super().__reduce__()
        whole, rows = self.origin
        if whole.returns.size > COPY_LIMIT:
            # An uncopied array may have changed since these rows were cut from it.
            return super().__reduce__()
        return _SavedRows(whole, np.packbits(rows)).__reduce__()

    def with_factors(self, names: list[str]) -> Sample:
        """Return the sample with some of its factors. Its formula then no longer describes it."""
        factors = self.factors[:, [self.factor_names.index(name) for name in names]]
        return replace(self, factors=factors, factor_names=names, formula=None, history={})

    def by_asset(self, value: Labelled, option: str) -> Labelled:
        """Put the rows of an option such as ``costs`` in the order of the assets.

        They are matched by name where both sides have names, and are otherwise taken in order.
        """
        if isinstance(value, dict):
            is_one_column = all(map(np.isscalar, value.values()))
            value = pd.Series(value) if is_one_column else pd.DataFrame(value)
        if not isinstance(value, pd.Series | pd.DataFrame):
            return self._by_position(np.asarray(value), option)

        if not among(self.assets, value.index).any():
            # It may be a panel by date and asset, in which each asset keeps one value.
            value = constant_by_asset(value, self.assets, option)
        has_row = among(self.assets, value.index)
        if value.index.is_unique and has_row.all():
            return value.loc[self.assets]
        if self.asset_names is None or isinstance(value.index, pd.RangeIndex):
            return self._by_position(value, option)
        absent = self.assets[~has_row]
        fault = f"lacks {listing(absent)}" if len(absent) else "repeats a name"
        raise ValueError(f"{option} is matched to the assets by name, but {fault}.")

    def _by_position(self, value: Labelled, option: str) -> Labelled:
        if value.ndim not in (1, 2) or len(value) != self.nassets:
            raise ValueError(
                f"{option} needs one row for each of the {self.nassets} assets; "
                f"got shape {value.shape}."
            )
        return value


def _duplicate_names(kind: str, names: list[str] | pd.Index) -> ValueError:
    labels = pd.Index(names)
    duplicates = labels[labels.duplicated()].unique()
    return ValueError(f"Duplicate {kind} names: {listing(duplicates)}. Rename or drop them.")


def blocks_of(origins: Sequence[object]) -> list[str] | None:
    """Return each asset's block, given the variable that it came from; None for a single block.

    The assets that came as single columns are one block together, named "other".
    """
    sizes = Counter(origins)
    blocks = [str(origin) if sizes[origin] > 1 else "other" for origin in origins]
    return blocks if len(set(blocks)) > 1 else None


@dataclass(frozen=True)
class _SavedRows(Saved, kind="sample rows"):
    """The saved form of part of a sample. It opens as a ``Sample``."""

    sample: Sample
    packed_mask: Array

    @classmethod
    def _from_state(cls, state: State) -> Sample:  # type: ignore[override]
        whole: Sample = state["sample"]
        mask = np.unpackbits(state["packed_mask"], count=whole.nobs).astype(bool)
        return whole.rows(mask)
