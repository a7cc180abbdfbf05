"""Each pricing model as one affine Hotelling hypothesis on the first pass."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...aliases import Names
from ...core.estimators.sdf import SDFFit
from ...core.hypotheses.hotelling import Hotelling
from ...core.linalg import Array, SingularError, solve_positive
from ...core.moments import Moments
from ...errors import listing, suggestion
from ..setup import Setup


@dataclass(frozen=True)
class Pricing:
    """What a model says about mean returns, apart from its estimates."""

    costs: Array | None
    characteristics: Array | None = None
    premium_map: Array | None = None  # from multiple-beta premia to the model's own coefficients
    sdf: SDFFit | None = None

    @property
    def fixed_regressors(self) -> list[Array]:
        """The second pass's columns (each N x n) that are not estimated."""
        costs = None if self.costs is None or self.sdf else self.costs[:, None]
        return [block for block in (costs, self.characteristics) if block is not None]


@dataclass(frozen=True)
class AffineHypothesis:
    """A model with free unknowns z, whose parameters ``names`` equal ``parameters @ (1, z)``."""

    form: Hotelling
    contrast: Array
    names: list[str]
    parameters: Array
    carriers: dict[str, int]  # for each factor, the entry of (1, z) that multiplies its betas
    data: Moments
    notes: tuple[str, ...] = ()


def factor_list(names: Names, option: str, known: list[str]) -> list[str]:
    """An option that names factors, as a list."""
    if names is not None and not isinstance(names, str) and not np.iterable(names):
        raise ValueError(f"{option} takes a factor's name or a list of names; got {names!r}.")
    listed = [names] if isinstance(names, str) else [] if names is None else list(names)
    for name in listed:
        if name not in known:
            raise ValueError(
                f"{option} names {name!r}, which is not a factor of the model."
                f"{suggestion(name, known)} The factors are {listing(known, 12)}."
            )
    return list(dict.fromkeys(listed))


def premium_hypothesis(
    setup: Setup, pricing: Pricing, traded: Names, spreads: Names, partial: bool = False
) -> AffineHypothesis:
    """Mean returns = zero-beta rate * costs + betas @ ex-post premia + Z @ coefficients."""
    factors, data, costs = setup.factors, setup.moments, pricing.costs
    traded, spreads = (
        factor_list(traded, "traded", factors),
        factor_list(spreads, "spreads", factors),
    )
    _refuse_contradictions(traded, spreads, partial)
    names = setup.names[1:] if partial else setup.names
    free = [name for name in names if name not in traded + spreads]
    parameters = np.zeros((len(names), 1 + len(free)))
    for column, name in enumerate(free, start=1):
        parameters[names.index(name), column] = 1
    carriers = {name: 1 + free.index(name) for name in factors if name in free}
    for name in traded + spreads:
        parameters[names.index(name), 0] = data.factor_mean[factors.index(name)]
        if name in traded and costs is not None:
            parameters[names.index(name), 1], carriers[name] = -1, 1
    is_factor = np.isin(names, factors)
    contrast = np.vstack([np.eye(1, 1 + len(free)), -parameters[is_factor]])
    fixed = np.hstack([np.empty((setup.sample.nassets, 0)), *pricing.fixed_regressors[partial:]])
    target = fixed @ parameters[~is_factor]
    notes: tuple[str, ...] = ()
    setup.need_exact_inference()
    with setup.explained():
        repeats = _repeating_assets(data, contrast, target, bool(traded or spreads) and not partial)
        if repeats:
            kept = np.delete(np.eye(setup.sample.nassets), repeats, axis=1)
            data, target = data.repackaged(kept), kept.T @ target
            left_out = listing(setup.sample.assets[repeats])
            notes = (f"Left out, since the traded factors and other assets span it: {left_out}.",)
        if partial and costs is not None:
            differences = _zero_cost_portfolios(costs)
            data, target = data.repackaged(differences), differences.T @ target
        form = Hotelling.of(data, contrast, target)
    return AffineHypothesis(form, contrast, names, parameters, carriers, data, notes)


def _refuse_contradictions(traded: list[str], spreads: list[str], partial: bool) -> None:
    both = [name for name in traded if name in spreads]
    if both:
        raise ValueError(
            f"{listing(both)} is in both traded (a return on a unit investment) and spreads "
            "(a zero-cost return). Name it in one of them."
        )
    if partial and traded:
        raise ValueError(
            'traded ties a premium to the zero-beta rate, which zero_beta="partial" removes. '
            "Use one or the other."
        )


def _zero_cost_portfolios(costs: Array) -> Array:
    """N - 1 differences from one base asset. Any base spans the same portfolios."""
    base = np.abs(costs).argmax()
    portfolios = np.eye(len(costs))
    portfolios[base] = -costs / costs[base]
    return np.delete(portfolios, base, axis=1)


def _repeating_assets(data: Moments, contrast: Array, target: Array, allowed: bool) -> list[int]:
    """Assets that only restate that a factor is traded. Other dependent residuals are refused."""
    try:
        _ = data.residual_root
    except SingularError as error:
        dependencies = error.dependencies()
        coefficients = np.vstack([data.returns.mean, data.betas]).T
        gaps = coefficients @ contrast - target
        spread = np.sqrt(data.factor_cov.diagonal())
        sizes = np.sqrt(data.returns.covariance.diagonal())[:, None] * (
            np.abs(contrast[0]) + np.abs(contrast[1:]).T @ (1 / spread)
        ) + np.abs(target)
        for column, others in dependencies.items():
            shares = np.linalg.lstsq(data.residuals[:, others], data.residuals[:, column], None)[0]
            left = gaps[column] - shares @ gaps[others]
            allowed &= bool((np.abs(left) <= 1e-5 * sizes[column]).all())
        if not (allowed and dependencies):
            raise
        return list(dependencies)
    return []


def sdf_contrast(fit: SDFFit) -> Array:
    """The matrix C for which an SDF's ``mean(R y)`` is ``B'C (1, params)``."""
    data, count = fit.data, len(fit.params)
    contrast = np.zeros((1 + data.nfactors, 1 + count))
    contrast[1:, -data.nfactors :] = data.factor_cov
    if fit.excess_only:
        contrast[0, 0] = 1
    else:
        contrast[0, 1:] = np.append(1.0, data.factor_mean)[-count:]
    return contrast


def sdf_hypothesis(setup: Setup, fit: SDFFit) -> AffineHypothesis:
    """``mean(R y) = costs``. The unknowns are measured from the estimate, to keep their digits."""
    data, count, factors = fit.data, len(fit.params), setup.factors
    steps, carriers = np.eye(count), {}
    if setup.intercept:
        # One unknown for the SDF's mean, and one for its covariance with each factor.
        steps[fit.slopes, fit.slopes] = solve_positive(data.factor_root, np.eye(data.nfactors))
        if fit.slopes.start:
            steps[0, 1:] = -data.factor_mean @ steps[1:, 1:]
        carriers = {name: 1 + fit.slopes.start + i for i, name in enumerate(factors)}
    parameters = np.column_stack([fit.params, steps])
    contrast = sdf_contrast(fit) @ np.vstack([np.eye(1, 1 + count), parameters])
    costs = fit.estimator.costs
    target = 0.0 if costs is None else costs[:, None] * np.eye(1, 1 + count)
    setup.need_exact_inference()
    with setup.explained():
        form = Hotelling.of(data, contrast, target)
    return AffineHypothesis(form, contrast, setup.names, parameters, carriers, data)
