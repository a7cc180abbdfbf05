"""Warnings about data that can be fitted but is probably not what the user meant."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress

import numpy as np

from ...aliases import Labelled
from ...core.linalg import Array
from ...errors import listing, warn

_CODES = (-99.99, -999.0)
# The same after a division by 100. They are possible returns in percent, but not in decimals.
_DIVIDED_CODES = (-0.9999, -9.99)


def _thinned(values: np.ndarray) -> np.ndarray:
    """Enough of a table to judge its units, at a cost that does not grow with it."""
    return values[:: max(1, len(values) // 100), :: max(1, values.shape[1] // 16)]


def check_missing_codes(
    values: np.ndarray, names: Sequence[Hashable] | None, lowest: float | None = None
) -> None:
    """Warn of French's missing-value codes in a series or table, whose least entry may be known."""
    values = values[:, None] if values.ndim == 1 else values
    lowest = np.fmin.reduce(values, axis=None, initial=0.0) if lowest is None else lowest
    if not lowest < -0.9998:
        return
    codes = [code for code in _CODES if lowest < code + 1e-3]
    sizes = np.abs(_thinned(values))
    sizes = sizes[(np.abs(sizes - 0.9999) > 1e-6) & (np.abs(sizes - 9.99) > 1e-6)]
    if not len(sizes) or np.mean(sizes < 0.3) > 0.9:
        codes += [code for code in _DIVIDED_CODES if lowest < code + 1e-3]
    for code in codes:
        margin = 1e-7 * abs(code)  # single precision is close enough
        found = np.asarray(((values > code - margin) & (values < code + margin)).any(axis=0))
        if found.any():
            names = [f"y{i + 1}" for i in range(values.shape[1])] if names is None else names
            warn(
                f"{listing(compress(names, found.tolist()))}: {code:g} looks like a "
                "missing-value code (-99.99 or -999), but is being used as a number. Replace it "
                "with NaN; fi.read_french does."
            )
            return


def check_units(returns: np.ndarray, factors: np.ndarray, names: Sequence[Hashable]) -> None:
    """Warn when the factors that move with the returns are all about 100 times off their scale."""
    if len(returns) < 12 or not factors.size:
        return
    average = _thinned(returns).mean(axis=1)
    average = average - average.mean()
    factors = factors[:: max(1, len(returns) // 100)]
    factors = factors - factors.mean(axis=0)
    size, sizes = np.sqrt(average @ average), np.sqrt((factors**2).sum(axis=0))
    # Only a traded factor moves this closely with the average asset.
    traded = np.flatnonzero(np.abs(average @ factors) > 0.7 * size * sizes)
    if not len(traded):
        return
    ratios, in_percent = size / sizes[traded], size / np.sqrt(len(average)) > 0.3
    if in_percent and (ratios > 30).all():
        ours, theirs = "percent", "decimals"
    elif not in_percent and (ratios < 1 / 30).all():
        ours, theirs = "decimals", "percent"
    else:
        return
    which = listing(names[i] for i in traded.tolist())
    warn(
        f"The returns look like {ours} but {which} like {theirs}. "
        "Nothing was rescaled. Put them in the same units, or the premia of traded factors "
        "cannot be compared with the returns or the zero-beta rate."
    )


def check_riskless_rate(returns: np.ndarray, rate: np.ndarray, name: str) -> None:
    """Warn when the rate subtracted from returns is on another scale than theirs."""
    returns, rate = _thinned(returns), rate[np.isfinite(rate)]
    returns = returns[np.isfinite(returns)]
    if len(returns) < 12 or not len(rate):
        return
    typical, sizes = np.median(np.abs(returns)), np.abs(rate)
    # A rate may be near 0 for years, so it is judged by its high values.
    is_rate = np.mean(rate >= 0) > 0.9
    level = np.quantile(sizes, 0.9 if is_rate else 0.5)
    if typical > 0 and level > 3 * typical:
        guess = "larger than the returns (about {:.3g}). Is it in percent or per year"
    elif is_rate and typical > 2 and np.median(sizes) > 0.001 and sizes.max() < 0.02:
        guess = "smaller than the returns (about {:.3g}). Is it in decimals, and they in percent"
    else:
        return
    warn(f"{name!r} (about {level:.3g}) is far {guess.format(typical)}? Nothing was rescaled.")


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


def check_variables(variables: Mapping[str, Labelled], rows: Array | slice = slice(None)) -> None:
    """Look for codes in a formula's variables, before "returns - rf" can disguise them."""
    for name, value in variables.items():
        values = value.to_numpy()
        if values.dtype.kind in "fi":
            check_missing_codes(values[rows], value.columns if value.ndim == 2 else [name])
