"""The rows that a table can have below its estimates. A model may define others."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Statistic:
    """A row. Its value is one number, or two for an interval."""

    key: str  # its name in ``fi.table(statistics=...)``
    label: str
    style: Literal["number", "pvalue", "count", "interval"] = "number"
    note: str = ""


_F = "F marks a finite-sample p-value, which is the one to go by."
_JACKKNIFE = "Intervals are from the jackknife."

RSQUARED = Statistic("rsquared", "R2")
RSQUARED_SE = Statistic("rsquared_se", "se(R2)")
R2_CONF_INT = Statistic("r2_conf_int", "R2, 95% interval", "interval", _JACKKNIFE)
R2_TEST_0 = Statistic("r2_test_0", "p(R2 = 0)", "pvalue")
R2_TEST_1 = Statistic("r2_test_1", "p(R2 = 1)", "pvalue")
R2_TEST_1_F = Statistic("r2_test_1_f", "p(R2 = 1), F", "pvalue", _F)
HJ_DISTANCE = Statistic("hj_distance", "HJ distance")
HJ_SE = Statistic("hj_se", "se(distance)")
HJ_CONF_INT = Statistic("hj_conf_int", "Distance, 95% interval", "interval", _JACKKNIFE)
HJ_TEST = Statistic("hj_test", "p(distance = 0)", "pvalue")
HJ_TEST_F = Statistic("hj_test_f", "p(distance = 0), F", "pvalue", _F)
QC = Statistic("qc", "Qc")
SPEC_TEST = Statistic("spec_test", "p(Qc = 0)", "pvalue")
LR_TEST = Statistic("lr_test", "p(model)", "pvalue")
GRS_TEST = Statistic("grs_test", "p(GRS)", "pvalue")
NOBS = Statistic("nobs", "Observations", "count")
NPERIODS = Statistic("nperiods", "Periods", "count")
NASSETS = Statistic("nassets", "Assets", "count")

#: Those above, in the order in which they are printed.
KNOWN = [value for value in list(globals().values()) if isinstance(value, Statistic)]
