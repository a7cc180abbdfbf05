"""statsmodels' tests of linear hypotheses, with restrictions matched to parameters by name."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from ...aliases import Labelled, Restrictions, Tabular
from ...core.distributions.critical_values import hotelling_scale
from ...core.linalg import Array, SingularError, inverse
from ...data.samples.terms import Term
from ...errors import UnavailableError
from ...inference.combinations import by_name, linear_combinations, square_by_name
from ...inference.pvalues import check_enough_cosines
from .estimates import Estimates
from .term_tests import pairwise_tests, wald_tests


class WithLinearTests(Estimates):
    """Estimates with tests of ``weights @ params = values``, which statsmodels computes."""

    @property
    def normalized_cov_params(self) -> pd.DataFrame:  # type: ignore[override]
        return self.cov_params()

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: ArrayLike | None = None,
        scale: float | None = None,
        cov_p: Tabular | None = None,
        other: ArrayLike | None = None,
    ) -> Labelled:
        """Return the estimates' covariance, or that of ``r_matrix @ params``, as in statsmodels."""
        if column is not None and np.asarray(column).dtype.kind in "UO":  # names, not positions
            return self.cov_params(scale=scale, cov_p=cov_p).loc[column, column]
        weights = self._weights_in_order(r_matrix)
        other_weights = self._weights_in_order(other)
        covariance = self._unlabelled().cov_params(
            weights, column, scale, self._covariance_in_order(cov_p), other_weights
        )
        if r_matrix is None and column is None:
            return self._labelled(covariance)
        return covariance

    def t_test(
        self, r_matrix: Restrictions, cov_p: Tabular | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses such as ``"smb = hml"`` one by one, as in statsmodels."""
        weights, values = linear_combinations(self._names, r_matrix)
        variances = np.diag(self.cov_params(weights, cov_p=cov_p))
        if not (variances > 0).all():
            raise UnavailableError(f"{r_matrix!r} tests a value that has no sampling variance.")
        return self._unlabelled(weights).t_test(
            (weights, values), self._covariance_in_order(cov_p), use_t
        )

    def wald_test(
        self,
        r_matrix: Restrictions,
        cov_p: Tabular | None = None,
        invcov: Tabular | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> ContrastResults:
        """Test linear hypotheses such as ``"smb = 0, hml = 0"`` jointly, as in statsmodels.

        With cosine errors, and for Fama-MacBeth regressions, the default is Hotelling's test. For q
        restrictions and n degrees of freedom it compares ``W (n - q + 1) / (n q)`` with
        F(q, n - q + 1). ``use_f=False`` compares the Wald statistic W with a chi-square.
        """
        weights, values = linear_combinations(self._names, r_matrix)
        if cov_p is None and invcov is None:
            check_enough_cosines(len(weights), self._long_run.cosines)
        wants_f = self.use_t if use_f is None else use_f
        is_hotelling = self._has_hotelling_tests and wants_f
        if is_hotelling:
            use_f = False  # the chi-square statistic is rescaled below

        if invcov is None:
            invcov = self._inverse_covariance(r_matrix, weights, cov_p)
        else:
            invcov = self._inverse_in_order(invcov, r_matrix, weights)
        test = self._unlabelled(weights).wald_test(
            (weights, values), None, np.asarray(invcov), use_f, df_constraints, scalar is not False
        )
        if is_hotelling:
            return _as_hotelling(test, self._degrees_of(weights))
        if use_f and np.isinf(self.df_resid):  # SciPy gives NaN for the F distribution's limit
            test.pvalue = special.chdtrc(test.df_num, test.df_num * test.fvalue)
        return test

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Restrictions]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool | None = True,
    ) -> WaldTestResults:
        """Test each term of the formula, with all of its columns at once, as in statsmodels."""
        terms = self._formula_terms()
        return wald_tests(
            self, terms, skip_single, extra_constraints or [], combine_terms or [], scalar
        )

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | Sequence[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[object] | None = None,
    ) -> MultiCompResult:
        """Compare each pair of a category's levels, with adjusted p-values, as in statsmodels."""
        return pairwise_tests(self, self._formula_terms(), term_name, method, alpha, factor_labels)

    def _formula_terms(self) -> list[Term]:
        """Return the terms on the right of the formula, each with the columns that it gave."""
        return []

    @property
    def _has_hotelling_tests(self) -> bool:
        """Whether the covariance is like a sample's, so that a Wald statistic is Hotelling's."""
        return bool(self._long_run.cosines)

    def _degrees_of(self, weights: Array | None) -> float:
        """Return the fewest degrees of freedom among the parameters that ``weights`` involve."""
        if weights is None or np.ndim(self._degrees) == 0:
            return self.df_resid
        is_involved = weights.any(axis=0)
        return float(np.asarray(self._degrees)[is_involved].min())

    def _unlabelled(self, weights: Array | None = None) -> LikelihoodModelResults:
        """Return statsmodels' own results for these numbers. Its tests need bare arrays."""
        results = LikelihoodModelResults(
            self.model, self._params, self._covariance, use_t=self.use_t
        )
        results.df_resid = self._degrees_of(weights)
        return results

    def _weights_in_order(self, weights: Restrictions | None) -> Restrictions | None:
        """Return labelled weights in the parameters' order, and any others as they are."""
        if isinstance(weights, dict):
            weights = pd.Series(weights)
        if not isinstance(weights, pd.Series | pd.DataFrame):
            return weights
        values = np.asarray(by_name(self._names, weights))
        return values.ravel() if weights.ndim == 1 else values

    def _covariance_in_order(self, cov_p: Tabular | None) -> Array | None:
        """Return the user's own covariance matrix, if there is one, in the parameters' order."""
        return None if cov_p is None else square_by_name(self._names, cov_p, "cov_p")

    def _inverse_in_order(self, invcov: Tabular, r_matrix: Restrictions, weights: Array) -> Tabular:
        """Return the user's inverse covariance of the restrictions, in the restrictions' order."""
        if not isinstance(invcov, pd.DataFrame):
            return invcov
        rows = r_matrix[0] if isinstance(r_matrix, tuple) else r_matrix
        if isinstance(rows, pd.DataFrame):
            return square_by_name(list(rows.index), invcov, "invcov")
        if set(invcov.index) == set(self._names):
            # Labelled by parameter, it belongs to restrictions that each pick out one parameter.
            picked = [self._names[column] for column in np.abs(weights).argmax(axis=1)]
            return square_by_name(picked, invcov, "invcov")
        return invcov

    def _inverse_covariance(
        self, r_matrix: Restrictions, weights: Array, cov_p: Tabular | None
    ) -> Array:
        """Return the inverse covariance of ``weights @ params``, and refuse a singular one.

        statsmodels would take a pseudo-inverse, whose rank depends on the units.
        """
        try:
            return inverse(self.cov_params(weights, cov_p=cov_p), "restrictions")
        except SingularError:
            raise UnavailableError(
                f"The restrictions {r_matrix!r} have a singular covariance matrix. Remove "
                "those that follow from the others or from the model."
            ) from None


def _as_hotelling(wald: ContrastResults, degrees: float) -> ContrastResults:
    """Return the F form of a chi-square test whose variance has so many degrees of freedom."""
    count = wald.df_denom  # where statsmodels keeps a chi-square's degrees of freedom
    if count > degrees:
        raise UnavailableError(
            f"{count} restrictions need more than {count} periods with all their terms."
        )
    statistic = wald.statistic * hotelling_scale(count, degrees)
    return ContrastResults(F=statistic, df_denom=degrees + 1 - count, df_num=count)
