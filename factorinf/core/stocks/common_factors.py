"""What common factors in the stocks' residuals add to the covariance of the premia.

This is our own derivation. To first order, the error in the estimates is ``D^-1 sum_it X_i s_it``,
where D, X, w, c, G and C are those of ``corrected_premia.py``, and

    s_it = r_it eps_it,    r_it = w_i c' G_i x_t

is what residual t adds to stock i's weighted pricing error. The covariance across stocks counts
the products of a stock with itself, or with others of its group. This module adds the products of
all the other pairs of stocks in the same period. Their sum is the square of the period's total
less the squares of the groups' totals, so no N x N array is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..linalg import Array, apply, solve_lower
from ..moments_with_gaps import GappedReturns
from .corrected_premia import CHUNK_ENTRIES, SHORTEST_CHUNK, SecondPass


def common_factor_covariance(fit: SecondPass, returns: Array, columns: Array) -> Array:
    """Return the positive semi-definite matrix to add to ``fit.covariance``.

    ``returns`` is T x N with NaN in the gaps, and ``columns`` are the positions of the stocks used.

    A sum over pairs can be negative in some directions, and those are set to 0. That is done with
    the regressors made orthonormal, so it does not depend on their units or order.
    """
    whitener = solve_lower(fit.moments_root, np.eye(len(fit.params)))
    design = fit.design @ whitener.T
    scorer = _Scorer(fit)
    within = _within_stocks(design) if fit.groups is None else _within_groups(design, fit.groups)
    uses_all = len(columns) == returns.shape[1]
    step = max(SHORTEST_CHUNK, CHUNK_ENTRIES // len(columns))

    products = np.zeros_like(whitener)
    for start in range(0, len(returns), step):
        periods = slice(start, start + step)
        chunk = returns[periods] if uses_all else returns[periods].take(columns, axis=1)
        scores = scorer.of(periods, chunk)
        totals = scores.values @ design - scores.bias @ whitener[:, fit.slopes].T
        products += totals.T @ totals - within(scores.values)

    values, vectors = np.linalg.eigh(products)
    positive_root = vectors * np.sqrt(np.maximum(values, 0))
    root = fit.inverse_curvature @ fit.moments_root @ positive_root
    return np.asarray(root @ root.T)


class _Scores(NamedTuple):
    """A row for each of a few periods."""

    values: Array  # s_it for each stock, with 0 in the gaps
    bias: Array  # for each factor, the estimated expectation of sum_i beta_i s_it


class _Scorer:
    """Computes the scores for a few periods at a time, so that no T x N array is made."""

    def __init__(self, fit: SecondPass) -> None:
        self._stocks = stocks = fit.stocks
        nobs, nregressors = stocks.regressors.shape
        counts = stocks.weights * nobs
        # Fitted residuals are smaller than the true ones, by about this factor.
        shrunk_by = np.sqrt((counts - nregressors) / counts)
        error_weights = stocks.weights / shrunk_by * (stocks.inverse_gram @ fit.contrast).T
        self._error_weights = np.ascontiguousarray(error_weights)
        self._coefficients = np.ascontiguousarray(stocks.coefficients.T)
        self._flat_inverse_gram = stocks.inverse_gram.reshape(len(counts), -1)
        self._flat_noise = stocks.noise.reshape(len(counts), -1)

    def of(self, periods: slice, returns: Array) -> _Scores:
        """Return the scores of those periods, from the stocks' returns in them."""
        regressors = self._stocks.regressors[periods]
        data = GappedReturns(returns)
        shares = regressors @ self._error_weights  # r_it
        shares *= data.present
        scores = regressors @ self._coefficients
        np.subtract(data.filled, scores, out=scores)
        scores *= shares
        return _Scores(scores, self._bias(regressors, data, shares, scores))

    def _bias(self, regressors: Array, data: GappedReturns, shares: Array, scores: Array) -> Array:
        """Return the beta rows of ``sum_i r_it (G_i o_it - C_i) x_t`` for each period.

        Where residual variance changes over time, a stock's estimated betas are correlated with its
        own fitted residuals. That moves every stock's ``beta_i s_it`` the same way, and would pass
        for a common factor. ``o_it`` is the leave-one-out estimate of the residual's variance.
        Shanken's correction takes that variance to be constant, and the bias is then 0.
        """
        nperiods, nregressors = regressors.shape
        if self._stocks.mean_return is None:
            return np.zeros((nperiods, nregressors - 1))
        squares = (regressors[:, :, None] * regressors[:, None, :]).reshape(nperiods, -1)
        leverage = squares @ self._flat_inverse_gram.T
        leverage *= data.present
        weighted_variances = data.filled - self._stocks.mean_return  # to become r_it o_it
        weighted_variances *= scores
        weighted_variances /= np.subtract(1, leverage, out=leverage)
        matrices = weighted_variances @ self._flat_inverse_gram - shares @ self._flat_noise
        return apply(matrices.reshape(nperiods, nregressors, nregressors)[:, 1:], regressors)


def _within_stocks(design: Array) -> Callable[[Array], Array]:
    """Return the function that sums ``s_it^2 X_i X_i'`` over the stocks and periods."""

    def products(scores: Array) -> Array:
        squares = np.einsum("tn,tn->n", scores, scores)
        return np.asarray((design.T * squares) @ design)

    return products


def _within_groups(design: Array, groups: Array) -> Callable[[Array], Array]:
    """Return the function that sums ``s_it s_jt X_i X_j'`` over periods and within groups."""
    nstocks, nparams = design.shape
    ngroups = groups.max() + 1
    # Column i holds X_i in the rows of its group, so one product gives every group's total.
    rows = groups[:, None] + ngroups * np.arange(nparams)
    column_starts = nparams * np.arange(nstocks + 1)
    design_by_group = sparse.csc_matrix(
        (design.ravel(), rows.ravel(), column_starts), shape=(nparams * ngroups, nstocks)
    )

    def products(scores: Array) -> Array:
        group_totals = (design_by_group @ scores.T).reshape(nparams, -1)
        return np.asarray(group_totals @ group_totals.T)

    return products
