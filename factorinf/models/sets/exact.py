"""Hotelling and rank tests: exact under normal errors, and by Monte Carlo under others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.hotelling import Hotelling
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...errors import UnavailableError
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Draws, Plan, replicate
from ...resampling.errors import ErrorLaw
from .. import testing
from ..model import AssetModel
from .hypothesis import Pricing, check_sizes, sdf_contrast


def monte_carlo_plan(errors: Any, df: Any, reps: Any, seed: Any) -> tuple[ErrorLaw, Plan] | None:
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
    simulation: tuple[ErrorLaw, Plan] | None,
) -> HypothesisTest:
    """The F test of all the columns of a Hotelling hypothesis."""
    numerator, denominator = form.joint_df()
    df = numerator, int(denominator) if float(denominator).is_integer() else denominator
    test = testing.f_test(name, null, form.joint_f(), df)
    if simulation is None:
        return test
    draws = null_draws(factors, contrast, form.nassets, *simulation)
    return testing.with_draws(test, draws, f"Monte Carlo, {simulation[0].name}", test.statistic)


def rank_f_test(test: HypothesisTest, df_resid: int) -> HypothesisTest:
    """The rank test as Hotelling's F in as many dimensions as it has degrees of freedom.

    That is exact for normal errors and one factor, and close when the other factors are strong.
    """
    df = test.df, df_resid - test.df + 1
    return testing.f_test(test.name, test.null, test.statistic / df_resid * df[1] / df[0], df)


def rank_test(
    model: AssetModel, pricing: Pricing, dist: str, errors: Any, df: Any, reps: Any, seed: Any
) -> HypothesisTest:
    """Cragg and Donald's test: the least Hotelling statistic over mixes of the regressors."""
    simulation, data = monte_carlo_plan(errors, df, reps, seed), model._moments
    check_sizes(model)
    estimated = sdf_contrast(pricing.sdf) if pricing.sdf else np.eye(1 + data.nfactors)
    fixed = np.hstack([np.empty((model.nassets, 0)), *pricing.fixed_regressors])
    contrast = np.hstack([estimated[:, 1:], np.zeros((len(estimated), fixed.shape[1]))])
    target = np.hstack([np.zeros((model.nassets, estimated.shape[1] - 1)), fixed])
    if model.nassets < contrast.shape[1]:
        raise UnavailableError(
            f"N = {model.nassets} assets cannot give {contrast.shape[1]} regressors full rank. "
            "Use more assets."
        )
    with model._explained():
        form = Hotelling.of(data, contrast, target)
    ratio, direction = form.minimum()
    regressors = "[1, betas]" if pricing.costs is not None and not pricing.sdf else "the loadings"
    null = f"the matrix of {regressors} lacks full rank: the parameters are not identified"
    count = model.nassets - contrast.shape[1] + 1
    test = testing.chi2_test("Rank test", null, form.df_resid * ratio, count)
    if testing.wants_f(dist):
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
    return testing.with_draws(test, draws, f"Monte Carlo, {simulation[0].name}", ratio)
