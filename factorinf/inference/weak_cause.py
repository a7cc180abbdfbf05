"""What is weak in a fit whose identification is doubtful, and which smaller model is identified.

The fit is repeated without each term in turn, and the refits are ranked by the strength of their
Fieller sets. The method is ours.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.estimators.pricing_fit import Estimator
from ..core.estimators.two_pass import TwoPassEstimator
from ..core.linalg import Array, SingularError
from ..core.moments import Moments
from ..core.moments_with_gaps import GappedMoments
from ..core.sets.fieller import CoefficientSets
from ..errors import UnavailableError
from ..report.captions import join_words
from .estimate import PricingEstimate

INTERCEPT = "Intercept"
# Betas "hardly differ" if their standard deviation across assets is under this share of their mean.
_FLAT_SPREAD = 0.25
# Betas are "mostly noise" if sampling error makes up more than this share of their spread.
_NOISE_SHARE = 0.5
# A removal is named beside the best one if it has at least this share of that one's strength.
_NEARLY_AS_STRONG = 0.8
_MAX_NAMED = 3


class Removal(NamedTuple):
    """A smaller model: the fit without one term."""

    term: str
    strength: float  # of its Fieller sets
    is_identified: bool  # whether they are bounded


@dataclass(frozen=True)
class WeakCause:
    """The cause of weak identification, and the removals that cure it."""

    clause: str  # such as "the betas on cg are mostly noise"
    blamed: list[str]  # the terms whose removal is the cure to suggest; may be empty
    removals: list[Removal]  # every one that could be fitted, the strongest first


def weak_cause(estimate: PricingEstimate, alpha: float = 0.05) -> WeakCause:
    """Return what is weak in a fit whose identification is doubtful."""
    removals = ranked_removals(estimate, alpha)
    cures = [removal for removal in removals if removal.is_identified]
    best = [cure.term for cure in cures if cure.strength >= _NEARLY_AS_STRONG * cures[0].strength]
    factors = estimate.setup.factors
    data = estimate.fit.data
    spreads = data.betas.std(axis=1)
    is_noise = _beta_noise(data) > _NOISE_SHARE * spreads**2
    is_flat = spreads < _FLAT_SPREAD * np.abs(data.betas.mean(axis=1))

    flat = [name for name, flag in zip(factors, is_flat) if flag]
    # Without its only factor the model has no refit, so that factor cannot be among the best.
    flat = [name for name in flat if name in best or len(factors) == 1]
    if flat and any(cure.term == INTERCEPT for cure in cures):
        clause = (
            f"the betas on {flat[0]} hardly differ across the assets, so its premium cannot be "
            "told from the zero-beta rate"
        )
        return WeakCause(clause, [INTERCEPT], removals)
    if flat and estimate.setup.intercept and not isinstance(estimate.estimator, TwoPassEstimator):
        return WeakCause(f"the betas on {flat[0]} hardly differ across the assets", flat, removals)

    noisy = [name for name, flag in zip(factors, is_noise) if flag and (name in best or not best)]
    if noisy:
        clause = f"the betas on {joined(noisy, 'and')} are mostly noise"
        return WeakCause(clause, noisy if best else [], removals)
    if best:
        return WeakCause(_collinear_clause(best, factors), best, removals)
    clause = (
        "the betas are too noisy or too much alike, and leaving out one term does not cure that"
    )
    return WeakCause(clause, [], removals)


def _collinear_clause(terms: list[str], factors: list[str]) -> str:
    if all(term in factors for term in terms):
        subject = f"the betas on {joined(terms, 'and')} are"
    else:
        verb = "is" if len(terms) == 1 else "are"
        regressors = "regressor" if len(terms) == 1 else "regressors"
        subject = f"the {regressors} of {joined(terms, 'and')} {verb}"
    return f"across the assets, {subject} close to a mix of the other regressors"


def joined(names: list[str], conjunction: str) -> str:
    """Return the first few names in words, with a count of any others."""
    if len(names) > _MAX_NAMED:
        names = [*names[:_MAX_NAMED], f"{len(names) - _MAX_NAMED} more"]
    return join_words(names, conjunction)


def ranked_removals(estimate: PricingEstimate, alpha: float) -> list[Removal]:
    """Return the fit's strength without each term, the strongest first."""
    removals = []
    for term, estimator, data in _smaller_models(estimate):
        try:
            sets = CoefficientSets(estimator.fit(data), estimate.long_run)
        except (SingularError, UnavailableError):
            continue  # a model without Fieller sets is not shown to be identified
        removals.append(Removal(term, sets.strength, sets.is_strong(alpha)))
    return sorted(removals, key=lambda removal: -removal.strength)


def _smaller_models(estimate: PricingEstimate) -> Iterator[tuple[str, Estimator, Moments]]:
    """Yield each term that can be left out, with the estimator and the data that lack it."""
    estimator, data = estimate.estimator, estimate.fit.data
    if data.nfactors > 1:
        for row, name in enumerate(estimate.setup.factors):
            yield name, estimator, data.returns.with_factors(np.delete(data.raw_factors, row, 0))
    if not isinstance(estimator, TwoPassEstimator):
        return  # an SDF needs its constant
    if estimator.costs is not None:
        yield INTERCEPT, replace(estimator, costs=None), data
    if estimator.characteristics is not None:
        for column, name in enumerate(estimate.setup.names[estimate.fit.slopes.stop :]):
            others = np.delete(estimator.characteristics, column, 1)
            yield name, replace(estimator, characteristics=others), data


def _beta_noise(data: Moments) -> Array:
    """Return, for each factor, what sampling error adds to its betas' variance across assets."""
    noise = np.empty(data.nfactors)
    period_weights = data.solve_factor_cov(data.factors)
    for row in range(data.nfactors):
        if isinstance(data, GappedMoments):
            series = data.influence(np.eye(data.nfactors + 1)[row + 1])
        else:
            series = data.residuals * period_weights[row][:, None]
        # Error that all the assets share moves their betas together, and adds no spread.
        noise[row] = series.var(axis=1).sum() / data.nobs**2
    return noise
