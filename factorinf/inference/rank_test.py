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

# By default, ``estimate_rank`` draws at least this many replications, and more at a small alpha, so
# that about ``_REPS_IN_TAIL`` of them lie beyond the cutoff.
_MIN_REPS = 499
_REPS_IN_TAIL = 5
# A rank is tested only with more than this many residual degrees of freedom per restriction.
_DF_PER_RESTRICTION = 2


@dataclass(frozen=True)
class _Regressors:
    """The second pass's regressors: ``[mean returns, betas] @ estimated``, and ``fixed`` ones."""

    estimated: Array
    fixed: Array
    null: str  # the hypothesis of deficient rank, in words

    @classmethod
    def of(cls, setup: Setup, pricing: Pricing) -> _Regressors:
        setup.need_exact_inference()
        nassets = setup.sample.nassets
        contrast = sdf_contrast(pricing.sdf) if pricing.sdf else np.eye(1 + setup.sample.nfactors)
        estimated = contrast[:, 1:]  # the first column is the dependent variable
        fixed = np.hstack([np.empty((nassets, 0)), *pricing.fixed_regressors])
        count = estimated.shape[1] + fixed.shape[1]
        if nassets < count:
            raise UnavailableError(
                f"N = {nassets} assets cannot give {count} regressors full rank. Use more assets."
            )
        matrix = "[1, betas]" if pricing.costs is not None and not pricing.sdf else "the loadings"
        null = f"the matrix of {matrix} lacks full rank: the parameters are not identified"
        return cls(estimated, fixed, null)

    @property
    def nfixed(self) -> int:
        return self.fixed.shape[1]

    def contrast_and_target(self) -> tuple[Array, Array]:
        """Return C and G such that the columns of ``B'C - G`` are the regressors, up to sign."""
        contrast = np.hstack([self.estimated, np.zeros((len(self.estimated), self.nfixed))])
        target = np.hstack([np.zeros((len(self.fixed), self.estimated.shape[1])), self.fixed])
        return contrast, target


def rank_f_test(test: HypothesisTest, df_resid: int) -> HypothesisTest:
    """Return the rank test as Hotelling's F, in as many dimensions as it has degrees of freedom.

    This form is ours. It is exact for normal errors and one factor, and close when the other
    factors are strong.
    """
    assert isinstance(test.df, int)
    df1 = test.df
    df2 = df_resid - df1 + 1
    return pvalues.f_test(test.name, test.null, test.statistic / df_resid * df2 / df1, (df1, df2))


def rank_test(
    setup: Setup, pricing: Pricing, dist: Dist, simulation: Simulation | None
) -> HypothesisTest:
    """Return Cragg and Donald's test that some combination of the p regressors is 0.

    The statistic is T - K - 1 times the smallest Hotelling ratio over all combinations, against a
    chi-square with N - p + 1 degrees of freedom.
    """
    data = setup.moments
    regressors = _Regressors.of(setup, pricing)
    contrast, target = regressors.contrast_and_target()
    with setup.explained():
        form = Hotelling.of(data, contrast, target)
    smallest_ratio, combination = form.minimum()
    df = data.nassets - contrast.shape[1] + 1
    test = pvalues.chi2_test("Rank test", regressors.null, form.df_resid * smallest_ratio, df)
    if pvalues.wants_f(dist):
        test = rank_f_test(test, form.df_resid)
    if simulation is None:
        return test
    # This statistic is not pivotal, so simulate at the nearest coefficients of deficient rank.
    fitted = _fitted_under(form.at(combination), data)

    def statistic(shocks: Array) -> Array:
        drawn = Moments(Returns(fitted + shocks @ data.residual_root.T), data.raw_factors)
        return Hotelling.of(drawn, contrast, target).minimum()[0]

    draws = simulate_errors(statistic, (data.nobs, data.nassets), *simulation)
    return pvalues.with_draws(test, draws, simulation.name, smallest_ratio)


def _fitted_under(hypothesis: Hotelling, data: Moments) -> Array:
    """Return the first pass's fitted returns (T x N), by least squares under one hypothesis."""
    whitened = np.vstack([np.ones(data.nobs), np.linalg.solve(data.factor_root, data.factors)])
    shift = whitened.T @ hypothesis.spread @ (data.residual_root @ hypothesis.errors).T
    return data.returns.values - data.residuals - shift / (hypothesis.spread**2).sum()


class RobustRank:
    """Rank tests that allow for heteroskedasticity, and for the dependence in ``long_run``.

    The statistic is Kleibergen and Paap's (2006), and its wild bootstrap is ours. Within this
    class, a rank counts only the estimated regressors.
    """

    def __init__(self, setup: Setup, pricing: Pricing, long_run: LongRun) -> None:
        regressors = _Regressors.of(setup, pricing)
        self._setup = setup
        self._pricing = pricing
        self._regressors = regressors
        self._long_run = replace(long_run, group=0)
        self._nobs = setup.sample.nobs
        self._df_resid = self._nobs - setup.sample.nfactors - 1
        with setup.explained():
            self._problem = RankProblem.of(setup.moments, regressors.estimated, regressors.fixed)
        self._full_rank = len(self._problem.tested)

    def test(self, robust: bool, dist: Dist, plan: Plan | None) -> HypothesisTest:
        """Return the test that the rank is one short of full, bootstrapped if there is a plan."""
        rank = self._full_rank - 1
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
        """Return the lowest rank that is not rejected, with the fixed regressors counted in."""
        if reps is None:
            reps = max(_MIN_REPS, math.ceil(_REPS_IN_TAIL / alpha))
        plan = Plan.of(reps, seed, n_jobs)
        # A low rank has many restrictions. It need not be tested if a higher one is rejected.
        testable = [rank for rank in range(self._full_rank) if self._can_test(rank)]
        with self._setup.explained():
            accepted = (rank for rank in testable if not self._rejects(rank, alpha, plan))
            lowest = next(accepted, self._full_rank)
        total_rank = lowest + self._regressors.nfixed
        if lowest > 0 and lowest - 1 not in testable:
            count = self._problem.count(lowest - 1)
            pvalues.check_enough_cosines(count, self._long_run.cosines, "Use fewer assets")
            raise UnavailableError(
                f"The rank is {total_rank} at most, but the test of a lower "
                f"one has {count} restrictions, too many for T = {self._nobs} periods. "
                "Use fewer assets or a longer sample."
            )
        return total_rank

    def _statistic(self, problem: RankProblem, rank: int, robust: bool) -> Array:
        at_rank = AtRank(problem, rank)
        return at_rank.robust(self._long_run) if robust else at_rank.homoskedastic()

    def _draws(self, rank: int, robust: bool, plan: Plan) -> Draws:
        """Return the statistics of a wild bootstrap around the nearest fit of that rank."""
        residuals = AtRank(self._problem, rank).null_residuals
        fitted = self._problem.returns - residuals
        lags = self._long_run.lags

        def statistic(signs: Array) -> Array:
            drawn = replace(self._problem, returns=fitted + signs[..., None] * residuals)
            return self._statistic(drawn, rank, robust)

        entries_per_draw = max(residuals.size, self._nobs * self._problem.count(rank))
        return replicate(
            lambda rng, n: draw_signs(rng, n, self._nobs, lags), statistic, entries_per_draw, plan
        )

    def _kleibergen_paap(self, rank: int, dist: Dist) -> HypothesisTest:
        count = self._problem.count(rank)
        cosines = self._long_run.cosines
        pvalues.check_enough_cosines(count, cosines, "Use fewer assets")
        statistic = self._statistic(self._problem, rank, robust=True)
        null = self._regressors.null
        test = pvalues.wald_test("Robust rank test", null, statistic, count, cosines)
        if pvalues.wants_f(dist) and not cosines:
            return rank_f_test(test, self._df_resid)
        return test

    def _can_test(self, rank: int) -> bool:
        """Return whether there are enough periods, and cosines, for that rank's restrictions."""
        count = self._problem.count(rank)
        lacks_cosines = 0 < self._long_run.cosines < count
        return _DF_PER_RESTRICTION * count < self._df_resid and not lacks_cosines

    def _rejects(self, rank: int, alpha: float, plan: Plan | None) -> bool:
        if plan is None:
            return self._kleibergen_paap(rank, "chi2").pvalue <= alpha
        observed = self._statistic(self._problem, rank, robust=True)
        draws = self._draws(rank, robust=True, plan=plan)
        return bool(observed > draws.cutoff(alpha))
