"""The tests of identification that every model with a first pass has."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...aliases import Dist, Errors, Seed
from ...errors import check_alpha, check_flag, checked_options
from ...inference import table_rows
from ...inference.advice import plain_rank_advice
from ...inference.interfaces import Figure, Record, Tests
from ...inference.pvalues import with_note
from ...inference.rank_test import RobustRank, rank_test
from ...inference.sets.exact import monte_carlo_plan
from ...inference.sets.hypothesis import Pricing
from ...inference.table_rows import Statistic
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Plan
from .results import AssetResults


class RankTests(AssetResults):
    """Results with rank tests. A subclass describes the second-pass regressors in ``_pricing``."""

    @property
    def _pricing(self) -> Pricing:
        raise NotImplementedError

    @checked_options
    def rank_test(
        self,
        *,
        dist: Dist = "chi2",
        errors: Errors = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Seed = None,
        robust: bool = False,
        bootstrap: int | None = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test that the second pass's regressors, such as ``[1, betas]``, lack full rank.

        Unless it rejects, the parameters may not be identified, and only Hotelling and Fieller
        sets can be trusted.

        Parameters
        ----------
        dist : {"chi2", "f"}
            "chi2" gives the asymptotic p-value, which is too small in short samples. "f" gives
            the finite-sample p-value.
        errors, df, reps
            As in :meth:`FactorRegressionResults.hotelling_test`. The p-value is then simulated at
            the nearest betas of deficient rank, which is close to exact but not exactly so.
        robust : bool
            Kleibergen and Paap's statistic, which allows for heteroskedasticity and the fit's
            lags, in place of Cragg and Donald's. It needs ``bootstrap`` to hold its level.
        bootstrap : int, optional
            Replications of the wild bootstrap, at the nearest betas of deficient rank.
        seed, n_jobs
            The seed of the simulation or the bootstrap, and the bootstrap's number of workers.
        """
        simulation = monte_carlo_plan(errors, df, reps, seed)
        bootstrap_plan = Plan.of(bootstrap, seed, n_jobs)
        if not check_flag("robust", robust) and bootstrap_plan is None:
            test = rank_test(self._setup, self._pricing, dist, simulation)
            return with_note(test, plain_rank_advice(test.pvalue))
        if simulation is not None:
            raise ValueError(
                "errors and reps simulate errors of a known distribution, which robust and "
                "bootstrap do without. Pass one pair or the other."
            )
        tests = RobustRank(self._setup, self._pricing, self._long_run)
        return tests.test(robust, dist, bootstrap_plan)

    @checked_options
    def estimate_rank(
        self,
        alpha: float = 0.05,
        *,
        bootstrap: int | None = None,
        seed: Seed = 0,
        n_jobs: int | None = 1,
    ) -> int:
        """Return the lowest rank of the second pass's regressors that the data do not reject.

        The column of ones counts, so a model is identified if this is its number of coefficients.

        Parameters
        ----------
        alpha : float
            The level of each robust :meth:`rank_test`, from rank 0 upwards.
        bootstrap : int, optional
            Replications for each test: 499 by default, or more for a small ``alpha``. With 0 the
            p-values are asymptotic, and the rank is too often too high.
        seed, n_jobs
            The bootstrap's seed and number of workers.
        """
        tests = RobustRank(self._setup, self._pricing, self._long_run)
        return tests.estimate(check_alpha(alpha), bootstrap, seed, n_jobs)

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.RANK_TEST: lambda: self.rank_test().pvalue,
            table_rows.RANK_TEST_F: lambda: self.rank_test(dist="f").pvalue,
        }

    def _record(self, alpha: float) -> Record:
        tests: Tests = {
            "rank_test": self.rank_test,
            "rank_test_f": partial(self.rank_test, dist="f"),
        }
        return replace(super()._record(alpha), tests=tests)
