"""Warnings about assets that do not belong among the returns.

They hold prices, a high missing-value code or gross returns, are in other units than the rest, or
repeat other assets. Each column's minimum and maximum decide whether it is worth a closer look.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ...core.linalg import Array
from ...errors import listing, warn
from .heuristics import (
    MAX_DECIMAL_LOSS,
    MIN_ROWS,
    PERCENT_DEVIATION,
    SAMPLED_COLUMNS,
    UNIT_RATIO,
    correlations,
    stride,
)
from .twins import repeated_columns

AssetNames = Sequence[Hashable] | None

# A column's typical size is the median absolute value of about this many of its rows, and the
# assets' typical size is the median over about this many columns. That bounds the cost.
_ROWS_FOR_SIZE = 200
_COLUMNS_FOR_SIZE = 32

# Missing-value codes above zero. They count only in a column whose typical value is hundreds of
# times smaller, since 999 is a possible return in basis points.
_HIGH_CODES = (99.99, 999, 999.99, 9999, 99999)
_HIGH_CODE_RATIO = 200

# A price passes this level, which a bill's return, in percent or gross, does not. No return in
# decimals stays above it.
_PRICE_LEVEL = 2
# An index that starts at 1 may never get that far. It still rises above a bill's gross return,
# and stays clear of zero, which a bill's return in percent comes near.
_INDEX_PEAK = 1.2
INDEX_FLOOR = 0.3
# The variance of a series' changes over that of its levels is 2 (1 - autocorrelation). So a price
# needs an autocorrelation above 0.5, and a cumulated return that dips below zero one above 0.9.
_PRICE_VARIANCE_RATIO = 1
_CUMULATED_VARIANCE_RATIO = 0.2
# A price stands out less among returns in percent than a percent does among decimals.
_PRICE_SIZE_RATIO = 5

# An asset "moves with" others above this correlation, and above this many standard errors of one.
_MIN_CORRELATION = 0.45
_MIN_STANDARD_ERRORS = 3

# Gross returns lie on both sides of 1, between a loss of 80% and a gain of 200%, and their median
# is close to 1.
_GROSS_FLOOR, _GROSS_CEILING = 0.2, 3
_GROSS_MEDIAN_TOLERANCE = 0.1

_REPEATS_TO_NAME = 3  # keeps the warning short


def is_price(column: Array) -> bool:
    """Say whether a series is high and persistent like a price, and unlike a bill's return."""
    column = column[np.isfinite(column)]
    if len(column) < MIN_ROWS:
        return False
    low, high = column.min(), column.max()
    is_high = high > _PRICE_LEVEL or (high > _INDEX_PEAK and low > INDEX_FLOOR)
    if not is_high or low <= -1:
        return False
    ratio = _PRICE_VARIANCE_RATIO if low > 0 else _CUMULATED_VARIANCE_RATIO
    return bool(np.diff(column).var() < ratio * column.var())


class AssetColumns:
    """Returns (T x N, with NaN for gaps), and the minimum and maximum of each asset.

    Each ``check`` method warns of one kind of fault, and says whether it found it.
    """

    def __init__(self, values: Array, names: AssetNames, low: Array, high: Array) -> None:
        self.values = values
        self.names = names
        self.low, self.high = low, high
        self._row_stride = stride(len(values), _ROWS_FOR_SIZE)

    def check(self, costs: bool) -> bool:
        """Warn of the first kind of fault that is found. ``costs`` allow for gross returns."""
        if self.check_high_codes() or self.check_prices() or self.check_scales():
            return True
        if costs:
            return False
        return self.check_gross()

    def check_high_codes(self) -> bool:
        """Warn of 999 and the like, among returns that are nowhere near it."""
        if not np.fmax.reduce(self.high) >= min(_HIGH_CODES):
            return False
        suspects = np.flatnonzero(np.isin(self.high, _HIGH_CODES))[:SAMPLED_COLUMNS]
        coded = suspects[self._sizes(suspects) < self.high[suspects] / _HIGH_CODE_RATIO]
        if not len(coded):
            return False
        warn(
            f"{self._listed(coded)}: {self.high[coded[0]]:g} looks like a missing-value code, "
            "but is being used as a return. Replace it with NaN."
        )
        return True

    def check_prices(self) -> bool:
        """Warn if most of the columns are prices or cumulated returns."""
        suspects = np.flatnonzero((self.low > -1) & (self.high > _INDEX_PEAK))
        if 2 * len(suspects) <= len(self.low):
            return False
        sampled = suspects[:: stride(len(suspects), SAMPLED_COLUMNS)]
        are_prices = np.array([is_price(self.values[:, column]) for column in sampled])
        if are_prices.mean() <= 0.5:
            return False
        warn(
            f"{self._listed(sampled[are_prices])} look like prices or other levels, not returns: "
            "they move too slowly. Turn prices into returns with .pct_change()."
        )
        return True

    def check_scales(self, with_repeats: bool = True) -> bool:
        """Warn of columns that are far out of scale, and of those that repeat others.

        Only the first counts as a fault that was found.
        """
        outliers, usual_size = self._out_of_scale()
        repeats = repeated_columns(self.values, self.low, self.high) if with_repeats else {}
        has_outliers = len(outliers) > 0
        findings = []
        if has_outliers:
            findings.append(self._describe_outliers(outliers, usual_size))
        # One repeat alone may be meant. If it makes a weight singular, that has its own error.
        if len(repeats) > 1 or (repeats and has_outliers):
            findings.append(self._describe_repeats(repeats))
        if findings:
            warn(
                f"{' '.join(findings)} Put the returns in the same units, and leave out what is "
                'not an asset: cols("FF25_*") on the left of a formula picks columns by name.'
            )
        return has_outliers

    def check_gross(self) -> bool:
        """Warn of gross returns, near 1, beside net or excess returns, near 0."""
        low, high = self.low, self.high
        may_be_gross = (low > _GROSS_FLOOR) & (low < 1) & (high > 1) & (high < _GROSS_CEILING)
        is_net = (low > -1) & (low < 0) & (high < 1)
        if not may_be_gross.any() or not is_net.any():
            return False
        gross = [
            column
            for column in np.flatnonzero(may_be_gross)[:SAMPLED_COLUMNS]
            if abs(np.median(self._sampled_values(column)) - 1) < _GROSS_MEDIAN_TOLERANCE
        ]
        if not gross:
            return False
        warn(
            f"{self._listed(np.array(gross))} look like gross returns, near 1, but "
            f"{self._listed(np.flatnonzero(is_net))} like net or excess ones. Put them in the same "
            "units, or give each asset's cost with costs=."
        )
        return True

    def _out_of_scale(self) -> tuple[Array, float]:
        """Return the columns that stand apart from the others, and the size of those others."""
        no_outliers = np.array([], dtype=int), 0.0
        reach = np.fmax(-self.low, self.high)  # each column's greatest absolute value
        # In decimals, nothing both loses and gains over 100%, or stays at the level of a price.
        swings_widely = (self.low < -MAX_DECIMAL_LOSS) & (self.high > MAX_DECIMAL_LOSS)
        not_decimals = np.flatnonzero(swings_widely | (self.low > _PRICE_LEVEL))
        if not len(not_decimals):
            return no_outliers
        all_reach_alike = np.fmin.reduce(reach) * _PRICE_SIZE_RATIO > reach[not_decimals].max()
        if all_reach_alike:
            return no_outliers

        all_columns = np.arange(len(reach))
        usual_size = self._median_size(all_columns[:: stride(len(reach), _COLUMNS_FOR_SIZE)])
        too_large = self._too_large(not_decimals, reach, usual_size)
        if len(too_large):
            return too_large, usual_size

        # The large columns may be the usual ones, in percent, with a few in decimals among them.
        in_percent = not_decimals[:: stride(len(not_decimals), SAMPLED_COLUMNS)]
        usual_size = self._median_size(in_percent)
        if not usual_size > PERCENT_DEVIATION:
            return no_outliers
        return self._too_small(in_percent, reach, usual_size), usual_size

    def _too_large(self, suspects: Array, reach: Array, usual_size: float) -> Array:
        """Return the suspects whose typical size is that of a price or a percent among the rest."""
        ratios = np.where(self.low[suspects] > _PRICE_LEVEL, _PRICE_SIZE_RATIO, UNIT_RATIO)
        limits = np.maximum(ratios * usual_size, PERCENT_DEVIATION)
        reaches_limit = reach[suspects] > limits  # cheaper to rule out than by the typical size
        suspects, limits = suspects[reaches_limit], limits[reaches_limit]
        return np.asarray(suspects[self._sizes(suspects) > limits])

    def _too_small(self, in_percent: Array, reach: Array, usual_size: float) -> Array:
        """Return the columns that are in decimals, beside others that are ``in_percent``."""
        suspects = np.flatnonzero((reach < MAX_DECIMAL_LOSS) & (self.low < 0))
        suspects = suspects[UNIT_RATIO * self._sizes(suspects) < usual_size]
        # Bills are as small in percent as stocks are in decimals, but do not move with stocks.
        rows = self.values[:: self._row_stride]
        correlation = correlations(
            np.nan_to_num(rows[:, suspects]), np.nan_to_num(rows[:, in_percent])
        )
        limit = max(_MIN_CORRELATION, _MIN_STANDARD_ERRORS / np.sqrt(len(rows)))
        return np.asarray(suspects[np.abs(correlation).max(axis=1) > limit])

    def _sampled_values(self, column: int) -> Array:
        """Return evenly spaced finite values of a column, or all of them if those are too few."""
        values = self.values[:, column]
        sampled = values[:: self._row_stride]
        sampled = sampled[np.isfinite(sampled)]
        return sampled if len(sampled) >= MIN_ROWS else values[np.isfinite(values)]

    def _sizes(self, columns: Array) -> Array:
        """Return the typical absolute value of each column; NaN for one with too few values."""
        samples = map(self._sampled_values, columns)
        return np.array(
            [np.median(np.abs(sample)) if len(sample) >= MIN_ROWS else np.nan for sample in samples]
        )

    def _median_size(self, columns: Array) -> float:
        sizes = self._sizes(columns)
        known = sizes[np.isfinite(sizes)]
        return float(np.median(known)) if len(known) else np.nan

    def _describe_outliers(self, outliers: Array, usual_size: float) -> str:
        verb = "is" if len(outliers) == 1 else "are"
        return (
            f"{self._listed(outliers)} {verb} far out of scale with the other assets: up to "
            f"{self._sizes(outliers).max():.3g} in a typical period, against {usual_size:.3g}. "
            "Nothing was rescaled."
        )

    def _describe_repeats(self, repeats: dict[int, int]) -> str:
        pairs = [
            f"{self._name(repeat)!r} repeats {self._name(original)!r}"
            for repeat, original in repeats.items()
        ]
        text = ", ".join(pairs[:_REPEATS_TO_NAME])
        if len(pairs) > _REPEATS_TO_NAME:
            text += f", and {len(pairs) - _REPEATS_TO_NAME} more columns repeat others"
        return f"{text}, so those assets count twice."

    def _name(self, column: int) -> Hashable:
        return f"y{column + 1}" if self.names is None else self.names[column]

    def _listed(self, columns: Array) -> str:
        return listing(map(self._name, columns.tolist()))
