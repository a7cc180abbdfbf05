"""Sequential screening of useless and irrelevant factors (Gospodinov, Kan and Robotti 2014)."""

from __future__ import annotations

from dataclasses import dataclass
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
        model, whether it was ``kept``, and the ``cov_type`` and ``lags`` of that fit.
    results : LinearSDFResults or None
        The final model; None if no factor survives.
    level : float
        The Bonferroni level ``alpha / K``.
    maxlags : int
        The lags of the first fit. Automatic lags are chosen anew in each step.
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
        facts = [
            ("Kept", ", ".join(self.kept) or "no factor"),
            ("Dropped", ", ".join(self.dropped) or "no factor"),
            *self._covariance_facts(),
        ]
        count = len(self.steps)
        procedure = (
            "Each step asks whether every factor's coefficient in the SDF differs from 0. If not, "
            "it drops the factor with the t-ratio nearest to 0, and fits the rest again. A "
            "dropped factor's row is from the step that dropped it, and a kept one's is from the "
            "final model."
        )
        level = (
            f"A factor needs a p-value of at most {self.level:.4g} to stay: the level of "
            f"{100 * self.level * count:g}%, divided by the number of candidates (Bonferroni's "
            "rule). A dropped factor is not shown to be useless, only not shown to be needed."
        )
        return Summary("Factor screening", [Facts(facts), self._table(), procedure, level])

    @property
    def _lags_differ(self) -> bool:
        return "lags" in self.steps and self.steps["lags"].nunique() > 1

    def _covariance_facts(self) -> list[tuple[str, str]]:
        if "lags" not in self.steps:  # saved before each step's options were recorded
            return [("First step's maxlags", f"{self.maxlags:.3g}")]
        first_step = self.steps.iloc[0]
        covariance = "misspecification-robust"
        if first_step["cov_type"] == "elliptical":
            covariance += ", elliptical"
        if self._lags_differ:  # the table then has a column for them
            return [("Covariance", covariance)]
        return [("Covariance", covariance), ("Lags", first_step["lags"])]

    def _table(self) -> Table:
        header = ["", "t-ratio", "p-value", "outcome"]
        rows = []
        for number, step in enumerate(self.steps.itertuples(), start=1):
            outcome = "kept" if step.kept else f"dropped in step {number}"
            rows.append([step.Index, f"{step.statistic:.2f}", format_pvalue(step.pvalue), outcome])
        if self._lags_differ:
            header.append("lags")
            rows = [[*row, lags] for row, lags in zip(rows, self.steps["lags"])]
        return Table([header], rows, self.steps)


class _Outcome(NamedTuple):
    """A factor's row in ``ScreeningResults.steps``."""

    statistic: float
    pvalue: float
    kept: bool
    cov_type: str
    lags: str  # as a summary prints them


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
    # As in a comparison, maxlags=0 asks for no lags, which the other kernels cannot give.
    kernel = "bartlett" if maxlags == 0 else None
    full_fit = sdf_results.get_robustcov_results(cov_type, maxlags=maxlags, kernel=kernel)
    sample = setup_of(full_fit.model).user_sample
    remaining = list(sample.factor_names)
    level = check_alpha(alpha) / len(remaining)

    outcomes: dict[str, _Outcome] = {}
    fit = full_fit
    while remaining:
        tests = fit.tidy().loc[remaining, ["statistic", "pvalue"]]
        weakest = tests["statistic"].abs().idxmin()
        statistic, pvalue = tests.loc[weakest]
        lags = describe_lags(column_of(fit).long_run)
        if pvalue <= level:
            for name, statistic, pvalue in tests.itertuples():
                outcomes[name] = _Outcome(
                    statistic, pvalue, kept=True, cov_type=cov_type, lags=lags
                )
            break
        outcomes[weakest] = _Outcome(statistic, pvalue, kept=False, cov_type=cov_type, lags=lags)
        remaining = [name for name in remaining if name != weakest]
        if remaining:
            fit = refit(full_fit, sample.with_factors(remaining))
    steps = pd.DataFrame(list(outcomes.values()), list(outcomes), list(_Outcome._fields))
    return ScreeningResults(steps, fit if remaining else None, level, full_fit.maxlags)
