"""When a printed result says that it misses its level. The limits come from the size study."""

from __future__ import annotations

from ..core.variance.long_run import LongRun

# Below this many periods for each asset, the fragile tests are well off their size.
_PERIODS_PER_ASSET = 30
FEW_ASSETS = 100  # for methods that need a large N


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


def kernel_advice(nobs: int, long_run: LongRun) -> list[str]:
    """A wide kernel in a short sample underestimates the variance."""
    note = (
        f"With T = {nobs} and this bandwidth, the errors tend to be too small: 95% intervals cover "
        "about 88%. prewhiten=True does better."
    )
    is_wide = long_run.kernel == "qs" and nobs < 30 * long_run.width
    return [note] * (is_wide and not long_run.prewhiten)


def robust_rank_advice(nobs: int, nassets: int) -> str:
    """It misses by far more than the other tests do, so the note has no limit."""
    by_far = ", here by far" * is_short(nobs, nassets)
    return f"Without a bootstrap this test rejects too often{by_far}. Pass bootstrap=999."


def plain_rank_advice(pvalue: float) -> str | None:
    note = (
        "This test takes the errors' variance to be constant. If that moves with a useless "
        "factor's, it rejects about 20% of the time at the 5% level. To confirm, pass robust=True "
        "and bootstrap=999."
    )
    return note if pvalue <= 0.1 else None


def sharpe_advice(nobs: int) -> str | None:
    note = (
        f"With T = {nobs}, this chi-square test rejects too often: up to "
        "8% of the time at the 5% level. Pass bootstrap=999."
    )
    return note if nobs < 200 else None


def j_test_advice(nobs: int, nassets: int, long_run: LongRun) -> str | None:
    if long_run.lags and is_short(nobs, nassets * (long_run.lags + 1) // 2):
        return (
            f"With T = {nobs}, N = {nassets} and lags, the weight is too noisy for either form of "
            "J to hold its level. Go by the bootstrapped spec_test of fi.twopass or fi.sdf."
        )
    if not is_short(nobs, nassets):
        return None
    other = "The F form is nearer, but may too" if nobs < 15 * nassets else "Go by the F form"
    return f"With T = {nobs} and N = {nassets}, the chi-square J rejects too often. {other}."


def gmm_errors_advice(
    method: str, kind: str, is_rejected: bool, nobs: int, nassets: int
) -> list[str]:
    if kind == "correct":
        return [
            "These errors assume a true model and a known weight. 95% intervals then cover 74% to "
            '95%, and far less for a wrong model; "misspec" errors do better.'
        ]
    if method == "cue" and is_rejected:
        return [
            "J rejects the model. The continuously updated criterion then has distant minima of "
            "like depth, and its 95% intervals cover only 60% to 85%. Prefer two-step estimates."
        ]
    if method == "cue" and nobs < 15 * nassets:
        return [
            f"With T = {nobs} and N = {nassets}, these 95% intervals can cover under 90%, even for "
            "a true model. Prefer two-step estimates."
        ]
    if method == "iterated" and is_rejected:
        return ["J rejects the model. Iterated GMM's 95% intervals then cover 88% to 93%."]
    return []


def three_pass_advice(nassets: int, kind: str) -> list[str]:
    note = (
        f"Giglio and Xiu's errors need many assets, and N = {nassets} is few: they ignore the "
        'error in the components, and can be too small. cov_type="misspec" allows for it.'
    )
    return [note] * (kind == "authors" and nassets < FEW_ASSETS)


def selection_advice(kind: str) -> list[str]:
    note = (
        "The authors' errors take the covariances as known. With 100 assets or fewer, their 95% "
        "intervals cover under 90%, and a useless factor looks priced most of the time. Use "
        '"misspec".'
    )
    return [note] * (kind == "authors")
