"""The one check of whether values can be returns and factors."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ...aliases import Labelled
from ...core.linalg import Array
from ...errors import listing, warn
from .codes import LOWEST_PLAIN, check_codes
from .long import Layout
from .twins import repeated_columns
from .units import check_units, correlations

AssetNames = Sequence[Hashable] | None
_FAR = 25  # one column is this many times another when percent meets decimals


def check_variables(variables: Mapping[str, Labelled], rows: Array | slice = slice(None)) -> bool:
    """Look for codes in a formula's variables, before "returns - rf" can disguise them."""
    found = False
    for name, value in variables.items():
        values = value.to_numpy()
        if values.dtype.kind in "fi" and np.fmin.reduce(values, None, initial=0) < LOWEST_PLAIN:
            found |= check_codes(values[rows], value.columns if value.ndim == 2 else [name])
    return found


def column_extremes(values: Array, skip_gaps: bool = True) -> tuple[Array, Array]:
    """Each column's least and greatest value."""
    count = values.shape[1]
    # NumPy is slow on short rows, so several are laid end to end.
    run = min(2048 // count, len(values)) if values.flags.c_contiguous else 1

    def reduced(step: np.ufunc) -> Array:
        if run < 2:
            return np.asarray(step.reduce(values))
        whole = len(values) // run * run
        partial = step.reduce(values[:whole].reshape(-1, run * count)).reshape(run, count)
        return np.asarray(step.reduce(np.concatenate([partial, values[whole:]])))

    least, most = (np.fmin, np.fmax) if skip_gaps else (np.minimum, np.maximum)
    return reduced(least), reduced(most)


def check_values(
    returns: Array,
    assets: AssetNames,
    factors: Array,
    names: Sequence[Hashable],
    *,
    coded: bool | None = None,
    costs: bool = False,
    extremes: tuple[Array, Array] | None = None,
    span: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """Warn of what cannot be returns (T x N, with NaN for gaps) or their factors.

    ``coded`` is what ``check_variables`` found, if it has looked. With ``costs``, gross and excess
    returns may stand together. The columns' ``extremes`` decide what is worth a closer look,
    unless the ``span`` of all the returns shows that nothing is.
    """
    # Ordinary decimals hold no code, price or gross return; and distinct columns repeat no other.
    is_plain = span[0] >= LOWEST_PLAIN and span[1] < 1 and not np.isnan(returns[0].sum())
    if is_plain and len(set(returns[0].tolist())) >= returns.shape[1] - 1:
        if coded is None and factors.size and factors.min() < LOWEST_PLAIN:
            coded = check_codes(factors, names)
        is_odd = coded or len(returns) < 12
    else:
        low, high = extremes or column_extremes(returns)
        if coded is None:
            coded = check_codes(returns, assets, np.fmin(low, 0)) | check_codes(factors, names)
        is_odd = coded or len(returns) < 12 or _Columns(returns, assets, low, high).check(costs)
    if not is_odd:
        check_units(returns, factors, names)
        _check_factor_prices(returns, factors, names)


def _is_price(column: Array) -> bool:
    """Positive and persistent, but neither a bill's return nor a gross one."""
    column = column[np.isfinite(column)]
    if len(column) < 12 or not (column.max() > 2 or (column.max() > 1.2 and column.min() > 0.3)):
        return False
    # A cumulated return may dip below 0, and must then be the more persistent to count.
    share = 1 if column.min() > 0 else 0.2 * (column.min() > -1)
    return bool(np.diff(column).var() < share * column.var())


def _median(sizes: Array) -> float:
    known = sizes[np.isfinite(sizes)]
    return float(np.median(known)) if len(known) else np.nan


class _Columns:
    def __init__(self, values: Array, names: AssetNames, low: Array, high: Array) -> None:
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

    def check(self, costs: bool) -> bool:
        """Warn of the first kind of fault that is found, and say whether there is one."""
        faults = self.check_high_codes() or self.check_prices() or self.check_scales()
        return faults or (not costs and self.check_gross())

    def check_high_codes(self) -> bool:
        """999 and the like, among returns that are nowhere near it."""
        if not np.fmax.reduce(self.high) > 99:
            return False
        found = np.flatnonzero(np.isin(self.high, (99.99, 999, 999.99, 9999, 99999)))[:16]
        found = found[self.sizes(found) < self.high[found] / 200]
        if len(found):
            warn(
                f"{self.listed(found)}: {self.high[found[0]]:g} looks like a missing-value code, "
                "but is being used as a return. Replace it with NaN."
            )
        return bool(len(found))

    def check_prices(self) -> bool:
        positive = np.flatnonzero((self.low > -1) & (self.high > 1.2))
        if 2 * len(positive) <= len(self.low):
            return False
        tried = positive[:: max(1, len(positive) // 16)]
        prices = np.array([_is_price(self.values[:, place]) for place in tried])
        if prices.mean() <= 0.5:
            return False
        warn(
            f"{self.listed(tried[prices])} look like prices or other levels, not returns: they "
            "move too slowly. Turn prices into returns with .pct_change()."
        )
        return True

    def check_scales(self, with_repeats: bool = True) -> bool:
        """Name the columns that are far out of scale, and those that repeat others."""
        odd, usual = self._out_of_scale()
        repeats = repeated_columns(self.values, self.low, self.high) if with_repeats else {}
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


def _average_asset(returns: Array) -> Array:
    """The mean return (T x 1) of some of the assets, with 0 for a gap."""
    some = np.nan_to_num(returns[:, :: max(1, returns.shape[1] // 16)])
    return np.asarray(some.mean(axis=1, keepdims=True))


def _check_factor_prices(returns: Array, factors: Array, names: Sequence[Hashable]) -> None:
    """A level may be meant as a factor, but not one whose changes are the assets' own returns."""
    for place, first in enumerate(factors[0].tolist()):
        column = factors[:, place]
        if first > 0.3 and column.min() > 0 and _is_price(column):
            changes = (column[1:] / column[:-1])[:, None]
            if correlations(_average_asset(returns[1:]), changes)[0, 0] > 0.7:
                warn(
                    f"The factor {str(names[place])!r} looks like a price: its changes move with "
                    "the assets' returns. Turn prices into returns with .pct_change()."
                )


def refuse_shifted(returns: Array, factors: Array, names: Sequence[str]) -> None:
    """The last guard against a lost time zone: a factor that fits only a period later or sooner."""
    plain = [place for place, name in enumerate(names) if "lag" not in name.lower()]
    if len(returns) < 24 or not plain:
        return
    average = _average_asset(returns)
    if np.abs(correlations(average, factors)).max() > 0.4:
        return
    for words, ours, theirs in (
        ("next", average[:-1], factors[1:, plain]),
        ("previous", average[1:], factors[:-1, plain]),
    ):
        ties = correlations(ours, theirs)[0]
        if ties.max() > 0.75:
            raise ValueError(
                f"The returns move with the {words} period's {names[plain[ties.argmax()]]!r}, and "
                "not with their own period's. Some dates have times of day, so they are probably "
                "in another time zone than their market's. Convert them, or index by period."
            )


def check_response(values: Array, name: str, keys: Layout) -> None:
    """Check the prices and scales of a long table's response, in its longest-lived entities."""
    counts = np.bincount(keys.entity_codes)
    chosen = np.sort(np.argsort(-counts, kind="stable")[:32])
    chosen = chosen[counts[chosen] >= 12]
    if not len(chosen):
        return
    places = np.full(len(counts), -1)
    places[chosen] = np.arange(len(chosen))
    rows = np.flatnonzero(places[keys.entity_codes] >= 0)
    wide = np.full((len(keys.dates), len(chosen)), np.nan)
    wide[keys.date_codes[rows], places[keys.entity_codes[rows]]] = values[rows]
    labels = [f"{name} of {entity}" for entity in keys.entities[chosen]]
    columns = _Columns(wide, labels, *column_extremes(wide))
    if not columns.check_prices():
        columns.check_scales(with_repeats=False)


def check_counters(values: np.ndarray, names: Sequence[Hashable]) -> None:
    """Warn of columns of ever larger whole numbers: dates or row numbers taken for data."""
    if len(values) < 9 or (values[0] % 1).all():
        return
    for column in np.flatnonzero((values[:8] % 1 == 0).all(axis=0)).tolist():
        series = values[:, column]
        if not (series % 1).any() and len(np.unique(series)) > 4:
            steps = np.diff(series)
            if (steps >= 0).all() or (steps <= 0).all():
                warn(
                    f"{str(names[column])!r} runs from {series[0]:.0f} to {series[-1]:.0f} in "
                    "whole numbers, like dates or row numbers, but is being used as data. Make it "
                    "the index, or drop it."
                )
