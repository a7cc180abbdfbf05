"""Turn returns, as users hold them, into the payoffs that an SDF prices and their costs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...aliases import Payoff
from ...core.linalg import Array
from ...data.inputs.units import check_riskless_rate
from ...data.samples.sample import Sample
from ...errors import listing, warn

# A riskless rate that always lies in this range is near 1, and so is gross already.
_GROSS_RATE_RANGE = (0.95, 1.3)
# A net riskless rate of typically over 20% a period, or ever over 40%, is taken to be in percent.
_MAX_MEDIAN_RATE = 0.2
_MAX_RATE = 0.4
# A gross payoff averages about its cost. One that averages under this share of it is nearer to 0.
_MIN_PAYOFF_TO_COST = 0.5
# Net returns look gross if their mean is in this range, near 1, and they stay close to that mean.
# Net returns in percent can have such a mean too, but they vary by more than this share of it.
_GROSS_MEAN_RANGE = (0.7, 1.5)
_MAX_GROSS_STD_TO_MEAN = 0.5
# In decimals, a larger standard deviation would be over 100% a period.
_MAX_DECIMAL_STD = 1


def payoffs_and_costs(
    sample: Sample, payoff: Payoff, costs: pd.Series | None
) -> tuple[Sample, Array | None]:
    """Return the sample of payoffs to be priced, and their costs, or None if all costs are 0."""
    if payoff == "excess" and costs is not None:
        raise ValueError(
            'Excess returns cost 0, so costs contradicts payoff="excess". Pass payoffs of mixed '
            'cost with payoff="gross".'
        )
    prices = np.ones(sample.nassets) if costs is None else costs.to_numpy()
    _check_level(sample, payoff, prices)
    if payoff == "gross":
        return sample, prices
    if payoff == "net":
        return replace(sample, returns=sample.returns + prices), prices
    if sample.riskless is None:
        return sample, None
    # The excess returns cost 0, and the riskless asset costs 1.
    return _with_riskless_asset(sample, sample.riskless), np.append(np.zeros(sample.nassets), 1.0)


def _with_riskless_asset(sample: Sample, rate: Array) -> Sample:
    """Return the sample with the gross riskless return as its last asset."""
    gross_rate = _gross_rate(rate)
    check_riskless_rate(sample.returns, gross_rate - 1, "rf")
    name = "riskless asset" if "rf" in sample.assets else "rf"
    blocks = sample.asset_blocks
    if blocks:
        blocks = [*blocks, "other"]
    return replace(
        sample,
        returns=np.column_stack([sample.returns, gross_rate]),
        asset_names=pd.Index([*sample.assets, name]),
        asset_blocks=blocks,
    )


def _gross_rate(rate: Array) -> Array:
    """Return a net or gross riskless rate as a gross one, and refuse a rate in percent."""
    low, high = _GROSS_RATE_RANGE
    if rate.min() > low and rate.max() < high:
        return rate
    if np.median(np.abs(rate)) > _MAX_MEDIAN_RATE or rate.max() > _MAX_RATE:
        raise ValueError(
            f"rf runs from {rate.min():.3g} to {rate.max():.3g}. It must be the riskless rate per "
            "period in decimals: divide percent by 100."
        )
    return 1 + rate


def _check_level(sample: Sample, payoff: Payoff, prices: Array) -> None:
    """Refuse returns whose level contradicts ``payoff``, and warn of returns in percent."""
    mean = sample.returns.mean(axis=0)
    std = sample.returns.std(axis=0)
    if payoff == "gross":
        is_wrong = _looks_net(mean, std, prices)
        level = 0
        remedy = 'Use payoff="net" or "excess", or give zero-cost assets costs= of 0'
    else:
        is_wrong = _looks_gross(mean, std)
        level = 1
        remedy = 'Use payoff="gross", or subtract 1'
    if is_wrong.any():
        raise ValueError(
            f"payoff={payoff!r}, but the returns of {listing(sample.assets[is_wrong], 3)} are near "
            f"{level} (mean {mean[is_wrong][0]:.3g}). {remedy}."
        )

    if payoff == "excess" and sample.riskless is None:
        return  # every cost is 0, so the units do not matter
    has_unit_cost = prices == 1
    if has_unit_cost.any() and np.median(std[has_unit_cost]) > _MAX_DECIMAL_STD:
        warn(
            f"The returns look like percent (standard deviation {np.median(std):.3g}), but a "
            "cost of 1 needs decimals. Nothing was rescaled: divide them, and any rf, by 100."
        )


def _looks_net(mean: Array, std: Array, prices: Array) -> NDArray[np.bool_]:
    """Return which assets have a cost, but payoffs that stay near 0."""
    is_small = np.abs(mean) < _MIN_PAYOFF_TO_COST * np.abs(prices)
    return (prices != 0) & is_small & (std < np.abs(prices))


def _looks_gross(mean: Array, std: Array) -> NDArray[np.bool_]:
    """Return which assets have returns that stay near 1."""
    low, high = _GROSS_MEAN_RANGE
    return (mean > low) & (mean < high) & (std < _MAX_GROSS_STD_TO_MEAN * mean)
