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


def gaps_advice(nobs: int, nassets: int, residuals: bool, lags: int) -> str | None:
    """For the Wald test of the pricing errors, when there is no bootstrap to turn to."""
    misses = is_short(nobs, nassets) if residuals or lags else nobs < 3 * nassets
    note = (
        f"With T = {nobs} and N = {nassets}, the test that the pricing errors are 0 tends to "
        f"reject too {'often' if residuals else 'rarely'}. Go by the test of R2 = 1."
    )
    return note if misses else None


def gaps_and_lags_advice(nobs: int, lags: int) -> str | None:
    """With few periods for each lag, the variance of a short series is too small."""
    note = (
        f"With gaps, T = {nobs} and {lags} lags, the test of R2 = 1 rejects a true model up to "
        "twice as often as it should."
    )
    return note if lags and nobs < 60 * (lags + 1) else None
