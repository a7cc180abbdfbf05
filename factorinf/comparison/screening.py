"""Sequential screening of useless and irrelevant factors (Gospodinov, Kan and Robotti 2014)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from ..aliases import CovType, Lags
from ..errors import check_alpha, checked_options
from ..inference.interfaces import column_of, refit
from ..inference.lags import describe_lags
from ..models.sdf import LinearSDFResults
from ..models.shared.model import setup_of
from ..persist import Saved
from ..report.numbers import format_pvalue
from ..report.summary import Facts, ShownAsSummary, Summary
from ..report.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class ScreeningResults(ShownAsSummary, Saved, kind="screening"):
    """The outcome of :func:`screen_factors`.

    Attributes
    ----------
    kept : list of str
        The factors that survive.
    dropped : list of str
        The others, in the order in which they were dropped.
    steps : DataFrame
        For each factor, its ``statistic`` and ``pvalue`` when it was dropped or in the final
        model, and whether it was ``kept``.
    results : LinearSDFResults or None
        The final model; None if no factor survives.
    level : float
        The Bonferroni level ``alpha / K``.
    maxlags : int
        The lags of the first fit.
    """

    steps: pd.DataFrame
    results: LinearSDFResults | None
    level: float
    maxlags: float

    @property
    def kept(self) -> list[str]:
        return list(self.steps.index[self.steps["kept"]])

    @property
    def dropped(self) -> list[str]:
        return list(self.steps.index[~self.steps["kept"]])

    def summary(self) -> Summary:
        """Return each factor's t-ratio, and whether it was kept."""
        rows = []
        for step, (name, statistic, pvalue, kept) in enumerate(self.steps.itertuples(), start=1):
            outcome = "kept" if kept else f"dropped in step {step}"
            rows.append([name, f"{statistic:.2f}", format_pvalue(pvalue), outcome])
        lags = f"{self.maxlags:.3g}"
        if self.results is not None:
            lags = describe_lags(replace(column_of(self.results).long_run, width=self.maxlags))
        facts = [("Bonferroni level", f"{self.level:.4g}"), ("Lags", lags)]
        table = Table([["", "z", "p-value", "outcome"]], rows, self.steps)
        note = (
            "The t-ratios are those of the SDF's coefficients, and misspecification-robust. "
            f"Kept: {', '.join(self.kept) or 'no factor'}."
        )
        return Summary("Factor screening", [Facts(facts), table, note])


class _Outcome(NamedTuple):
    """A factor's row in ``ScreeningResults.steps``."""

    statistic: float
    pvalue: float
    kept: bool


@checked_options
def screen_factors(
    sdf_results: LinearSDFResults, *, alpha: float = 0.05, maxlags: Lags | None = None
) -> ScreeningResults:
    """Drop an SDF's least significant factor until all pass (Gospodinov, Kan and Robotti 2014).

    Each step refits the model, and judges the misspecification-robust t-ratios at the level
    ``alpha / K``, for the K factors at the start. Unlike the usual t-ratios, these do not find a
    useless factor significant more often than the level says.

    Parameters
    ----------
    sdf_results : LinearSDFResults
        The model with all the candidate factors.
    alpha : float
        The level, before it is divided by K.
    maxlags : int or "auto", optional
        Overrides the fit's lags.
    """
    if not isinstance(sdf_results, LinearSDFResults):
        raise ValueError(
            f"screen_factors takes the results of fi.sdf(...).fit(); got a "
            f"{type(sdf_results).__name__}."
        )
    cov_type: CovType = "elliptical" if sdf_results.cov_type == "elliptical" else "misspec"
    full_fit = sdf_results.get_robustcov_results(cov_type, maxlags=maxlags)
    sample = setup_of(full_fit.model).user_sample
    remaining = list(sample.factor_names)
    level = check_alpha(alpha) / len(remaining)

    outcomes: dict[str, _Outcome] = {}
    fit = full_fit
    while remaining:
        tests = fit.tidy().loc[remaining, ["statistic", "pvalue"]]
        weakest = tests["statistic"].abs().idxmin()
        statistic, pvalue = tests.loc[weakest]
        if pvalue <= level:
            for name, statistic, pvalue in tests.itertuples():
                outcomes[name] = _Outcome(statistic, pvalue, kept=True)
            break
        outcomes[weakest] = _Outcome(statistic, pvalue, kept=False)
        remaining = [name for name in remaining if name != weakest]
        if remaining:
            fit = refit(full_fit, sample.with_factors(remaining))
    steps = pd.DataFrame(list(outcomes.values()), list(outcomes), list(_Outcome._fields))
    return ScreeningResults(steps, fit if remaining else None, level, full_fit.maxlags)
