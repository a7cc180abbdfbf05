"""How the estimates move when one period, or one asset, is left out. The formulas are ours."""

from __future__ import annotations

import numpy as np

from .estimators.pricing_fit import PricingFit
from .estimators.sdf import SDFFit
from .estimators.unbalanced_two_pass import PeriodsFit
from .linalg import Array, SingularError
from .moments_with_gaps import GappedReturns
from .projection import Weight
from .variance.jackknife import DELETION_TOLERANCE


def period_moves(fit: PricingFit) -> Array:
    """Return the change in each estimate without each period, p x T.

    It raises a `SingularError` that marks the periods without which there is no fit.
    """
    if isinstance(fit, PeriodsFit):
        return _period_moves_of_average(fit)
    return np.asarray(fit.refits().params - fit.params[:, None])


def _period_moves_of_average(fit: PeriodsFit) -> Array:
    """Return the moves for ``means="periods"``: each estimate's largest exactly, the rest nearly.

    Leaving out a period changes the betas, and so every other period's regression. There is no
    downdate for that. The influence series gives the moves to first order, and says which to refit.
    """
    data = fit.data
    moves = -fit.influence().values() / (data.nobs - 1)
    returns = np.where(data.returns.present > 0, data.returns.filled, np.nan)
    refitted: set[int] = set()
    # An exact move can be smaller than its approximation, which leaves another the largest.
    while periods := set(np.abs(moves).argmax(axis=1).tolist()) - refitted:
        for period in periods:
            others = GappedReturns(np.delete(returns, period, axis=0))
            try:
                refit = fit.estimator.fit(
                    others.with_factors(np.delete(data.raw_factors, period, 1))
                )
            except SingularError as error:
                raise SingularError(
                    error.what, np.arange(data.nobs) == period, error.gram
                ) from None
            moves[:, period] = refit.params - fit.params
        refitted |= periods
    return moves


def asset_moves(fit: PricingFit) -> Array:
    """Return the change in each estimate without each asset, p x N; NaN if there is then no fit.

    Leaving out asset i is the same as giving it a dummy regressor, since ``W^-1`` then loses its
    row and column. With ``A = H X'W``, the estimates therefore change by::

        -A_i (We)_i / (W - W X H X'W)_ii
    """
    if isinstance(fit, PeriodsFit):
        return _asset_moves_of_average(fit)
    portfolios, free_weights = _asset_downdate(fit)
    return np.asarray(-portfolios * fit.projection.error_portfolio / free_weights)


def asset_leverages(fit: PricingFit) -> Array:
    """Return the share by which each diagonal entry of H grows without each asset, p x N.

    If ``W^-1`` is the pricing errors' covariance and the model is true, this is the variance of
    the asset's move over that of the estimate.
    """
    portfolios, free_weights = _asset_downdate(fit)
    return np.asarray(portfolios**2 / free_weights / fit.bread.diagonal()[:, None])


def _asset_downdate(fit: PricingFit) -> tuple[Array, Array]:
    """Return A for the fit's parameters, and the diagonal of ``W - W X H X'W``, NaN where 0."""
    projection = fit.projection
    weights = _weight_diagonal(projection.weight, fit.data.nassets)
    explained = (projection.weight.whiten(projection.basis, transposed=True) ** 2).sum(axis=1)
    portfolios = projection.portfolios
    if isinstance(fit, SDFFit):
        portfolios = np.linalg.solve(fit.to_centred, portfolios)
    return portfolios, weights * _unless_zero(1 - explained / weights)


def _asset_moves_of_average(fit: PeriodsFit) -> Array:
    """Return the moves for ``means="periods"``: the mean of those in each period's regression."""
    returns = fit.data.returns
    projection = fit.projection
    basis = projection.basis
    nassets, nparams = basis.shape
    products = (basis[:, :, None] * basis[:, None, :]).reshape(nassets, -1)
    inverse_grams = np.linalg.inv((returns.present @ products).reshape(-1, nparams, nparams))
    white_returns = projection.weight.whiten(returns.filled.T).T
    coefficients = np.einsum("tpq,tq->tp", inverse_grams, white_returns @ basis)
    errors = white_returns - returns.present * (coefficients @ basis.T)
    flat_inverses = inverse_grams.reshape(returns.nobs, -1)
    free_shares = _unless_zero(1 - returns.present * (flat_inverses @ products.T))
    summed = ((errors / free_shares).T @ flat_inverses).reshape(nassets, nparams, nparams)
    return np.asarray(
        -projection.bread_root @ np.einsum("npq,nq->pn", summed, basis) / returns.nobs
    )


def _unless_zero(free_shares: Array) -> Array:
    """Return 1 less each leverage, with NaN where a coefficient rests on that asset alone."""
    return np.where(free_shares > DELETION_TOLERANCE, free_shares, np.nan)


def _weight_diagonal(weight: Weight, nassets: int) -> Array:
    """Return the diagonal of W, without an N x N array if W is diagonal."""
    if weight.root is None and weight.inverse_root is None:
        return weight.whiten(np.ones((nassets, 1)))[:, 0] ** 2
    return np.asarray((weight.whiten(np.eye(nassets)) ** 2).sum(axis=0))
