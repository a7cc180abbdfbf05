"""The rows that a table can have below its estimates. A model may define others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Statistic:
    """A row of a table. Its value is one number, or two for an interval."""

    key: str  # its name in ``fi.table(statistics=...)``
    label: str  # its name in the index of ``to_frame()``, which therefore never changes
    style: Literal["number", "pvalue", "whole", "count", "interval", "return"] = "number"
    note: str = ""  # printed below a table that shows the row
    shown: Literal["always", "usually", "if asked"] = "usually"  # "always" is in panels too
    wording: str = ""  # what a table prints in place of ``label``

    @property
    def printed_label(self) -> str:
        return self.wording or self.label


def pvalue_row(key: str, label: str, hypothesis: str, note: str) -> Statistic:
    """Return the row for the p-value of a hypothesis, which ``note`` puts in words."""
    return Statistic(key, label, "pvalue", note, wording=f"p-value, {hypothesis}")


def f_test_row(large_sample: Statistic) -> Statistic:
    """Return the row for the finite-sample form of a test."""
    return Statistic(
        f"{large_sample.key}_f",
        f"{large_sample.label}, F",
        "pvalue",
        f"{large_sample.note} {_F_NOTE}",
        wording=f"{large_sample.printed_label} (F test)",
    )


# A table prints each sentence once, however many of its rows have it.
_F_NOTE = (
    "A row marked (F test) is corrected for the limited number of periods, so prefer it to the "
    "same test without that mark."
)
_HJ_NOTE = (
    "The Hansen-Jagannathan (HJ) distance is the largest pricing error of any portfolio whose "
    "payoff has a size of 1; it is 0 if the model prices every asset."
)
_QC_NOTE = (
    "Qc is Shanken's weighted sum of squared pricing errors; it is 0 if the model prices every "
    "asset."
)
_SCALED_NOTE = (
    "The Wald tests ask whether the scaled terms (products of two variables) are all 0; a small "
    "p-value says that they matter."
)
_SCALED_CORRECT_NOTE = f"{_SCALED_NOTE} A test marked (true model) assumes that the model is true."
_SCALED_ROBUST_NOTE = f"{_SCALED_NOTE} A test marked (robust) allows for a wrong model."

RSQUARED = Statistic("rsquared", "R2", shown="always")
RSQUARED_ADJ = Statistic("rsquared_adj", "Adjusted R2")
RSQUARED_SE = Statistic("rsquared_se", "se(R2)", wording="Standard error of R2")
R2_CONF_INT = Statistic("r2_conf_int", "R2, 95% interval", "interval")
R2_TEST_0 = pvalue_row(
    "r2_test_0",
    "p(R2 = 0)",
    "R2 = 0",
    "A small p-value for R2 = 0 says that the model explains something.",
)
R2_TEST_1 = pvalue_row(
    "r2_test_1",
    "p(R2 = 1)",
    "R2 = 1",
    "A small p-value for R2 = 1 says that the model does not price every asset.",
)
R2_TEST_1_F = f_test_row(R2_TEST_1)
HJ_DISTANCE = Statistic("hj_distance", "HJ distance", note=_HJ_NOTE, shown="always")
HJ_SE = Statistic("hj_se", "se(distance)", note=_HJ_NOTE, wording="Standard error of HJ")
HJ_CONF_INT = Statistic(
    "hj_conf_int",
    "Distance, 95% interval",
    "interval",
    f"{_HJ_NOTE} Its 95% interval allows for the upward bias of a sample distance, by leaving out "
    "parts of the sample in turn (the jackknife).",
    wording="HJ, 95% interval",
)
HJ_CONF_INT_NORMAL = Statistic(
    "hj_conf_int_normal",
    "Distance, normal interval",
    "interval",
    f"{_HJ_NOTE} Its normal 95% interval ignores the upward bias of a sample distance, and often "
    "misses the true value.",
    shown="if asked",
    wording="HJ, normal interval",
)
HJ_TEST = pvalue_row("hj_test", "p(distance = 0)", "HJ = 0", _HJ_NOTE)
HJ_TEST_F = f_test_row(HJ_TEST)
MEAN_ABS_ERROR = Statistic(
    "mean_abs_error", "Mean absolute error", "return", wording="Mean absolute pricing error"
)
QC = Statistic("qc", "Qc", note=_QC_NOTE)
SPEC_TEST = pvalue_row("spec_test", "p(Qc = 0)", "Qc = 0", _QC_NOTE)
SPEC_TEST_F = pvalue_row(
    "spec_test_f",
    "p(Qc = 0), approximate F",
    "Qc = 0 (approx. F)",
    f"{_QC_NOTE} Its approximate F test is a rough correction for the limited number of periods.",
)
SCALED_WALD_CORRECT = Statistic(
    "scaled_wald_correct", "Wald, correct", note=_SCALED_CORRECT_NOTE, wording="Wald (true model)"
)
SCALED_TEST_CORRECT = pvalue_row(
    "scaled_test_correct", "p(Wald), correct", "Wald (true model)", _SCALED_CORRECT_NOTE
)
SCALED_WALD = Statistic(
    "scaled_wald", "Wald, robust", note=_SCALED_ROBUST_NOTE, wording="Wald (robust)"
)
SCALED_TEST = pvalue_row("scaled_test", "p(Wald), robust", "Wald (robust)", _SCALED_ROBUST_NOTE)
LR_TEST = pvalue_row(
    "lr_test",
    "p(model)",
    "likelihood ratio",
    "A small p-value for the likelihood ratio says that the model does not price every asset.",
)
GRS_TEST = pvalue_row(
    "grs_test",
    "p(GRS)",
    "GRS",
    "GRS is Gibbons, Ross and Shanken's test that every alpha is 0; a small p-value says that "
    "some alpha is not.",
)
_RANK_TEST = pvalue_row(
    "rank_test",
    "p(not identified)",
    "rank",
    "Risk premia and SDF coefficients are identified only if the betas vary enough across the "
    "assets; a small p-value for the rank is evidence that they do.",
)
RANK_TEST = replace(_RANK_TEST, shown="if asked")
RANK_TEST_F = f_test_row(_RANK_TEST)
NPARAMS = Statistic("nparams", "Parameters", "whole")
NOBS = Statistic("nobs", "Observations", "count")
NPERIODS = Statistic("nperiods", "Periods", "count")
NASSETS = Statistic("nassets", "Assets", "count")

# The alphas of time-series regressions.
_DEVIATION_NOTE = "A deviation is an asset's mean return less the average of those means."
_NOISE_NOTE = "Squared standard errors over squared alphas are near 1 if the alphas are noise."
_SHARPE_NOTE = (
    "Squared Sharpe ratios are per period. That of the alphas is what the assets add to the "
    "factors'; its estimate is biased upwards, and its interval allows for that."
)
_SUM_NOTE = "The sum test of zero alphas works for any number of assets."
GRS = Statistic("grs", "GRS", note=GRS_TEST.note)
GRS_PVALUE = replace(GRS_TEST, key="grs_pvalue", shown="if asked")
ALPHA_TEST = replace(
    pvalue_row("alpha_test", "p(sum test)", "sum test", _SUM_NOTE), shown="if asked"
)
MEAN_ABS_ALPHA = Statistic("mean_abs_alpha", "Mean absolute alpha", "return")
ABS_RATIO = Statistic("abs_ratio", "Alphas / deviations, absolute", note=_DEVIATION_NOTE)
SQUARED_RATIO = Statistic("squared_ratio", "Alphas / deviations, squared", note=_DEVIATION_NOTE)
NOISE_RATIO = Statistic(
    "noise_ratio", "Errors / alphas, squared", "number", _NOISE_NOTE, "if asked"
)
MEAN_RSQUARED = Statistic("mean_rsquared", "Mean time-series R2")
SHARPE2_FACTORS, SHARPE2_ALPHAS, SHARPE2_LOWER, SHARPE2_UPPER = (
    Statistic(key, label, note=_SHARPE_NOTE, shown="if asked")
    for key, label in [
        ("sharpe2_factors", "Squared Sharpe ratio, factors"),
        ("sharpe2_alphas", "Squared Sharpe ratio, alphas"),
        ("sharpe2_lower", "Squared Sharpe ratio, alphas, 95% lower"),
        ("sharpe2_upper", "Squared Sharpe ratio, alphas, 95% upper"),
    ]
)

#: The rows above, in the order in which a table prints them.
KNOWN = [
    RSQUARED,
    RSQUARED_ADJ,
    RSQUARED_SE,
    R2_CONF_INT,
    R2_TEST_0,
    R2_TEST_1,
    R2_TEST_1_F,
    HJ_DISTANCE,
    HJ_SE,
    HJ_CONF_INT,
    HJ_CONF_INT_NORMAL,
    HJ_TEST,
    HJ_TEST_F,
    MEAN_ABS_ERROR,
    QC,
    SPEC_TEST,
    SPEC_TEST_F,
    SCALED_WALD_CORRECT,
    SCALED_TEST_CORRECT,
    SCALED_WALD,
    SCALED_TEST,
    LR_TEST,
    GRS,
    GRS_TEST,
    GRS_PVALUE,
    ALPHA_TEST,
    MEAN_ABS_ALPHA,
    ABS_RATIO,
    SQUARED_RATIO,
    NOISE_RATIO,
    MEAN_RSQUARED,
    SHARPE2_FACTORS,
    SHARPE2_ALPHAS,
    SHARPE2_LOWER,
    SHARPE2_UPPER,
    RANK_TEST,
    RANK_TEST_F,
    NPARAMS,
    NOBS,
    NPERIODS,
    NASSETS,
]
