"""Hotelling and rank tests: exact under normal errors, and by Monte Carlo under others."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...aliases import Dist, Errors, Seed
from ...core.hotelling import Hotelling
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...errors import UnavailableError
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Draws, Plan, replicate
from ...resampling.errors import ErrorLaw
from .. import pvalues
from ..setup import Setup
from .hypothesis import Pricing, sdf_contrast

Simulation = tuple[ErrorLaw, Plan]


def monte_carlo_plan(
    errors: Errors, df: float | None, reps: int | None, seed: Seed
) -> Simulation | None:
    """What to simulate, unless the errors are normal and no replications were asked for."""
    law = ErrorLaw(errors, df)
    if law.errors == "normal" and reps is None:
        return None
    return law, Plan(999 if reps is None else reps, seed)


def _simulate(
    statistic: Callable[[Array], Array], shape: tuple[int, int], law: ErrorLaw, plan: Plan
) -> Draws:
    return replicate(lambda rng, n: law.draw(rng, n, shape), statistic, shape[0] * shape[1], plan)


def null_draws(factors: Array, contrast: Array, nassets: int, law: ErrorLaw, plan: Plan) -> Draws:
    """F statistics under the null. They depend on neither the coefficients nor the errors' scale
    (Beaulieu, Dufour and Khalaf 2020, Theorem 3.5), so the returns can be the errors alone.
    """

    def statistic(errors: Array) -> Array:
        return Hotelling.of(Moments(Returns(errors), factors), contrast, 0.0).joint_f()

    return _simulate(statistic, (factors.shape[1], nassets), law, plan)


def exact_test(
    name: str,
    null: str,
    form: Hotelling,
    factors: Array,
    contrast: Array,
    simulation: Simulation | None,
) -> HypothesisTest:
    """The F test of all the columns of a Hotelling hypothesis."""
    numerator, denominator = form.joint_df()
    df = numerator, int(denominator) if float(denominator).is_integer() else denominator
    test = pvalues.f_test(name, null, form.joint_f(), df)
    if simulation is None:
        return test
    draws = null_draws(factors, contrast, form.nassets, *simulation)
    return pvalues.with_draws(test, draws, f"Monte Carlo, {simulation[0].name}", test.statistic)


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
    data = setup.moments
    setup.need_exact_inference()
    estimated = sdf_contrast(pricing.sdf) if pricing.sdf else np.eye(1 + data.nfactors)
    fixed = np.hstack([np.empty((setup.sample.nassets, 0)), *pricing.fixed_regressors])
    contrast = np.hstack([estimated[:, 1:], np.zeros((len(estimated), fixed.shape[1]))])
    target = np.hstack([np.zeros((setup.sample.nassets, estimated.shape[1] - 1)), fixed])
    if setup.sample.nassets < contrast.shape[1]:
        raise UnavailableError(
            f"N = {setup.sample.nassets} assets cannot give {contrast.shape[1]} regressors full "
            "rank. Use more assets."
        )
    with setup.explained():
        form = Hotelling.of(data, contrast, target)
    ratio, direction = form.minimum()
    regressors = "[1, betas]" if pricing.costs is not None and not pricing.sdf else "the loadings"
    null = f"the matrix of {regressors} lacks full rank: the parameters are not identified"
    count = setup.sample.nassets - contrast.shape[1] + 1
    test = pvalues.chi2_test("Rank test", null, form.df_resid * ratio, count)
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

    draws = _simulate(statistic, (data.nobs, data.nassets), *simulation)
    return pvalues.with_draws(test, draws, f"Monte Carlo, {simulation[0].name}", ratio)
