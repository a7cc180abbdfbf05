"""What the size study found, in the sentences that summaries and tables print.

The figures come from ``benchmarks/simulations/posterior.py``, and a test holds them to its table.
"""

from __future__ import annotations

from typing import NamedTuple


class Coverage(NamedTuple):
    """The lowest percentage of samples, rounded down, in which a 95% interval held the truth."""

    strong: int  # any coefficient of a model with strong factors
    useless: int  # 0, for a useless factor
    weak: int  # a weak factor's premium
    dependent: int  # any coefficient of a model with strong factors, in blocks of real months


LOWEST_COVERAGE = {
    "ols": Coverage(strong=94, useless=95, weak=13, dependent=81),
    "gls": Coverage(strong=93, useless=96, weak=0, dependent=88),
}
R2_CAUTION = (
    "That range is no confidence interval: in simulations of a good model, the 95% range never "
    "held the true R2. The fit's r2_conf_int() gives one."
)
USELESS_STAYS_AT_PRIOR = (
    "A useless factor's probability stays near the prior, and does not go to 0."
)


def weak_factor_caution(weight: str) -> str:
    """Return the sentence on the interval of a factor that is barely related to the assets."""
    return (
        "A weak factor's posterior is pulled towards 0, so it can look unpriced when it is not: "
        f"its 95% interval held the true premium in as few as {LOWEST_COVERAGE[weight].weak}% of "
        "simulated samples."
    )


def coverage_note(weight: str) -> str:
    """Return the paragraph that says how often the intervals held the truth."""
    lowest = LOWEST_COVERAGE[weight]
    return (
        "In simulations of wrong models with 25 assets, 95% intervals held strong factors' premia "
        f"in at least {lowest.strong}% of samples, and a useless factor's held 0 in at least "
        f"{lowest.useless}%. With the serial dependence of real returns, the first figure fell to "
        f"{lowest.dependent}%. {weak_factor_caution(weight)}"
    )
