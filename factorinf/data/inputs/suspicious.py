"""The one check of whether values can be returns and factors. It only ever warns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ...aliases import Labelled
from ...core.linalg import Array
from ...errors import listing, warn
from .codes import check_codes
from .twins import repeated_columns
from .units import check_units, correlations

Names = Sequence[Hashable] | None
_FAR = 25  # one column is this many times another when percent meets decimals


def check_variables(variables: Mapping[str, Labelled], rows: Array | slice = slice(None)) -> bool:
    """Look for codes in a formula's variables, before "returns - rf" can disguise them."""
    found = False
    for name, value in variables.items():
        values = value.to_numpy()
        if values.dtype.kind in "fi" and np.fmin.reduce(values, None, initial=0) < -0.9998:
            found |= check_codes(values[rows], value.columns if value.ndim == 2 else [name])
    return found


def check_values(
    returns: Array,
    assets: Names,
    factors: Array,
    names: Sequence[Hashable],
    *,
    coded: bool | None = None,
    costs: bool = False,
    extremes: tuple[Array, Array] | None = None,
) -> None:
    """Warn of what cannot be returns (T x N, with NaN for gaps) or their factors.

    ``coded`` is what ``check_variables`` found, if it has looked. With ``costs``, gross and excess
    returns may stand together. The columns' ``extremes`` decide what is worth a closer look.
    """
    low, high = extremes or (np.fmin.reduce(returns, axis=0), np.fmax.reduce(returns, axis=0))
    if coded is None:
        coded = check_codes(returns, assets, np.fmin(low, 0)) | check_codes(factors, names)
    if coded or len(returns) < 12:
        return
    columns = _Columns(returns, assets, low, high)
    if not (
        columns.check_prices() or columns.check_scales() or (not costs and columns.check_gross())
    ):
        check_units(returns, factors, names)
        _check_factor_prices(returns, factors, names)


def _is_price(column: Array) -> bool:
    """Positive and persistent, but neither a bill's return nor a gross one."""
    column = column[np.isfinite(column)]
    if len(column) < 12 or not (column.max() > 2 or (column.max() > 1.2 and column.min() > 0.3)):
        return False
    return bool(column.min() > 0 and np.diff(column).var() < column.var())


def _median(sizes: Array) -> float:
    known = sizes[np.isfinite(sizes)]
    return float(np.median(known)) if len(known) else np.nan


class _Columns:
    def __init__(self, values: Array, names: Names, low: Array, high: Array) -> None:
        self.values, self.names, self.low, self.high = values, names, low, high
        self.step = max(1, len(values) // 200)

    def name(self, place: int) -> Hashable:
        return f"y{place + 1}" if self.names is None else self.names[place]

    def listed(self, places: Array) -> str:
        return listing(map(self.name, places.tolist()))

    def some(self, place: int) -> Array:
        column = self.values[:, place]
        some = column[:: self.step]
        some = some[np.isfinite(some)]
        return some if len(some) >= 12 else column[np.isfinite(column)]

    def check_prices(self) -> bool:
        positive = np.flatnonzero((self.low > 0) & (self.high > 1.2))
        if 2 * len(positive) <= len(self.low):
            return False
        tried = positive[:: max(1, len(positive) // 16)]
        prices = np.array([_is_price(self.values[:, place]) for place in tried])
        if prices.mean() <= 0.5:
            return False
        warn(
            f"{self.listed(tried[prices])} look like prices or other levels, not returns: they are "
            "positive and move slowly. Turn prices into returns with .pct_change()."
        )
        return True

    def check_scales(self) -> bool:
        """Name the columns that are far out of scale, and those that repeat others."""
        odd, usual = self._out_of_scale()
        repeats = repeated_columns(self.values, self.low, self.high)
        parts = []
        if len(odd):
            parts.append(
                f"{self.listed(odd)} {'is' if len(odd) == 1 else 'are'} far out of scale with the "
                f"other assets: up to {self.sizes(odd).max():.3g} in a typical period, against "
                f"{usual:.3g}. Nothing was rescaled."
            )
        # One repeat may be meant, and a weight that it would make singular says so itself.
        if len(repeats) > 1 or (repeats and len(odd)):
            pairs = [f"{self.name(a)!r} repeats {self.name(b)!r}" for a, b in repeats.items()]
            more = f", and {len(pairs) - 3} more columns repeat others" * (len(pairs) > 3)
            parts.append(f"{', '.join(pairs[:3])}{more}, so those assets count twice.")
        if parts:
            warn(
                f"{' '.join(parts)} Put the returns in the same units, and leave out what is not "
                'an asset: cols("FF25_*") on the left of a formula picks columns by name.'
            )
        return bool(len(odd))

    def sizes(self, places: Array) -> Array:
        """The typical absolute value in some columns; NaN in one with too few values."""
        columns = map(self.some, places)
        return np.array([np.median(np.abs(own)) if len(own) >= 12 else np.nan for own in columns])

    def _out_of_scale(self) -> tuple[Array, float]:
        """The columns that stand apart from the others, and the size of those others."""
        low, high, none = self.low, self.high, (np.array([], dtype=int), 0.0)
        reach = np.fmax(-low, high)
        # In decimals nothing both loses and gains over 100%, or stays above 200%.
        suspects = np.flatnonzero(((low < -1.05) & (high > 1.05)) | (low > 2))
        if not len(suspects) or np.fmin.reduce(reach) * 5 > reach[suspects].max():
            return none
        usual = _median(self.sizes(np.arange(len(low))[:: max(1, len(low) // 32)]))
        # A price stands out less among returns in percent than a percent does among decimals.
        far = np.maximum(np.where(low[suspects] > 2, 5, _FAR) * usual, 0.3)
        tried = reach[suspects] > far
        large = suspects[tried][self.sizes(suspects[tried]) > far[tried]]
        if len(large):
            return large, usual
        others = suspects[:: max(1, len(suspects) // 16)]
        usual, small = _median(self.sizes(others)), np.flatnonzero((reach < 1.05) & (low < 0))
        if not usual > 0.3:
            return none
        small = small[_FAR * self.sizes(small) < usual]
        # Bills are as small in percent as stocks are in decimals, but do not move with stocks.
        rows = self.values[:: self.step]
        ties = correlations(np.nan_to_num(rows[:, small]), np.nan_to_num(rows[:, others]))
        return small[np.abs(ties).max(axis=1) > max(0.45, 3 / np.sqrt(len(rows)))], usual

    def check_gross(self) -> bool:
        gross = (self.low > 0.2) & (self.low < 1) & (self.high > 1) & (self.high < 3)
        net = (self.low < 0) & (self.low > -1) & (self.high < 1)
        if not gross.any() or not net.any():
            return False
        places = [i for i in np.flatnonzero(gross)[:16] if abs(np.median(self.some(i)) - 1) < 0.1]
        if places:
            warn(
                f"{self.listed(np.array(places))} look like gross returns, near 1, but "
                f"{self.listed(np.flatnonzero(net))} like net or excess ones. Put them in the same "
                "units, or give each asset's cost with costs=."
            )
        return bool(places)


def _check_factor_prices(returns: Array, factors: Array, names: Sequence[Hashable]) -> None:
    """A level may be meant as a factor, but not one whose changes are the assets' own returns."""
    for place in np.flatnonzero(factors[0] > 0.3).tolist():
        column = factors[:, place]
        if column.min() > 0 and _is_price(column):
            some = np.nan_to_num(returns[1:, :: max(1, returns.shape[1] // 16)])
            changes = (column[1:] / column[:-1])[:, None]
            if correlations(some.mean(axis=1, keepdims=True), changes)[0, 0] > 0.7:
                warn(
                    f"The factor {str(names[place])!r} looks like a price: its changes move with "
                    "the assets' returns. Turn prices into returns with .pct_change()."
                )


def check_response(values: Array, name: str, entity_codes: Array, date_codes: Array) -> None:
    """Warn of prices in the response of a long table, judged by its longest-lived entities."""
    if len(values) < 24 or values.min() <= 0:
        return
    counts = np.bincount(entity_codes)
    chosen = np.sort(np.argsort(-counts, kind="stable")[:16])
    if counts[chosen].max() < 12:
        return
    rows = np.flatnonzero(np.isin(entity_codes, chosen))
    rows = rows[np.lexsort((date_codes[rows], entity_codes[rows]))]
    paths = np.split(values[rows], np.flatnonzero(np.diff(entity_codes[rows])) + 1)
    if np.mean([_is_price(path) for path in paths]) > 0.5:
        warn(
            f"{name!r} looks like prices or other levels, not returns: it is positive and moves "
            "slowly. If it is a price, turn it into returns first. Fama-MacBeth errors need lags "
            "for a persistent response."
        )


def check_counters(values: np.ndarray, names: Sequence[Hashable]) -> None:
    """Warn of columns of ever larger whole numbers: dates or row numbers taken for data."""
    for column in np.flatnonzero((values[:8] % 1 == 0).all(axis=0)).tolist():
        series = values[:, column]
        if len(series) > 8 and not (series % 1).any() and len(np.unique(series)) > 4:
            steps = np.diff(series)
            if (steps >= 0).all() or (steps <= 0).all():
                warn(
                    f"{str(names[column])!r} runs from {series[0]:.0f} to {series[-1]:.0f} in "
                    "whole numbers, like dates or row numbers, but is being used as data. Make it "
                    "the index, or drop it."
                )
