"""The notes that a printed result carries when its test or interval misses its stated level.

Each limit marks where the manual's size study finds that a method starts to miss.
"""

from __future__ import annotations

from ..core.variance.long_run import LongRun
from .lags import count_lags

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
# GMM's intervals hold up with this many lags. With more, they need this many periods for each
# moment and lag.
_GMM_HARMLESS_LAGS = 2
_GMM_PERIODS_PER_MOMENT_AND_LAG = 5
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


def _with_sample(nobs: int, nassets: int) -> str:
    """Return the opening of a note about the size of the sample."""
    return f"With {nobs} periods and {nassets} assets"


def bootstrap_advice(
    nobs: int, nassets: int, test: str, rejects: str | None, options: str = "bootstrap=999"
) -> str | None:
    """Return the note for a test that, in short samples, ``rejects`` too "often" or too "rarely".

    ``rejects=None`` stands for a test that keeps its level.
    """
    if rejects is None or not _is_short(nobs, nassets):
        return None
    return (
        f"{_with_sample(nobs, nassets)}, the {test} tends to reject too {rejects} when its null "
        f"hypothesis is true. Pass {options} for a more accurate p-value."
    )


def gls_advice(nobs: int, nassets: int) -> list[str]:
    """Return the note for GLS in a short sample, where the formulas omit the weight's own noise."""
    if nobs >= _GLS_PERIODS_PER_ASSET * nassets:
        return []
    return [
        f"{_with_sample(nobs, nassets)}, the GLS standard error of the zero-beta rate is too "
        "small: its 95% interval contains the true rate in about 90% of samples, or fewer. "
        'conf_set(method="fieller") gives a more reliable one.'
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
        f"{_with_sample(nobs, nassets)}, some with missing returns, the test that the pricing "
        f"errors are 0 tends to reject too {rejects} when the model is true. Use r2_test(1), which "
        "asks the same question."
    )


def gaps_and_lags_advice(nobs: int, lags: int) -> str | None:
    """Return the note for many lags with gaps, which make a short series' variance too small."""
    if not lags or nobs >= _GAPS_PERIODS_PER_LAG * (lags + 1):
        return None
    return (
        f"With missing returns, {nobs} periods and {count_lags(lags)}, the test of R2 = 1 rejects "
        "a true model up to twice as often as it should."
    )


def kernel_advice(nobs: int, long_run: LongRun) -> list[str]:
    """Return the note for a wide kernel in a short sample, which underestimates the variance."""
    is_wide = long_run.kernel == "qs" and nobs < _PERIODS_PER_BANDWIDTH * long_run.width
    if not is_wide or long_run.prewhiten:
        return []
    return [
        f"With {nobs} periods and this bandwidth, the standard errors tend to be too small: 95% "
        "intervals contain the true value in about 88% of samples. prewhiten=True does better."
    ]


def robust_rank_advice(nobs: int, nassets: int) -> str:
    """Return the note for the robust rank test without a bootstrap.

    That test misses its level by far more than the others do, so it gets a note at any T.
    """
    how_often = "far too often in a sample this short" if _is_short(nobs, nassets) else "too often"
    return (
        f"Without a bootstrap this test rejects {how_often}, so a model can look identified when "
        "it is not. Pass bootstrap=999."
    )


def plain_rank_advice(pvalue: float) -> str | None:
    """Return the note that heteroskedasticity may be why the plain rank test rejects."""
    if pvalue <= _RANK_PVALUE_TO_CONFIRM:
        return (
            "This test assumes that the residuals have a constant variance. If their variance "
            "moves with that of a useless factor, a 5% test calls the model identified in about "
            "20% of samples. To confirm the result, pass robust=True and bootstrap=999."
        )
    return None


def sharpe_advice(nobs: int) -> str | None:
    """Return the note for the test of nested squared Sharpe ratios in a short sample."""
    if nobs >= _SHARPE_PERIODS:
        return None
    return (
        f"With {nobs} periods, this chi-square test rejects too often: at the 5% level, it rejects "
        "a true null hypothesis in up to 8% of samples. Pass bootstrap=999."
    )


def j_test_advice(nobs: int, nassets: int, long_run: LongRun, *, is_f_form: bool) -> str | None:
    """Return the note for a form of GMM's J test that rejects a true model too often."""
    # Lags make the weight noisier, so they count as if there were more assets.
    effective_assets = nassets * (long_run.lags + 1) // 2
    if long_run.lags and _is_short(nobs, effective_assets):
        return (
            f"{_with_sample(nobs, nassets)}, lags make GMM's weighting matrix too noisy: the J "
            "test can reject a true model far too often, even in its F form. For a more reliable "
            "test, call spec_test(bootstrap=999) on a fit of fi.twopass or fi.sdf."
        )
    f_form_misses = nobs < _J_TEST_F_PERIODS_PER_ASSET * nassets
    if is_f_form and f_form_misses:
        return (
            f"{_with_sample(nobs, nassets)}, the J test can reject a true model somewhat too "
            "often, even in its F form."
        )
    if is_f_form or not _is_short(nobs, nassets):
        return None
    note = (
        f"{_with_sample(nobs, nassets)}, the chi-square J test rejects a true model too often. Go "
        'by its F form, j_test(dist="f"), which allows for the short sample'
    )
    return f"{note} but may not fully cure this." if f_form_misses else f"{note}."


def gmm_lags_advice(nobs: int, nmoments: int, long_run: LongRun) -> list[str]:
    """Return the note for GMM intervals that a weight with many lags makes too short."""
    lags = long_run.lags
    if lags <= _GMM_HARMLESS_LAGS or nobs >= _GMM_PERIODS_PER_MOMENT_AND_LAG * nmoments * lags:
        return []
    return [
        f"With {nobs} periods, {nmoments} moments and this many lags, GMM's standard errors tend "
        "to be too small. In simulations with 6 to 12 lags, 95% intervals contained the true value "
        "in as few as 78% of samples. Use fewer lags, or fi.twopass or fi.sdf."
    ]


def gmm_errors_advice(
    method: str, kind: str, is_rejected: bool, nobs: int, nassets: int
) -> list[str]:
    """Return the note for GMM intervals that cover too rarely.

    ``is_rejected`` is the verdict of the J test's F form.
    """
    if kind == "correct":
        return [
            'The "correct" standard errors assume a true model and a known weighting matrix. Even '
            "for a true model, their 95% intervals contain the true value in 74% to 95% of "
            'samples, and for a wrong one in as few as 18%. cov_type="misspec" does better.'
        ]
    if method == "cue" and is_rejected:
        return [
            "The J test rejects the model. For a wrong model, continuously updated estimates can "
            "jump between distant values that fit almost equally well, and their 95% intervals "
            "contain the true value in only 60% to 85% of samples. Prefer two-step estimates."
        ]
    if method == "cue" and nobs < _CUE_PERIODS_PER_ASSET * nassets:
        return [
            f"{_with_sample(nobs, nassets)}, the 95% intervals of continuously updated GMM can "
            "contain the true value in under 90% of samples, even for a true model. Prefer "
            "two-step estimates."
        ]
    if method == "iterated" and is_rejected:
        return [
            "The J test rejects the model. For a wrong model, the 95% intervals of iterated GMM "
            "contain the true value in 88% to 93% of samples."
        ]
    return []


def three_pass_advice(nassets: int, kind: str) -> list[str]:
    """Return the note for Giglio and Xiu's standard errors with few assets."""
    if kind != "authors" or nassets >= FEW_ASSETS:
        return []
    return [
        f"Giglio and Xiu's errors need many assets, and there are only {nassets}. These standard "
        "errors ignore that the components are estimated, so they can be too small. "
        'cov_type="misspec" allows for that.'
    ]


def selection_advice(kind: str) -> list[str]:
    """Return the note for the authors' standard errors of double selection."""
    if kind != "authors":
        return []
    return [
        "The authors' standard errors ignore that the assets' covariances with the factors are "
        "estimated. With 100 assets or fewer, their 95% intervals contain the true value in under "
        '90% of samples, and a useless factor looks priced in most. Use cov_type="misspec".'
    ]
