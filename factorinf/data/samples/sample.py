"""The checked, labelled sample that every time-series model is fitted to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import Labelled
from ...core.gaps import GappedReturns
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...errors import listing
from ...persist import Saved, State
from ..dates.calendar import describe_kind, describe_span
from ..dates.frequency import frequency_code
from ..formulas.captured import Captured
from ..inputs.traits import among, constant_by_asset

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
    """Returns (T x N) and factors (T x K) in date order: finite, but for NaN in returns' gaps."""

    returns: np.ndarray
    factors: np.ndarray
    factor_names: list[str]
    asset_names: pd.Index | None  # None for a bare array
    dates: pd.Index  # comparable between samples
    index: pd.Index  # the user's own labels for the same rows
    dropped: int = 0
    formula: str | None = None
    # The right side's variables over their whole history, to code new data in the same way.
    history: dict[str, Labelled] = field(default_factory=dict)
    riskless: np.ndarray | None = None  # an SDF's ``rf``
    captured: Captured | None = None
    asset_blocks: list[str] | None = None  # each asset's block, if there are several
    # The sample that these rows were cut from, and their mask. ``replace`` drops it.
    origin: tuple[Sample, Array] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        assets, factors = self.asset_names, self.factor_names
        for kind, names, are_unique in (
            ("factor", factors, len(set(factors)) == len(factors)),
            ("asset", assets, assets is None or assets.is_unique),
        ):
            if not are_unique:
                twins = pd.Index(names)[pd.Index(names).duplicated()].unique()
                raise ValueError(f"Duplicate {kind} names: {listing(twins)}. Rename or drop them.")
        if "Intercept" in self.factor_names:
            raise ValueError(
                "A factor is named 'Intercept'. Pass the factors without a constant column: "
                "intercept=True is the switch."
            )
        if self.returns.size > COPY_LIMIT:
            object.__setattr__(self, "_fingerprint", self._some_returns())

    def _some_returns(self) -> np.ndarray:
        steps = np.arange(max(self.returns.shape))
        return self.returns[steps % self.nobs, steps % self.nassets]

    def check_unchanged(self) -> None:
        """Large returns are not copied, so look for changes in every row and every column."""
        fingerprint = self.__dict__.get("_fingerprint")
        if fingerprint is not None and not np.array_equal(fingerprint, self._some_returns(), True):
            raise ValueError(
                "The array of returns was changed after the model was built. Arrays of more than "
                f"{COPY_LIMIT:,} entries are not copied: pass a copy, or build the model again."
            )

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
        if self.asset_names is not None:
            return self.asset_names
        return pd.Index([f"y{i + 1}" for i in range(self.nassets)])

    @cached_property
    def moments(self) -> Moments:
        """Shared by every model of this sample."""
        returns = Returns(self.returns) if self.is_balanced else GappedReturns(self.returns)
        return returns.with_factors(np.ascontiguousarray(self.factors.T))

    @cached_property
    def is_balanced(self) -> bool:
        return not np.isnan(self.returns.min(initial=0.0))

    @cached_property
    def asset_nobs(self) -> pd.Series:
        counts = np.full(self.nassets, self.nobs)
        if not self.is_balanced:
            counts = np.count_nonzero(self.returns == self.returns, axis=0)
        return pd.Series(counts, self.assets, name="nobs")

    @property
    def span(self) -> str:
        if frequency_code(self.dates) is None:
            return f"rows {describe_span(self.dates)}"
        return f"{describe_span(self.dates)}, {describe_kind(self.dates)}"

    def rows(self, rows: np.ndarray) -> Sample:
        """The sample on the rows of a mask."""
        changes = {name: getattr(self, name)[rows] for name in ("returns", "factors", "dates")}
        riskless = None if self.riskless is None else self.riskless[rows]
        part = replace(self, index=self.index[rows], dropped=0, riskless=riskless, **changes)
        object.__setattr__(part, "origin", (self, rows))
        return part

    def __reduce__(self) -> tuple[object, ...]:
        self.check_unchanged()
        # An uncopied array may have changed since these rows were cut from it.
        if self.origin is None or self.origin[0].returns.size > COPY_LIMIT:
            return super().__reduce__()
        return _Rows(self.origin[0], np.packbits(self.origin[1])).__reduce__()

    def with_factors(self, names: list[str]) -> Sample:
        """The sample with some of its factors, which its formula then no longer describes."""
        factors = self.factors[:, [self.factor_names.index(name) for name in names]]
        return replace(self, factors=factors, factor_names=names, formula=None, history={})

    def by_asset(self, value: Labelled, option: str) -> Labelled:
        """Put the rows of an option such as ``costs`` in the order of the assets, by name."""
        if isinstance(value, dict):
            value = (
                pd.Series(value) if all(map(np.isscalar, value.values())) else pd.DataFrame(value)
            )
        labelled = isinstance(value, pd.Series | pd.DataFrame)
        if labelled and not among(self.assets, value.index).any():
            value = constant_by_asset(value, self.assets, option)
        if labelled and value.index.is_unique and among(self.assets, value.index).all():
            return value.loc[self.assets]
        if labelled and self.asset_names is not None and not isinstance(value.index, pd.RangeIndex):
            absent = self.assets[~among(self.assets, value.index)]
            fault = f"lacks {listing(absent)}" if len(absent) else "repeats a name"
            raise ValueError(f"{option} is matched to the assets by name, but {fault}.")
        value = value if labelled else np.asarray(value)
        if value.ndim not in (1, 2) or len(value) != self.nassets:
            raise ValueError(
                f"{option} needs one row for each of the {self.nassets} assets; "
                f"got shape {value.shape}."
            )
        return value


def blocks_of(origins: Sequence[object]) -> list[str] | None:
    """From the variable that each asset came from. Those that came alone are one block together."""
    sizes = Counter(origins)
    blocks = [str(own) if sizes[own] > 1 else "other" for own in origins]
    return blocks if len(set(blocks)) > 1 else None


@dataclass(frozen=True)
class _Rows(Saved, kind="sample rows"):
    """How part of a sample is saved, so that many windows store their data once."""

    sample: Sample
    packed_mask: Array

    @classmethod
    def _from_state(cls, state: State) -> Sample:  # type: ignore[override]
        whole: Sample = state["sample"]
        return whole.rows(np.unpackbits(state["packed_mask"], count=whole.nobs).astype(bool))
