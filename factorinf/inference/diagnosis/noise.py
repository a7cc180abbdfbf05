"""How much R2 would noise add in each factor's place?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.placebo import Placebo, baseline, placebos
from ...errors import UnavailableError
from ..estimate import PricingEstimate
from ..measures import R2
from ..weak_cause import joined
from .check import CAUTION, NOT_CHECKED, OK, Check, percent, sentences

_COLUMNS = ["rsquared_without", "noise_median", "noise_95", "share"]
_SDF_R2 = "Here R2 is the share of the squared HJ distance that the factors remove."


class NoiseCheck(NamedTuple):
    """The check, and the figures that its plot needs, if there are any."""

    check: Check
    table: pd.DataFrame | None = None
    rsquared: float | None = None


def placebo_table(estimate: PricingEstimate) -> pd.DataFrame:
    """Return, for each factor, R2 without it and with shifted copies of it in its place."""
    return _table(estimate, _placebos(estimate))


def _placebos(estimate: PricingEstimate) -> list[Placebo]:
    """Return each factor's placebo, or say why this fit has none."""
    estimate.sample.check_unchanged()
    estimate.check_measure()
    fit = estimate.fit
    if baseline(fit).is_exact:
        raise UnavailableError("A constant SDF prices these assets, so no factor can add anything.")
    if fit.degrees_of_freedom == 0:
        raise UnavailableError(
            f"With N = {fit.data.nassets} assets and as many coefficients, any factor gives a "
            "perfect fit. Use more assets."
        )
    results = placebos(fit)
    for name, result in zip(estimate.setup.factors, results):
        if not len(result.shifted):
            raise UnavailableError(
                f"Every shifted copy of {name} is collinear with the other regressors. Use a "
                "longer sample, or fewer factors."
            )
    return results


def _table(estimate: PricingEstimate, results: list[Placebo]) -> pd.DataFrame:
    rows = [
        (result.without, *np.quantile(result.shifted, [0.5, 0.95]), result.share)
        for result in results
    ]
    return pd.DataFrame(np.array(rows), pd.Index(estimate.setup.factors, name="factor"), _COLUMNS)


def check_noise(estimate: PricingEstimate, traded: Sequence[str], alpha: float) -> NoiseCheck:
    """Return a caution if noise often fits as well as a factor that is not traded."""
    try:
        results = _placebos(estimate)
    except UnavailableError as error:
        return NoiseCheck(Check(NOT_CHECKED, str(error)))
    check = _judged(dict(zip(estimate.setup.factors, results)), traded, alpha)
    if estimate.measure is not R2:
        check = check._replace(finding=sentences(check.finding, _SDF_R2))
    return NoiseCheck(check, _table(estimate, results), results[0].real)


def _judged(results: dict[str, Placebo], traded: Sequence[str], alpha: float) -> Check:
    """Return the verdict on the factors that are not traded, with the worst one's figures."""
    worst_first = sorted(results, key=lambda name: -results[name].share)
    judged = [name for name in worst_first if name not in traded]
    if not judged:
        reason = "Every factor is traded, so its case rests on its mean and not on R2."
        return Check(NOT_CHECKED, sentences(reason, _figures(worst_first[0], results)))
    figures = _figures(judged[0], results)
    fit_count = 1 + min(len(results[name].shifted) for name in judged)
    if 1 / fit_count > alpha:
        reason = f"{fit_count} periods are too few to judge at the {percent(alpha)} level."
        return Check(NOT_CHECKED, sentences(reason, figures))
    matched = [name for name in judged if results[name].share > alpha]
    if not matched:
        others = "No other untraded factor is matched more often." if len(judged) > 1 else ""
        return Check(OK, sentences(figures, others))
    others = ""
    if len(matched) > 1:
        others = (
            f"Noise also matches {joined(matched[1:], 'and')} over {percent(alpha)} of the time."
        )
    advice = (
        f"Do not cite R2 as evidence for {joined(matched, 'or')}, which may still be priced. "
        "placebo() lists every factor."
    )
    return Check(CAUTION, sentences(figures, others), advice)


def _figures(name: str, results: dict[str, Placebo]) -> str:
    """Return the sentences that set one factor's R2 beside that of its shifted copies."""
    result = results[name]
    return (
        f"R2 is {result.real:.3f} with {name} and {result.without:.3f} without. Noise in its place "
        f"({name} shifted in time) gives a median of {np.median(result.shifted):.3f}, and does at "
        f"least as well {100 * result.share:.1f}% of the time."
    )
