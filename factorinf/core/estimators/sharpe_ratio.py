"""Squared Sharpe ratios and alphas of traded factors.

The comparison of models by these is that of Barillas, Kan, Robotti and Shanken (2020).
"""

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


def tangency(returns: Returns) -> tuple[Array, Array]:
    """Return the squared Sharpe ratio ``mu'V^-1 mu``, and the series ``u_t = mu'V^-1 r_t``.

    u is the demeaned return of the tangency portfolio.
    """
    weights = transpose(solve_positive(returns.root, returns.mean[..., None]))
    squared_ratio = (weights[..., 0, :] * returns.mean).sum(axis=-1)
    return squared_ratio, returns.portfolios(weights)


def squared_sharpe(
    returns: Returns, adjust: bool, small_sample: bool = False
) -> tuple[Array, Influence]:
    """Return the highest squared Sharpe ratio s2, and its series ``2 u_t - u_t^2``, demeaned.

    ``adjust`` gives ``(s2 (T - K - 2) - K) / T``, which is unbiased for normal data (Barillas, Kan,
    Robotti and Shanken 2020). ``small_sample`` multiplies u by ``(T - K - 2) / T``, as Robotti's
    programs do.
    """
    s2, u = tangency(returns)
    if adjust:
        s2 = (s2 * (returns.nobs - returns.count - 2) - returns.count) / returns.nobs
    if small_sample:
        u = u * (1 - (returns.count + 2) / returns.nobs)
    return s2, Influence([Term(u, 2 - u)])


def sharpe_gap(first: Returns, second: Returns, long_run: LongRun) -> Ratio:
    """Return the first squared Sharpe ratio less the second, jackknifed. The method is ours."""
    blocks = Blocks(first.nobs, long_run)
    first_whole, first_refits = _squared_sharpe_with_refits(first, blocks)
    second_whole, second_refits = _squared_sharpe_with_refits(second, blocks)
    gap = first_whole[None] - second_whole[None]
    refitted_gaps = (first_refits - second_refits)[None]
    return ratios(gap, refitted_gaps, denominators=np.ones(1), blocks=blocks)[0]


def _squared_sharpe_with_refits(returns: Returns, blocks: Blocks) -> tuple[Array, Array]:
    """Return ``mu'V^-1 mu`` in the whole sample, and without each block.

    It is the distance Q of a GLS fit that has no regressors.
    """
    no_regressors = np.empty((returns.count, 0))
    projection = Projection(no_regressors, returns.mean, Weight(inverse_root=returns.root))
    refits = Refits(projection, returns, blocks, blocks.mean_shift, inverts=True)
    return projection.distance, refits.distance


def alphas(extra: Array, common: Array) -> tuple[Array, Influence]:
    """Return the intercepts of ``extra`` (T x m) regressed on ``common`` (T x k, possibly none).

    Their influence series is that of OLS, ``eps_t (1 - u_t)``, with u the `tangency` series of the
    common returns.
    """
    returns = Returns(extra)
    if not common.shape[-1]:
        return returns.mean, Influence([Term(transpose(extra))])
    data = Moments(returns, transpose(common))
    estimate = returns.mean - (data.factor_mean[..., None] * data.betas).sum(axis=-2)
    _, u = tangency(Returns(common))
    return estimate, Influence([Term(transpose(data.residuals), 1 - u)])


def no_alphas(extra: Array, common: Array, variance: Variance) -> Restriction:
    """Return the hypothesis that the `alphas` are 0: ``extra`` does not raise the Sharpe ratio."""
    estimate, series = alphas(extra, common)
    return Restriction.of(estimate, variance.root(series), extra.shape[-2], variance)
