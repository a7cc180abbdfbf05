"""Sharpe ratios of traded factors, and the premia of factors' mimicking portfolios."""

from __future__ import annotations

import numpy as np

from ..hypotheses.restriction import Restriction
from ..linalg import Array, solve_positive, transpose
from ..moments import Moments, Returns
from ..projection import Projection, Weight
from ..sets.fieller import Ratio, ratios
from ..variance.influence import Influence, Term, Variance
from ..variance.jackknife import Blocks, Refits
from ..variance.long_run import LongRun


def _tangency(returns: Returns) -> tuple[Array, Array]:
    """The squared Sharpe ratio ``mu'V^-1 mu``, and the series ``u_t = mu'V^-1 r_t``."""
    weights = transpose(solve_positive(returns.root, returns.mean[..., None]))
    return (weights[..., 0, :] * returns.mean).sum(axis=-1), returns.portfolios(weights)


def squared_sharpe(
    returns: Returns, adjust: bool, small_sample: bool = False
) -> tuple[Array, Influence]:
    """The highest squared Sharpe ratio, with influence series ``2 u_t - u_t^2``, demeaned.

    ``adjust`` removes its bias for normal data (Barillas, Kan, Robotti and Shanken 2020).
    ``small_sample`` multiplies u by ``(T - K - 2) / T``, as Robotti's programs do.
    """
    ratio, tangency = _tangency(returns)
    if adjust:
        ratio = (ratio * (returns.nobs - returns.count - 2) - returns.count) / returns.nobs
    if small_sample:
        tangency = tangency * (1 - (returns.count + 2) / returns.nobs)
    return ratio, Influence([Term(tangency, 2 - tangency)])


def sharpe_gap(first: Returns, second: Returns, long_run: LongRun) -> Ratio:
    """The jackknifed difference of two squared Sharpe ratios, which are gls distances from 0."""
    blocks, whole, refits = Blocks(first.nobs, long_run), [], []
    for returns in (first, second):
        weight = Weight(inverse_root=returns.root)
        projection = Projection(np.empty((returns.count, 0)), returns.mean, weight)
        whole.append(projection.distance[None])
        refits.append(Refits(projection, returns, blocks, blocks.mean_shift, inverts=True).distance)
    return ratios(whole[0] - whole[1], (refits[0] - refits[1])[None], np.ones(1), blocks)[0]


def alphas(extra: Array, common: Array) -> tuple[Array, Influence]:
    """Intercepts of some returns (T x m) regressed on others (T x k, possibly none)."""
    returns = Returns(extra)
    if not common.shape[-1]:
        return returns.mean, Influence([Term(transpose(extra))])
    data = Moments(returns, transpose(common))
    estimate = returns.mean - (data.factor_mean[..., None] * data.betas).sum(axis=-2)
    return estimate, Influence([Term(transpose(data.residuals), 1 - _tangency(Returns(common))[1])])


def no_alphas(extra: Array, common: Array, variance: Variance) -> Restriction:
    estimate, series = alphas(extra, common)
    return Restriction.of(estimate, variance.root(series), extra.shape[-2], variance)


def tradable_premia(data: Moments) -> tuple[Array, Array, Influence]:
    """``V12 V22^-1 mu2``, the mimicking portfolios ``V12 V22^-1``, and the influence series.

    That is ``m_t + (f_t - m_t) u_t``, for the portfolios' demeaned returns m.
    """
    weights = transpose(solve_positive(data.returns.root, transpose(data.cross_cov)))
    mimicking, tangency = data.returns.portfolios(weights), _tangency(data.returns)[1]
    series = Influence([Term(mimicking), Term(data.factors - mimicking, tangency)])
    return np.asarray(weights @ data.returns.mean), weights, series
