"""When a printed test suggests the bootstrap. The limits come from the size study in the docs."""

from __future__ import annotations

_PERIODS_PER_ASSET = 50


def bootstrap_advice(nobs: int, nassets: int) -> str | None:
    """The note for a test of all the pricing errors at once, if the sample is short for it."""
    if nobs >= _PERIODS_PER_ASSET * nassets:
        return None
    return (
        f"With T = {nobs} and N = {nassets} this asymptotic test tends to reject a true model "
        "too often. Pass bootstrap=999 for a p-value that holds its size."
    )


def comparison_advice(nobs: int, nassets: int) -> str | None:
    """The note for a test on a few coefficients."""
    return None
