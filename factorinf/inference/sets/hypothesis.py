"""Each pricing model as one affine Hotelling hypothesis on the first pass.

With B the mean returns and betas, a model says that ``B' contrast (1, z) = target (1, z)`` for some
unknowns z. For risk premia, these are the hypotheses of Beaulieu, Dufour and Khalaf (2020).
"""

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

# An asset repeats others if its hypothesis differs from theirs by at most this share of its size.
_REPEAT_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Pricing:
    """What a model says about mean returns, apart from its estimates."""

    costs: Array | None  # the price of each asset; None without a zero-beta rate
    characteristics: Array | None = None
    premium_map: Array | None = None  # from multiple-beta premia to the model's own coefficients
    sdf: SDFFit | None = None
    has_covariance_prices: bool = False  # whether the factors' coefficients are those prices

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
    beta_columns: dict[str, int]  # for each factor, the entry of (1, z) that multiplies its betas
    data: Moments
    notes: tuple[str, ...] = ()


def factor_list(names: Names, option: str, known: list[str]) -> list[str]:
    """Return an option that names factors as a list without repeats. Refuse unknown names."""
    if names is None:
        return []
    if not isinstance(names, str) and not np.iterable(names):
        raise ValueError(f"{option} takes a factor's name or a list of names; got {names!r}.")
    listed = [names] if isinstance(names, str) else list(names)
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
    """Return the hypothesis that mean returns are linear in the betas.

    That is ``means = zero-beta rate * costs + betas @ ex-post premia + Z @ coefficients``, for the
    characteristics Z. ``partial`` removes the zero-beta rate, by testing zero-cost portfolios.
    """
    data = setup.moments
    nassets = setup.sample.nassets
    traded = factor_list(traded, "traded", setup.factors)
    spreads = factor_list(spreads, "spreads", setup.factors)
    _refuse_contradictions(traded, spreads, partial)
    names = setup.names
    fixed_regressors = pricing.fixed_regressors
    if partial:  # the zero-beta rate comes first, as does its regressor
        names = names[1:]
        fixed_regressors = fixed_regressors[1:]
    has_zero_beta = pricing.costs is not None
    parameters, beta_columns = _premium_parameters(setup, names, traded, spreads, has_zero_beta)
    is_factor = np.isin(names, setup.factors)
    contrast = np.vstack([np.eye(1, parameters.shape[1]), -parameters[is_factor]])
    target = np.hstack([np.empty((nassets, 0)), *fixed_regressors]) @ parameters[~is_factor]

    notes: tuple[str, ...] = ()
    setup.need_exact_inference()
    with setup.explained():
        may_repeat = bool(traded or spreads) and not partial
        repeats = _repeating_assets(data, contrast, target, may_repeat)
        if repeats:
            kept = np.delete(np.eye(nassets), repeats, axis=1)
            data = data.repackaged(kept)
            target = kept.T @ target
            left_out = listing(setup.sample.assets[repeats])
            notes = (f"Left out, since the traded factors and other assets span it: {left_out}.",)
        if partial and pricing.costs is not None:
            differences = _zero_cost_portfolios(pricing.costs)
            data = data.repackaged(differences)
            target = differences.T @ target
        form = Hotelling.of(data, contrast, target)
    return AffineHypothesis(form, contrast, names, parameters, beta_columns, data, notes)


def _premium_parameters(
    setup: Setup, names: list[str], traded: list[str], spreads: list[str], has_zero_beta: bool
) -> tuple[Array, dict[str, int]]:
    """Return the ``parameters`` and ``beta_columns`` of an ``AffineHypothesis`` for risk premia.

    A free parameter is an unknown of its own. The premium of a spread is its mean, and that of a
    traded factor is its mean less the zero-beta rate.
    """
    factors = setup.factors
    restricted = traded + spreads
    free = [name for name in names if name not in restricted]
    parameters = np.zeros((len(names), 1 + len(free)))
    for column, name in enumerate(free, start=1):
        parameters[names.index(name), column] = 1
    beta_columns = {name: 1 + free.index(name) for name in factors if name in free}
    zero_beta_column = 1
    for name in restricted:
        row = names.index(name)
        parameters[row, 0] = setup.moments.factor_mean[factors.index(name)]
        if name in traded and has_zero_beta:
            parameters[row, zero_beta_column] = -1
            beta_columns[name] = zero_beta_column
    return parameters, beta_columns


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
    """Return the weights of N - 1 differences from a base asset. Any base has the same span."""
    base = np.abs(costs).argmax()
    portfolios = np.eye(len(costs))
    portfolios[base] = -costs / costs[base]
    return np.delete(portfolios, base, axis=1)


def _repeating_assets(data: Moments, contrast: Array, target: Array, may_repeat: bool) -> list[int]:
    """Return the assets that only restate that a factor is traded, as that factor itself does.

    Raise SingularError if the residuals are linearly dependent for any other reason.
    """
    try:
        _ = data.residual_root
    except SingularError as error:
        dependencies = error.dependencies()
        if may_repeat and dependencies and _are_repeats(dependencies, data, contrast, target):
            return list(dependencies)
        raise
    return []


def _are_repeats(
    dependencies: dict[int, list[int]], data: Moments, contrast: Array, target: Array
) -> bool:
    """Return whether each dependent asset's pricing error follows from the others', at every z."""
    coefficients = np.vstack([data.returns.mean, data.betas]).T
    pricing_errors = coefficients @ contrast - target
    # The size of the terms in each pricing error, in whatever units the data have.
    factor_stds = np.sqrt(data.factor_cov.diagonal())
    asset_stds = np.sqrt(data.returns.covariance.diagonal())
    contrast_sizes = np.abs(contrast[0]) + np.abs(contrast[1:]).T @ (1 / factor_stds)
    sizes = asset_stds[:, None] * contrast_sizes + np.abs(target)
    for asset, others in dependencies.items():
        weights = np.linalg.lstsq(data.residuals[:, others], data.residuals[:, asset], None)[0]
        unexplained = pricing_errors[asset] - weights @ pricing_errors[others]
        if not (np.abs(unexplained) <= _REPEAT_TOLERANCE * sizes[asset]).all():
            return False
    return True


def sdf_contrast(fit: SDFFit) -> Array:
    """Return the matrix C for which an SDF's ``mean(R y)`` is ``B'C (1, params)``."""
    data = fit.data
    count = len(fit.params)
    contrast = np.zeros((1 + data.nfactors, 1 + count))
    contrast[1:, -data.nfactors :] = data.factor_cov
    if fit.excess_only:
        contrast[0, 0] = 1
    else:
        contrast[0, 1:] = np.append(1.0, data.factor_mean)[-count:]
    return contrast


def sdf_hypothesis(setup: Setup, fit: SDFFit) -> AffineHypothesis:
    """Return the hypothesis ``mean(R y) = costs``, for the SDF y.

    The unknowns are measured from the estimate, so that they keep their precision.
    """
    data = fit.data
    factors = setup.factors
    count = len(fit.params)
    steps = np.eye(count)  # the change in the parameters for a unit of each unknown
    beta_columns = {}
    if setup.intercept:
        # One unknown for the SDF's mean, and one for its covariance with each factor.
        steps[fit.slopes, fit.slopes] = solve_positive(data.factor_root, np.eye(data.nfactors))
        if fit.slopes.start:
            steps[0, 1:] = -data.factor_mean @ steps[1:, 1:]
        beta_columns = {name: 1 + fit.slopes.start + i for i, name in enumerate(factors)}
    parameters = np.column_stack([fit.params, steps])
    contrast = sdf_contrast(fit) @ np.vstack([np.eye(1, 1 + count), parameters])
    costs = fit.estimator.costs
    target = 0.0 if costs is None else costs[:, None] * np.eye(1, 1 + count)
    setup.need_exact_inference()
    with setup.explained():
        form = Hotelling.of(data, contrast, target)
    return AffineHypothesis(form, contrast, setup.names, parameters, beta_columns, data)
