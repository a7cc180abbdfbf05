"""The rows that a table can have below its estimates. A model may define others."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Statistic:
    """A row of a table. Its value is one number, or two for an interval."""

    key: str  # its name in ``fi.table(statistics=...)``
    label: str
    style: Literal["number", "pvalue", "whole", "count", "interval", "return"] = "number"
    note: str = ""  # printed below a table that shows the row
    shown: Literal["always", "usually", "if asked"] = "usually"  # "always" is in panels too


_F_NOTE = "F alone marks a finite-sample p-value, which is the one to go by."
_JACKKNIFE_NOTE = "The interval for the distance is from the jackknife."
_GRS_NOTE = "GRS is Gibbons, Ross and Shanken's test."
_QC_NOTE = "Qc is Shanken's cross-sectional statistic for the pricing errors."
_HJ_NOTE = "HJ is Hansen-Jagannathan."
_SCALED_NOTE = "Wald tests that the scaled terms are 0 take the model as correct, or are robust."

RSQUARED = Statistic("rsquared", "R2", shown="always")
RSQUARED_ADJ = Statistic("rsquared_adj", "Adjusted R2")
RSQUARED_SE = Statistic("rsquared_se", "se(R2)")
R2_CONF_INT = Statistic("r2_conf_int", "R2, 95% interval", "interval")
R2_TEST_0 = Statistic("r2_test_0", "p(R2 = 0)", "pvalue")
R2_TEST_1 = Statistic("r2_test_1", "p(R2 = 1)", "pvalue")
R2_TEST_1_F = Statistic("r2_test_1_f", "p(R2 = 1), F", "pvalue", note=_F_NOTE)
HJ_DISTANCE = Statistic("hj_distance", "HJ distance", note=_HJ_NOTE, shown="always")
HJ_SE = Statistic("hj_se", "se(distance)")
HJ_CONF_INT = Statistic("hj_conf_int", "Distance, 95% interval", "interval", note=_JACKKNIFE_NOTE)
HJ_CONF_INT_NORMAL = Statistic(
    "hj_conf_int_normal",
    "Distance, normal interval",
    "interval",
    note="The normal interval ignores the distance's bias, and often misses.",
    shown="if asked",
)
HJ_TEST = Statistic("hj_test", "p(distance = 0)", "pvalue")
HJ_TEST_F = Statistic("hj_test_f", "p(distance = 0), F", "pvalue", note=_F_NOTE)
MEAN_ABS_ERROR = Statistic("mean_abs_error", "Mean absolute error", "return")
QC = Statistic("qc", "Qc", note=_QC_NOTE)
SPEC_TEST = Statistic("spec_test", "p(Qc = 0)", "pvalue", note=_QC_NOTE)
SPEC_TEST_F = Statistic("spec_test_f", "p(Qc = 0), approximate F", "pvalue", note=_QC_NOTE)
SCALED_WALD_CORRECT = Statistic("scaled_wald_correct", "Wald, correct", note=_SCALED_NOTE)
SCALED_TEST_CORRECT = Statistic(
    "scaled_test_correct", "p(Wald), correct", "pvalue", note=_SCALED_NOTE
)
SCALED_WALD = Statistic("scaled_wald", "Wald, robust", note=_SCALED_NOTE)
SCALED_TEST = Statistic("scaled_test", "p(Wald), robust", "pvalue", note=_SCALED_NOTE)
LR_TEST = Statistic("lr_test", "p(model)", "pvalue")
GRS_TEST = Statistic("grs_test", "p(GRS)", "pvalue", note=_GRS_NOTE)
RANK_TEST = Statistic("rank_test", "p(not identified)", "pvalue", shown="if asked")
RANK_TEST_F = Statistic("rank_test_f", "p(not identified), F", "pvalue", note=_F_NOTE)
NPARAMS = Statistic("nparams", "Parameters", "whole")
NOBS = Statistic("nobs", "Observations", "count")
NPERIODS = Statistic("nperiods", "Periods", "count")
NASSETS = Statistic("nassets", "Assets", "count")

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
    GRS_TEST,
    RANK_TEST,
    RANK_TEST_F,
    NPARAMS,
    NOBS,
    NPERIODS,
    NASSETS,
]
