"""Whether the second pass's regressors have full rank, and if not, which rank they have."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Dist, Seed
from ..core.hypotheses.hotelling import Hotelling
from ..core.hypotheses.kleibergen_paap import AtRank, RankProblem
from ..core.linalg import Array
from ..core.moments import Moments, Returns
from ..core.variance.long_run import LongRun
from ..errors import UnavailableError
from ..report.hypothesis import HypothesisTest
from ..resampling.batches import Draws, Plan, replicate
from ..resampling.schemes import draw_signs, wild_bootstrap_name
from . import pvalues
from .advice import robust_rank_advice
from .sets.exact import Simulation, simulate_errors
from .sets.hypothesis import Pricing, sdf_contrast
from .setup import Setup


@dataclass(frozen=True)
class _Regressors:
    """The columns ``[mean returns, betas] @ estimated``, and ``fixed`` ones."""

    estimated: Array
    fixed: Array
    null: str

    @classmethod
    def of(cls, setup: Setup, pricing: Pricing) -> _Regressors:
        setup.need_exact_inference()
        nassets = setup.sample.nassets
        whole = sdf_contrast(pricing.sdf) if pricing.sdf else np.eye(1 + setup.sample.nfactors)
        fixed = np.hstack([np.empty((nassets, 0)), *pricing.fixed_regressors])
        count = whole.shape[1] - 1 + fixed.shape[1]
        if nassets < count:
            raise UnavailableError(
                f"N = {nassets} assets cannot give {count} regressors full rank. Use more assets."
            )
        words = "[1, betas]" if pricing.costs is not None and not pricing.sdf else "the loadings"
        null = f"the matrix of {words} lacks full rank: the parameters are not identified"
        return cls(whole[:, 1:], fixed, null)


def rank_f_test(test: HypothesisTest, df_resid: int) -> HypothesisTest:
    """The rank test as Hotelling's F in as many dimensions as it has degrees of freedom.

    That is exact for normal errors and one factor, and close when the other factors are strong.
    """
    assert isinstance(test.df, int)
    df = test.df, df_resid - test.df + 1
    return pvalues.f_test(test.name, test.null, test.statistic / df_resid * df[1] / df[0], df)


def rank_test(
    setup: Setup, pricing: Pricing, dist: Dist, simulation: Simulation | None
) -> HypothesisTest:
    """Cragg and Donald's test: the least Hotelling statistic over mixes of the regressors."""
    data, own = setup.moments, _Regressors.of(setup, pricing)
    contrast = np.hstack([own.estimated, np.zeros((len(own.estimated), own.fixed.shape[1]))])
    target = np.hstack([np.zeros((data.nassets, own.estimated.shape[1])), own.fixed])
    with setup.explained():
        form = Hotelling.of(data, contrast, target)
    ratio, direction = form.minimum()
    count = data.nassets - contrast.shape[1] + 1
    test = pvalues.chi2_test("Rank test", own.null, form.df_resid * ratio, count)
    if pvalues.wants_f(dist):
        test = rank_f_test(test, form.df_resid)
    if simulation is None:
        return test
    # This statistic is not pivotal, so simulate at the nearest coefficients of deficient rank.
    nearest = form.at(direction)
    design = np.vstack([np.ones(data.nobs), np.linalg.solve(data.factor_root, data.factors)])
    shift = design.T @ nearest.spread @ (data.residual_root @ nearest.errors).T
    fitted = data.returns.values - data.residuals - shift / (nearest.spread**2).sum()

    def statistic(shocks: Array) -> Array:
        drawn = Moments(Returns(fitted + shocks @ data.residual_root.T), data.raw_factors)
        return Hotelling.of(drawn, contrast, target).minimum()[0]

    draws = simulate_errors(statistic, (data.nobs, data.nassets), *simulation)
    return pvalues.with_draws(test, draws, f"Monte Carlo, {simulation[0].name}", ratio)


class RobustRank:
    """The tests that allow for heteroskedasticity, and for the dependence in ``long_run``."""

    def __init__(self, setup: Setup, pricing: Pricing, long_run: LongRun) -> None:
        self._setup, self._pricing, self._own = setup, pricing, _Regressors.of(setup, pricing)
        self._long_run, self._nobs = replace(long_run, group=0), setup.sample.nobs
        self._df_resid = self._nobs - setup.sample.nfactors - 1
        with setup.explained():
            self._problem = RankProblem.of(setup.moments, self._own.estimated, self._own.fixed)
        self._full = len(self._problem.tested)

    def _statistic(self, problem: RankProblem, rank: int, robust: bool) -> Array:
        own = AtRank(problem, rank)
        return own.robust(self._long_run) if robust else own.homoskedastic()

    def _draws(self, rank: int, robust: bool, plan: Plan) -> Draws:
        """The wild bootstrap, around the nearest fit of that rank."""
        residuals = AtRank(self._problem, rank).null_residuals
        fitted, lags = self._problem.returns - residuals, self._long_run.lags

        def statistic(signs: Array) -> Array:
            drawn = replace(self._problem, returns=fitted + signs[..., None] * residuals)
            return self._statistic(drawn, rank, robust)

        entries = max(residuals.size, self._nobs * self._problem.count(rank))
        return replicate(
            lambda rng, n: draw_signs(rng, n, self._nobs, lags), statistic, entries, plan
        )

    def _kleibergen_paap(self, rank: int, dist: Dist) -> HypothesisTest:
        count = self._problem.count(rank)
        cosines = self._long_run.cosines
        pvalues.check_enough_cosines(count, cosines, "Use fewer assets")
        statistic = self._statistic(self._problem, rank, True)
        test = pvalues.wald_test("Robust rank test", self._own.null, statistic, count, cosines)
        if pvalues.wants_f(dist) and not cosines:
            return rank_f_test(test, self._df_resid)
        return test

    def test(self, robust: bool, dist: Dist, plan: Plan | None) -> HypothesisTest:
        rank = self._full - 1
        with self._setup.explained():
            if robust:
                test = self._kleibergen_paap(rank, dist)
            else:
                test = rank_test(self._setup, self._pricing, dist, None)
            if plan is None:
                advice = robust_rank_advice(self._nobs, self._setup.sample.nassets)
                return pvalues.with_note(test, advice)
            observed = self._statistic(self._problem, rank, robust)
            draws = self._draws(rank, robust, plan)
        return pvalues.with_draws(test, draws, wild_bootstrap_name(self._long_run.lags), observed)

    def estimate(self, alpha: float, reps: int | None, seed: Seed, n_jobs: int | None) -> int:
        """The least rank that is not rejected, with the fixed regressors counted in."""
        plan = Plan.of(max(499, math.ceil(5 / alpha)) if reps is None else reps, seed, n_jobs)
        # A low rank has many restrictions. It need not be tested if a higher one is rejected.
        ranks = [rank for rank in range(self._full) if self._can_test(rank)]
        with self._setup.explained():
            found = next((own for own in ranks if not self._rejects(own, alpha, plan)), self._full)
        if found and found - 1 not in ranks:
            count = self._problem.count(found - 1)
            pvalues.check_enough_cosines(count, self._long_run.cosines, "Use fewer assets")
            raise UnavailableError(
                f"The rank is {found + self._own.fixed.shape[1]} at most, but the test of a lower "
                f"one has {count} restrictions, too many for T = {self._nobs} periods. "
                "Use fewer assets or a longer sample."
            )
        return found + self._own.fixed.shape[1]

    def _can_test(self, rank: int) -> bool:
        count = self._problem.count(rank)
        return 2 * count < self._df_resid and not 0 < self._long_run.cosines < count

    def _rejects(self, rank: int, alpha: float, plan: Plan | None) -> bool:
        if plan is None:
            return self._kleibergen_paap(rank, "chi2").pvalue <= alpha
        observed = self._statistic(self._problem, rank, True)
        return bool(observed > self._draws(rank, True, plan).cutoff(alpha))
