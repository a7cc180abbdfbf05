"""The notes that a printed result carries when its test or interval misses its stated level.

Each limit marks where the manual's size study finds that a method starts to miss.
"""

from __future__ import annotations

from ..core.variance.long_run import LongRun

# Limits on the periods for each asset, T / N. Below each one:
# - tests that invert or weigh by an N x N matrix are well off their size;
_SHORT_PERIODS_PER_ASSET = 30
# - the F form of the J test may reject too often, as the chi-square form does;
_J_TEST_F_PERIODS_PER_ASSET = 15
# - the intervals of continuously updated GMM are too narrow, even for a true model;
_CUE_PERIODS_PER_ASSET = 15
# - the GLS standard error of the zero-beta rate is too small;
_GLS_PERIODS_PER_ASSET = 10
# - with gaps, the Wald test of the pricing errors rejects too rarely, even without lags.
_GAPS_PERIODS_PER_ASSET = 3

# With gaps, the test of R2 = 1 rejects too often below this many periods for each lag, lag 0 too.
_GAPS_PERIODS_PER_LAG = 60
# The quadratic spectral kernel gives errors that are too small in fewer bandwidths than this.
_PERIODS_PER_BANDWIDTH = 30
# The chi-square test of nested squared Sharpe ratios rejects too often in fewer periods than this.
_SHARPE_PERIODS = 200
# The plain rank test errs by rejecting, so only a p-value up to this one needs confirming.
_RANK_PVALUE_TO_CONFIRM = 0.1
#: Methods that rest on a large N are not to be trusted with fewer assets than this.
FEW_ASSETS = 100


def _is_short(nobs: int, nassets: int) -> bool:
    return nobs < _SHORT_PERIODS_PER_ASSET * nassets


def bootstrap_advice(
    nobs: int, nassets: int, test: str, rejects: str | None, options: str = "bootstrap=999"
) -> str | None:
    """Return the note for a test that, in short samples, ``rejects`` too "often" or too "rarely".

    ``rejects=None`` stands for a test that keeps its level.
    """
    if rejects is None or not _is_short(nobs, nassets):
        return None
    return (
        f"With T = {nobs} and N = {nassets}, the {test} tends to reject too {rejects}. "
        f"Pass {options} for a better p-value."
    )


def gls_advice(nobs: int, nassets: int) -> list[str]:
    """Return the note for GLS in a short sample, where the formulas omit the weight's own noise."""
    if nobs >= _GLS_PERIODS_PER_ASSET * nassets:
        return []
    return [
        f"With T = {nobs} and N = {nassets}, the gls error of the zero-beta rate is too small: its "
        '95% interval covers about 90%, or less. conf_set(method="fieller") keeps its level.'
    ]


def gaps_advice(nobs: int, nassets: int, uses_residuals: bool, lags: int) -> str | None:
    """Return the note for the Wald test of the pricing errors with gaps, which has no bootstrap."""
    if uses_residuals or lags:
        misses_level = _is_short(nobs, nassets)
    else:
        misses_level = nobs < _GAPS_PERIODS_PER_ASSET * nassets
    if not misses_level:
        return None
    rejects = "often" if uses_residuals else "rarely"
    return (
        f"With T = {nobs} and N = {nassets}, the test that the pricing errors are 0 tends to "
        f"reject too {rejects}. Go by the test of R2 = 1."
    )


def gaps_and_lags_advice(nobs: int, lags: int) -> str | None:
    """Return the note for many lags with gaps, which make a short series' variance too small."""
    if not lags or nobs >= _GAPS_PERIODS_PER_LAG * (lags + 1):
        return None
    return (
        f"With gaps, T = {nobs} and {lags} lags, the test of R2 = 1 rejects a true model up to "
        "twice as often as it should."
    )


def kernel_advice(nobs: int, long_run: LongRun) -> list[str]:
    """Return the note for a wide kernel in a short sample, which underestimates the variance."""
    is_wide = long_run.kernel == "qs" and nobs < _PERIODS_PER_BANDWIDTH * long_run.width
    if not is_wide or long_run.prewhiten:
        return []
    return [
        f"With T = {nobs} and this bandwidth, the errors tend to be too small: 95% intervals cover "
        "about 88%. prewhiten=True does better."
    ]


def robust_rank_advice(nobs: int, nassets: int) -> str:
    """Return the note for the robust rank test without a bootstrap.

    That test misses its level by far more than the others do, so it gets a note at any T.
    """
    by_far = ", here by far" if _is_short(nobs, nassets) else ""
    return f"Without a bootstrap this test rejects too often{by_far}. Pass bootstrap=999."


def plain_rank_advice(pvalue: float) -> str | None:
    """Return the note that heteroskedasticity may be why the plain rank test rejects."""
    if pvalue <= _RANK_PVALUE_TO_CONFIRM:
        return (
            "This test takes the errors' variance to be constant. If that moves with a useless "
            "factor's, it rejects about 20% of the time at the 5% level. To confirm, pass "
            "robust=True and bootstrap=999."
        )
    return None


def sharpe_advice(nobs: int) -> str | None:
    """Return the note for the test of nested squared Sharpe ratios in a short sample."""
    if nobs >= _SHARPE_PERIODS:
        return None
    return (
        f"With T = {nobs}, this chi-square test rejects too often: up to "
        "8% of the time at the 5% level. Pass bootstrap=999."
    )


def j_test_advice(nobs: int, nassets: int, long_run: LongRun) -> str | None:
    """Return the note that says which form of GMM's J test to go by, if either."""
    # Lags make the weight noisier, so they count as if there were more assets.
    effective_assets = nassets * (long_run.lags + 1) // 2
    if long_run.lags and _is_short(nobs, effective_assets):
        return (
            f"With T = {nobs}, N = {nassets} and lags, the weight is too noisy for either form of "
            "J to hold its level. Go by the bootstrapped spec_test of fi.twopass or fi.sdf."
        )
    if not _is_short(nobs, nassets):
        return None
    if nobs < _J_TEST_F_PERIODS_PER_ASSET * nassets:
        on_f_form = "The F form is nearer, but may too"
    else:
        on_f_form = "Go by the F form"
    return f"With T = {nobs} and N = {nassets}, the chi-square J rejects too often. {on_f_form}."


def gmm_errors_advice(
    method: str, kind: str, is_rejected: bool, nobs: int, nassets: int
) -> list[str]:
    """Return the note for GMM intervals that cover too rarely. ``is_rejected`` is J's verdict."""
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
    if method == "cue" and nobs < _CUE_PERIODS_PER_ASSET * nassets:
        return [
            f"With T = {nobs} and N = {nassets}, these 95% intervals can cover under 90%, even for "
            "a true model. Prefer two-step estimates."
        ]
    if method == "iterated" and is_rejected:
        return ["J rejects the model. Iterated GMM's 95% intervals then cover 88% to 93%."]
    return []


def three_pass_advice(nassets: int, kind: str) -> list[str]:
    """Return the note for Giglio and Xiu's standard errors with few assets."""
    if kind != "authors" or nassets >= FEW_ASSETS:
        return []
    return [
        f"Giglio and Xiu's errors need many assets, and N = {nassets} is few: they ignore the "
        'error in the components, and can be too small. cov_type="misspec" allows for it.'
    ]


def selection_advice(kind: str) -> list[str]:
    """Return the note for the authors' standard errors of double selection."""
    if kind != "authors":
        return []
    return [
        "The authors' errors take the covariances as known. With 100 assets or fewer, their 95% "
        "intervals cover under 90%, and a useless factor looks priced most of the time. Use "
        '"misspec".'
    ]
