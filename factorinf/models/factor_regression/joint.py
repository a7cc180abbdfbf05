"""Joint tests and sets for the coefficients of the time-series regressions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...aliases import ByName, Errors, Lags, Names, Seed, Tabular
from ...core.hypotheses.hotelling import Hotelling, centred_contrast
from ...core.linalg import Array, SingularError, cholesky, solve_positive
from ...core.moments import Moments
from ...core.variance.influence import Variance
from ...data.inputs.numbers import finite
from ...errors import UnavailableError, check_alpha, check_choice, checked_options, listing
from ...inference import pvalues
from ...inference.lags import LagOptions, resolve_lags
from ...inference.sets.confidence import ConfidenceSet
from ...inference.sets.content import SetContent
from ...inference.sets.exact import exact_test, monte_carlo_plan, null_draws
from ...inference.sets.hypothesis import Pricing, factor_list
from ...inference.sets.region import Region
from ...report.captions import Notes, captioned, check_scale
from ...report.hypothesis import HypothesisTest
from ...report.table import Table
from ...resampling.batches import Plan
from ...resampling.schemes import resample_signs, wild_bootstrap_name
from ..shared.rank_tests import RankTests
from .loadings import TermInference, loading_table

# For each choice of linear_test's ``test``: its name, and the function that gives its statistic.
_LINEAR_TESTS = {
    "wilks": ("Wilks test", Hotelling.joint_f),
    "lr": ("Likelihood ratio test", Hotelling.likelihood_ratio),
    "wald": ("Wald test", Hotelling.wald),
}

#: What to do when a joint test of the alphas is refused because of gaps.
GAPS_WAY_OUT = (
    'alpha_pvalues(adjust="fdr") works with gaps, and missing="drop" keeps only the dates that the '
    "assets share."
)
_SPANNING_NOTE = (
    "The assets and the factors must both be raw returns on portfolios that cost 1. For excess "
    "returns, use grs_test(). The F test is exact if the errors are normal, independent over time "
    "and of constant variance."
)


class JointInference(RankTests):
    """The part of :class:`FactorRegressionResults` that looks at all the assets at once."""

    _lags: LagOptions
    _data: Moments
    _terms: list[str]
    _coefficients: pd.DataFrame

    @cached_property
    def _weights(self) -> Array:
        """``T (X'X)^-1 X'``: how each period's return enters each term's estimate."""
        slopes = solve_positive(self._data.factor_root, self._data.factors)
        return np.vstack([1 - self._data.factor_mean @ slopes, slopes])

    @property
    def _residuals(self) -> Array:
        self._sample.check_unchanged()
        return self._data.residuals

    def _by_asset(self, values: Tabular) -> pd.DataFrame:
        """Arrange one value for each parameter as a table of assets by terms."""
        values = np.array(values).reshape(self.nassets, -1)
        return pd.DataFrame(values, self._sample.assets, self._terms)

    def _of_alphas(self, values: Array) -> Array:
        """Return the alphas' rows of an array that has a row for each parameter."""
        return values[:: len(self._terms)].copy()

    def _influence(self) -> Array:
        """Return the influence series of all the coefficients, asset by asset: N (K + 1) x T."""
        return (self._residuals.T[:, None, :] * self._weights).reshape(-1, self.nobs)

    def _resolve_lags(self, maxlags: Lags | None) -> Variance:
        """Return the long-run variance estimator for the fit's lags, or for ``maxlags``."""
        return resolve_lags(self._lags, self.nobs, self._influence, maxlags, group=len(self._terms))

    def _contrast_of(self, term: str) -> Array:
        """Return the centred contrast that picks one term's coefficients."""
        terms = self._terms
        [term] = factor_list([term], "term", terms)
        return centred_contrast(np.eye(len(terms))[:, [terms.index(term)]], self._data)

    def _hypothesis(self, contrast: Array, target: Array | float) -> Hotelling:
        """Return the hypothesis that a contrast of the assets' coefficients equals ``target``."""
        self._setup.need_exact_inference()
        with self._setup.explained():
            return Hotelling.of(self._data, contrast, target)

    @checked_options
    def hotelling_test(
        self,
        term: str,
        value: ByName = 0,
        *,
        errors: Errors = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Seed = None,
    ) -> HypothesisTest:
        """Test that one term's coefficient has a given value for every asset.

        Parameters
        ----------
        term : str
            A factor, or "Intercept".
        value : float, Series or array
            The value, or one for each asset.
        errors : {"normal", "t"} or callable
            The errors' distribution, up to their covariance matrix. Normal errors give an exact F
            test; any other an exact Monte Carlo test. A callable ``sampler(rng, (T, N))`` returns
            standardised errors of that shape.
        df : float
            The degrees of freedom of multivariate Student-t errors.
        reps : int, optional
            Monte Carlo replications, 999 by default.
        seed : int or Generator, optional
        """
        contrast = self._contrast_of(term)
        is_one_number = not isinstance(value, Mapping) and np.ndim(value) == 0
        if is_one_number:
            target = finite(value, "value")
            null = f"every asset's coefficient on {term} is {value:g}"
        else:
            target = finite(self._sample.by_asset(value, "value"), "value").reshape(-1, 1)
            null = f"every asset's coefficient on {term} is as given"
        hypothesis = self._hypothesis(contrast, target)
        simulation = monte_carlo_plan(errors, df, reps, seed)
        factors = self._data.raw_factors
        return exact_test("Hotelling test", null, hypothesis, factors, contrast, simulation)

    @checked_options
    def grs_test(
        self,
        *,
        errors: Errors = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Seed = None,
        bootstrap: int | None = None,
        maxlags: Lags | None = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test that all alphas are 0 (Gibbons, Ross and Shanken), for excess returns.

        The statistic is ``(T - N - K) / N`` times ``a' Sigma^-1 a / (1 + s2)``. Here a holds the
        alphas, Sigma is the residuals' covariance matrix, and s2 is the factors' squared Sharpe
        ratio. It has an F(N, T - N - K) distribution for independent normal errors. It needs
        T > N + K; :meth:`alpha_test` does not.

        ``bootstrap`` replications of the wild bootstrap allow for heteroskedasticity, and for
        dependence over the fit's lags or ``maxlags``. The other options are those of
        :meth:`hotelling_test`.
        """
        plan = Plan.of(bootstrap, seed, n_jobs)
        if plan is not None and monte_carlo_plan(errors, df, reps, seed) is not None:
            raise ValueError("Pass bootstrap, or errors and reps for a Monte Carlo test; not both.")
        if plan is None and maxlags:
            raise ValueError("The exact GRS test takes no lags. Pass bootstrap=999 with maxlags.")
        self._need_grs_sample()
        lags = self._resolve_lags(maxlags).lags
        test = self.hotelling_test("Intercept", errors=errors, df=df, reps=reps, seed=seed)
        test = replace(test, name="GRS test", null="all alphas are 0")
        if plan is None:
            return test
        data = self._data
        contrast = self._contrast_of("Intercept")

        def statistic(drawn: Moments) -> Array:
            return Hotelling.of(drawn, contrast, 0.0).joint_f()

        means_without_alphas = data.factor_mean @ data.betas
        draws = resample_signs([data], [means_without_alphas], statistic, lags, plan)
        return pvalues.with_draws(test, draws, wild_bootstrap_name(lags), test.statistic)

    def _need_grs_sample(self) -> None:
        """Refuse a sample without a GRS test, and name the test that it does have."""
        if not self._sample.is_balanced:
            raise UnavailableError(
                "The GRS test needs a balanced panel, but these assets have different dates. "
                + GAPS_WAY_OUT
            )
        self._setup.need_periods(
            self.nassets + len(self._terms),
            "The GRS test",
            way_out=", or alpha_test(), which works for any number of assets",
        )

    @checked_options
    def spec_test(
        self,
        *,
        bootstrap: int | None = None,
        maxlags: Lags | None = None,
        seed: Seed = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test that the model prices every asset. This is :meth:`grs_test`, with its options."""
        return self.grs_test(bootstrap=bootstrap, maxlags=maxlags, seed=seed, n_jobs=n_jobs)

    @checked_options
    def spanning_test(
        self,
        *,
        errors: Errors = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Seed = None,
    ) -> HypothesisTest:
        """Test that the assets do not widen the factors' mean-variance frontier.

        This is Huberman and Kandel's F test that every alpha is 0 and that each asset's betas sum
        to 1. Both sides of the formula must be raw returns, not excess returns. The options are
        those of :meth:`hotelling_test`.
        """
        is_intercept = np.eye(len(self._terms))[0]
        alpha_and_sum_of_betas = np.vstack([is_intercept, 1 - is_intercept])
        targets = np.vstack([np.zeros(self.nassets), np.ones(self.nassets)])
        test = self.linear_test(
            alpha_and_sum_of_betas, D=targets, errors=errors, df=df, reps=reps, seed=seed
        )
        return replace(
            test,
            name="Huberman-Kandel spanning test",
            null="the factors span the assets: alphas are 0, and each asset's betas sum to 1",
            notes=(_SPANNING_NOTE,),
        )

    @checked_options
    def linear_test(
        self,
        C: Tabular,
        G: ByName | None = None,
        D: ArrayLike | None = None,
        *,
        test: Literal["wilks", "lr", "wald"] = "wilks",
        errors: Errors = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Seed = None,
    ) -> HypothesisTest:
        """Test ``C B G = D`` by Wilks' lambda and Rao's F, where B is the alphas over the betas.

        The F test is exact if C has at most two rows or G at most two columns. The result has
        ``wilks``, ``lr`` and ``wald``. The other options are those of :meth:`hotelling_test`;
        with G, a Monte Carlo test is exact for errors whose distribution does not change under
        rotation.

        Parameters
        ----------
        C : array, DataFrame, str or list of str
            q combinations of the terms, q x (K + 1), with the intercept first; or the names of the
            terms to test.
        G : array or DataFrame, optional
            N x g portfolios; the assets themselves by default.
        D : array or float, optional
            q x g; 0 by default.
        test : {"wilks", "lr", "wald"}
            "lr" and "wald" are the likelihood ratio and Wald statistics. They are compared with a
            chi-square, unless the p-value is simulated.
        """
        rows = self._terms_matrix(C)
        data = self._data
        if G is not None:
            portfolios = finite(self._sample.by_asset(G, "G"), "G").reshape(self.nassets, -1)
            _check_independent(portfolios.T, "columns of G")
            data = data.repackaged(portfolios)
        target = _target_matrix(D, shape=(len(rows), data.nassets))
        contrast = centred_contrast(rows.T, data)
        if G is None:
            hypothesis = self._hypothesis(contrast, target)
        else:
            hypothesis = self._hypothesis_on_portfolios(data, contrast, target)
        simulation = monte_carlo_plan(errors, df, reps, seed)
        name, statistic = _LINEAR_TESTS[check_choice("test", test, list(_LINEAR_TESTS))]
        result = exact_test(
            name, "C B G = D", hypothesis, data.raw_factors, contrast, simulation, statistic
        )
        details = {
            "wilks": float(np.exp(-hypothesis.minus_log_wilks())),
            "lr": float(hypothesis.likelihood_ratio()),
            "wald": float(hypothesis.wald()),
        }
        return replace(result, details=details | result.details)

    def _hypothesis_on_portfolios(
        self, data: Moments, contrast: Array, target: Array | float
    ) -> Hotelling:
        try:
            return Hotelling.of(data, contrast, target)
        except SingularError:
            raise ValueError(
                f"The residuals of the {data.nassets} portfolios in G are linearly dependent. They "
                f"need T > {data.nassets + data.nfactors} (T = {self.nobs}), and no combination "
                "of them may be a factor. Use fewer portfolios."
            ) from None

    def _terms_matrix(self, C: Tabular) -> Array:
        """Return C as an array with a column for each term, from names, labels or numbers."""
        terms = self._terms
        if isinstance(C, str) or (isinstance(C, list | tuple) and C and isinstance(C[0], str)):
            positions = [terms.index(term) for term in factor_list(C, "C", terms)]
            C = np.eye(len(terms))[positions]
        elif isinstance(C, pd.DataFrame | pd.Series):
            C = C.to_frame().T if C.ndim == 1 else C
            if not isinstance(C.columns, pd.RangeIndex):
                factor_list(C.columns, "C", terms)  # refuses a label that is not a term
                C = C.reindex(columns=terms, fill_value=0)
        rows = np.atleast_2d(finite(C, "C"))
        if rows.shape[1:] != (len(terms),):
            raise ValueError(f"C needs a column for each of {listing(terms)}; got {rows.shape}.")
        # Scale each term by the size of its estimate's error, so that units do not matter.
        _check_independent(rows * np.linalg.norm(self._weights, axis=1), "rows of C")
        return rows

    @checked_options
    def loading_set(
        self,
        term: str,
        alpha: float = 0.05,
        *,
        errors: Errors = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Seed = None,
    ) -> ConfidenceSet:
        """Return simultaneous intervals for one term's coefficients, keyed by asset.

        The set inverts :meth:`hotelling_test`, whose options it takes.
        """
        alpha = check_alpha(alpha)
        [checked_term] = factor_list([term], "term", self._terms)
        estimates = self._coefficients[checked_term]
        # The set is over z, the coefficients less their estimates. Both sides of the hypothesis
        # multiply (1, z): the contrast takes only the 1, and the target is the estimates plus z.
        parameters = np.column_stack([estimates, np.eye(self.nassets)])
        contrast = self._contrast_of(term) * np.eye(1, 1 + self.nassets)
        hypothesis = self._hypothesis(contrast, parameters)
        region = Region.of(hypothesis, hypothesis.cutoff(alpha), contrast, self._sample)
        simulation = monte_carlo_plan(errors, df, reps, seed)
        if simulation is not None:
            draws = null_draws(self._data.raw_factors, contrast[:, :1], self.nassets, *simulation)
            df_numerator, df_denominator = hypothesis.df
            cutoff = float(draws.cutoff(alpha)) * df_numerator / df_denominator
            region = replace(region, cutoff=cutoff, simulated=draws.values)
        content = SetContent(
            method="hotelling",
            alpha=alpha,
            subject="loadings",
            region=region,
            names=estimates.index.tolist(),
            parameters=parameters,
            estimates=parameters[:, 0],
            term=term,
        )
        return ConfidenceSet(content)

    @checked_options
    def loading_table(
        self,
        alpha: float = 0.05,
        *,
        traded: Names = (),
        scale: float = 1.0,
        labels: Mapping[str, str] | None = None,
        title: str | None = None,
        label: str | None = None,
        notes: Notes = None,
    ) -> Table:
        """Return every term's :meth:`loading_set` above its :meth:`hotelling_test`, as a table.

        Parameters
        ----------
        alpha : float
            One less the joint confidence level of each term's intervals.
        traded : str or list of str
            Factors whose betas are shown less 1, since betas that all equal 1 identify nothing.
        scale : float
            Multiplies the intercepts: 100 for percent.
        labels, title, label, notes
            As in :func:`table`.
        """
        traded_factors = factor_list(traded, "traded", self._terms[1:])
        by_term = {}
        for term in self._terms:
            null_value = 1.0 if term in traded_factors else 0.0
            intervals = self.loading_set(term, alpha)
            by_term[term] = TermInference(intervals, self.hotelling_test(term, null_value))
        scale = check_scale(scale)
        table = loading_table(
            by_term, traded_factors, scale, labels or {}, self._sample.span, self._frequency
        )
        return captioned(table, title, label, notes)

    @property
    def _pricing(self) -> Pricing:
        return Pricing(np.ones(self.nassets) if self.model.intercept else None)


def _target_matrix(D: ArrayLike | None, shape: tuple[int, int]) -> Array:
    """Return the right side of ``C B G = D``, transposed; or a scalar if it is one number."""
    target = finite(0.0 if D is None else D, "D")
    if target.ndim == 0:
        return target
    fits_as_vector = min(shape) <= 1 and target.shape == (max(shape),)
    if target.shape != shape and not fits_as_vector:
        raise ValueError(f"D must have the shape of C B G, {shape}; got {target.shape}.")
    return target.reshape(shape).T


def _check_independent(rows: Array, what: str) -> None:
    try:
        cholesky(rows @ rows.T, what)
    except SingularError:
        raise ValueError(
            f"The {what} are zero or linearly dependent. Remove the extra ones."
        ) from None
