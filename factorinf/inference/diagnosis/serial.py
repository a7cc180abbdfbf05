"""Does serial dependence change the standard errors?"""

from __future__ import annotations

import numpy as np

from ..estimate import PricingEstimate
from ..serial_dependence import LEAST_PERIODS, MATERIAL, SerialCheck, SerialSource
from .check import CAUTION, NOT_CHECKED, OK, Check, sentences

_STRONG = (
    "The dependence is as strong as that of overlapping returns or a very persistent factor, so "
    "even errors that allow for it can be too small."
)
_AVOID_OVERLAP = "If the returns overlap, prefer returns that do not."


def serial_check_of(source: SerialSource) -> SerialCheck | None:
    """Return the errors with and without lags, or None if the sample is too short to tell."""
    return SerialCheck(source) if source.nobs >= LEAST_PERIODS else None


def check_serial(estimate: PricingEstimate, serial: SerialCheck | None) -> Check:
    """Return a caution if there is dependence that the fit's errors do not allow for."""
    if serial is None:
        nobs = estimate.sample.nobs
        return Check(NOT_CHECKED, f"It takes {LEAST_PERIODS} periods to tell, but T = {nobs}.")
    if estimate.long_run.lags:
        return _with_lags(estimate, serial)
    if not serial.flagged.any():
        finding = _growth(serial)
        if serial.ratios.max() > 1:
            finding += ", which is too little to matter or to tell from chance"
        return Check(OK, f"{finding}.")
    effect, options = serial.effect_and_options()
    advice = f"Refit with fit({options.replace(' and ', ', ')})."
    if serial.is_strong:
        return Check(CAUTION, sentences(effect, _STRONG), sentences(advice, _AVOID_OVERLAP))
    return Check(CAUTION, effect, advice)


def _with_lags(estimate: PricingEstimate, serial: SerialCheck) -> Check:
    """Return the check of a fit that has lags or cosines, which may still be too few."""
    errors = np.sqrt(estimate.covariance.diagonal())
    are_too_small = np.minimum(serial.lag_errors, serial.cosine_errors) > MATERIAL * errors
    has_too_few_lags = (serial.flagged & are_too_small).any()
    if not has_too_few_lags and not serial.is_strong:
        return Check(OK, f"The fit already allows for dependence. {_growth(serial)}.")
    findings = [f"{_growth(serial)}."]
    advice = []
    if has_too_few_lags:
        findings.append("The fit's own lags allow for only part of that.")
        advice.append('Refit with fit(kernel="cosine").')
    if serial.is_strong:
        findings.append(_STRONG)
        advice.append(_AVOID_OVERLAP)
    return Check(CAUTION, sentences(*findings), sentences(*advice))


def _growth(serial: SerialCheck) -> str:
    """Return a clause with the most that Newey-West lags multiply a standard error by."""
    growth = np.sqrt(serial.ratios.max())
    if growth <= 1:
        return f"With {serial.lags} lags, no standard error is larger than with none"
    return f"With {serial.lags} lags, a standard error is at most {growth:.2f} times that with none"
