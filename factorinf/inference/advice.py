"""When a printed result says that it misses its level. The limits come from the size study."""

from __future__ import annotations

# Below this many periods for each asset, the fragile tests are well off their size.
_PERIODS_PER_ASSET = 30


def is_short(nobs: int, nassets: int) -> bool:
    return nobs < _PERIODS_PER_ASSET * nassets


def bootstrap_advice(
    nobs: int, nassets: int, test: str, rejects: str | None, options: str = "bootstrap=999"
) -> str | None:
    """The note for a test that, in short samples, ``rejects`` too "often" or too "rarely"."""
    if rejects is None or not is_short(nobs, nassets):
        return None
    return (
        f"With T = {nobs} and N = {nassets}, the {test} tends to reject too {rejects}. "
        f"Pass {options} for a better p-value."
    )


def gls_advice(nobs: int, nassets: int) -> list[str]:
    """With few periods for each asset, the estimated weight adds error that the formulas omit."""
    note = (
        f"With T = {nobs} and N = {nassets}, the gls error of the zero-beta rate is too small: its "
        '95% interval covers about 90%, or less. conf_set(method="fieller") keeps its level.'
    )
    return [note] * (nobs < 10 * nassets)
