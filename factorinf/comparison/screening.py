"""Sequential screening of useless and irrelevant factors."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
        The others, in the order in which they went.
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
        """Return each factor's t-ratio and fate."""
        rows = [
            [name, f"{t:.2f}", format_pvalue(p), "kept" if kept else f"dropped in step {step}"]
            for step, (name, t, p, kept) in enumerate(self.steps.itertuples(), start=1)
        ]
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
    alpha : float
    maxlags : int or "auto", optional
        Overrides the fit's lags.
    """
    if not isinstance(sdf_results, LinearSDFResults):
        raise ValueError(
            f"screen_factors takes the results of fi.sdf(...).fit(); got a "
            f"{type(sdf_results).__name__}."
        )
    kind: CovType = "elliptical" if sdf_results.cov_type == "elliptical" else "misspec"
    first = fit = sdf_results.get_robustcov_results(kind, maxlags=maxlags)
    sample = setup_of(first.model).given
    names = list(sample.factor_names)
    level = check_alpha(alpha) / len(names)
    rows: dict[str, tuple[object, ...]] = {}
    while names:
        tidy = fit.tidy().loc[names, ["statistic", "pvalue"]]
        weakest = tidy["statistic"].abs().idxmin()
        if tidy.loc[weakest, "pvalue"] <= level:
            rows |= {name: (t, p, True) for name, t, p in tidy.itertuples()}
            break
        rows[weakest] = (*tidy.loc[weakest], False)
        names = [name for name in names if name != weakest]
        fit = refit(first, sample.with_factors(names)) if names else fit
    steps = pd.DataFrame(list(rows.values()), list(rows), ["statistic", "pvalue", "kept"])
    return ScreeningResults(steps, fit if names else None, level, first.maxlags)
