"""The rows that a table can have below its estimates. A model may define others."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Statistic:
    """A row. Its value is one number, or two for an interval."""

    key: str  # its name in ``fi.table(statistics=...)``
    label: str
    style: Literal["number", "pvalue", "whole", "count", "interval", "return"] = "number"
    note: str = ""
    shown: Literal["always", "usually", "if asked"] = "usually"  # "always" is in panels too


_F = "F alone marks a finite-sample p-value, which is the one to go by."
_JACKKNIFE = "The interval for the distance is from the jackknife."

_QC = "Qc is Shanken's cross-sectional statistic for the pricing errors."
_HJ = "HJ is Hansen-Jagannathan."
_SCALED = "Wald tests that the scaled terms are 0 take the model as correct, or are robust."

RSQUARED = Statistic("rsquared", "R2", shown="always")
RSQUARED_ADJ = Statistic("rsquared_adj", "Adjusted R2")
RSQUARED_SE = Statistic("rsquared_se", "se(R2)")
R2_CONF_INT = Statistic("r2_conf_int", "R2, 95% interval", "interval")
R2_TEST_0 = Statistic("r2_test_0", "p(R2 = 0)", "pvalue")
R2_TEST_1 = Statistic("r2_test_1", "p(R2 = 1)", "pvalue")
R2_TEST_1_F = Statistic("r2_test_1_f", "p(R2 = 1), F", "pvalue", _F)
HJ_DISTANCE = Statistic("hj_distance", "HJ distance", note=_HJ, shown="always")
HJ_SE = Statistic("hj_se", "se(distance)")
HJ_CONF_INT = Statistic("hj_conf_int", "Distance, 95% interval", "interval", _JACKKNIFE)
HJ_CONF_INT_NORMAL = Statistic(
    "hj_conf_int_normal",
    "Distance, normal interval",
    "interval",
    "The normal interval ignores the distance's bias, and often misses.",
    "if asked",
)
HJ_TEST = Statistic("hj_test", "p(distance = 0)", "pvalue")
HJ_TEST_F = Statistic("hj_test_f", "p(distance = 0), F", "pvalue", _F)
MEAN_ABS_ERROR = Statistic("mean_abs_error", "Mean absolute error", "return")
QC = Statistic("qc", "Qc", note=_QC)
SPEC_TEST = Statistic("spec_test", "p(Qc = 0)", "pvalue", _QC)
SPEC_TEST_F = Statistic("spec_test_f", "p(Qc = 0), approximate F", "pvalue", _QC)
SCALED_WALD_CORRECT = Statistic("scaled_wald_correct", "Wald, correct", note=_SCALED)
SCALED_TEST_CORRECT = Statistic("scaled_test_correct", "p(Wald), correct", "pvalue", _SCALED)
SCALED_WALD = Statistic("scaled_wald", "Wald, robust", note=_SCALED)
SCALED_TEST = Statistic("scaled_test", "p(Wald), robust", "pvalue", _SCALED)
LR_TEST = Statistic("lr_test", "p(model)", "pvalue")
GRS_TEST = Statistic("grs_test", "p(GRS)", "pvalue", "GRS is Gibbons, Ross and Shanken's test.")
RANK_TEST = Statistic("rank_test", "p(not identified)", "pvalue", shown="if asked")
RANK_TEST_F = Statistic("rank_test_f", "p(not identified), F", "pvalue", _F)
NPARAMS = Statistic("nparams", "Parameters", "whole")
NOBS = Statistic("nobs", "Observations", "count")
NPERIODS = Statistic("nperiods", "Periods", "count")
NASSETS = Statistic("nassets", "Assets", "count")

#: Those above, in the order in which they are printed.
KNOWN = [value for value in list(globals().values()) if isinstance(value, Statistic)]
