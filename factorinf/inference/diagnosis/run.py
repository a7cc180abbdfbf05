"""Run the six checks on a fit."""

from __future__ import annotations

from ...aliases import Names
from ...errors import check_alpha
from ..estimate import PricingEstimate
from ..serial_dependence import SerialSource
from ..sets.hypothesis import factor_list
from ..traded_premia import traded_factors
from .check import percent
from .identification import check_identification
from .influence import check_influence
from .noise import check_noise
from .result import Diagnosis
from .serial import check_serial, serial_check_of
from .specification import check_specification
from .traded import check_traded


def diagnose(
    estimate: PricingEstimate, method: str, source: SerialSource, alpha: float, traded: Names
) -> Diagnosis:
    """Return the diagnosis of a fit. ``method`` is the model's name, such as "two-pass"."""
    alpha = check_alpha(alpha)
    estimate.sample.check_unchanged()
    if traded is None:
        traded_names = traded_factors(estimate.setup.user_sample)
    else:
        traded_names = factor_list(traded, "traded", estimate.setup.factors)
    serial = serial_check_of(source)
    may_overlap = serial is not None and serial.is_strong
    noise = check_noise(estimate, traded_names, alpha)
    influence = check_influence(estimate)
    checks = {
        "identification": check_identification(estimate, alpha),
        "specification": check_specification(estimate, alpha),
        "traded": check_traded(estimate, traded_names, alpha, may_overlap),
        "serial": check_serial(estimate, serial),
        "noise": noise.check,
        "influence": influence.check,
    }
    return Diagnosis(
        title=_title(estimate, method),
        checks={key: list(check) for key, check in checks.items()},
        notes=[_note(traded_names, is_guess=traded is None, alpha=alpha)],
        noise=noise.table,
        rsquared=noise.rsquared,
        period_moves=influence.period_moves,
        period_limit=influence.period_limit,
    )


def _title(estimate: PricingEstimate, method: str) -> str:
    sample = estimate.sample
    if sample.formula:
        return f"Checks of the {method} fit of {sample.formula}"
    return f"Checks of the {method} fit, with T = {sample.nobs} and N = {sample.nassets}"


def _note(traded: list[str], is_guess: bool, alpha: float) -> str:
    """Return the note on the level, and on which factors were taken as traded."""
    level = f"Checks 1, 2, 3 and 5 are at the {percent(alpha)} level; 4 and 6 have fixed rules."
    names = ", ".join(traded) or "none"
    if is_guess:
        return f"{level} Factors guessed to be traded: {names}. Pass traded= to change that."
    return f"{level} Factors given as traded: {names}."
