"""From a fit and the options of ``conf_set`` to a confidence set."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress
from typing import Protocol

import numpy as np

from ...aliases import LeaveOut, Names, SetMethod, SetScale, ZeroBeta
from ...core.distributions.critical_values import critical_wald
from ...core.hypotheses.hotelling import has_zero_betas
from ...core.linalg import Array, square_root
from ...core.sets.fieller import CoefficientSets
from ...core.variance.long_run import LongRun
from ...errors import UnavailableError, check_alpha, check_choice, listing
from ..estimate import PricingEstimate
from ..pvalues import check_enough_cosines
from ..setup import Setup
from ..weak_cause import weak_cause
from .confidence import ConfidenceSet
from .content import SetContent, Subject
from .fieller import NOTE, SeparateSets
from .hypothesis import AffineHypothesis, Pricing, factor_list, premium_hypothesis, sdf_hypothesis
from .region import Region
from .verdicts import cause_note

# The estimates' covariance matrix counts as singular if, in units of their standard errors, the
# shortest axis of their ellipsoid is below this.
_SHORTEST_AXIS = 1e-6

_CONDITIONAL = "The set takes the factors' means and covariances in this sample as known."
_THETA = "The table shows each factor's theta: its mean less its premium."
_EX_POST = (
    "The set takes the factors' values in this sample as given. So it is for the ex-post premium: "
    "the true premium, plus the luck by which the factor's sample mean exceeds its true mean."
)
_NARROWER = "It can be narrower than conf_int(), which must allow for that luck too."
_LAGS_UNUSED = (
    "A Hotelling set takes the errors to be independent over time, so it ignores the lags or "
    'cosines of the fit. conf_set(method="fieller") uses them.'
)
_WALD = (
    "These intervals hold for all the parameters at once, so they are at least as wide as those "
    "of conf_int(). Like those, they mislead if a factor is weak."
)
_BY_PERIOD = (
    'With leave_out="periods", these sets can miss by far when returns are strongly dependent over '
    "time. The default leaves out blocks of periods."
)


class SetSource(Protocol):
    """What a set needs of a fit."""

    @property
    def setup(self) -> Setup: ...

    @property
    def restriction(self) -> Pricing:
        """The model as a restriction on the first pass."""

    @property
    def params(self) -> Array: ...

    @property
    def covariance(self) -> Array: ...

    @property
    def long_run(self) -> LongRun:
        """How that covariance allows for serial dependence."""

    @property
    def free_count(self) -> int:
        """The number of parameters that no restriction determines."""

    @property
    def coefficient_sets(self) -> CoefficientSets:
        """Raises UnavailableError where there are no Fieller sets."""

    def fieller_sets(self, by_period: bool) -> CoefficientSets:
        """Return those sets; with ``by_period``, leave out single periods even with lags."""

    def weak_terms(self, alpha: float) -> list[str]:
        """Return the terms that count as redundant when Hotelling's test does not exist."""


@dataclass(frozen=True)
class _Options:
    """The options of ``conf_set``, once each has been checked."""

    method: SetMethod
    alpha: float
    traded: list[str]
    spreads: list[str]
    partial: bool  # whether the zero-beta rate is partialled out
    as_theta: bool
    by_period: bool  # whether the jackknife leaves out single periods, even with lags


@dataclass(frozen=True)
class _Terms:
    """The parameters that a set covers, with the fit's estimates of them."""

    names: list[str]
    is_factor: Array
    estimates: Array
    covariance: Array
    to_fit_scale: Array  # from multiple-beta premia to the fit's own parameters

    @classmethod
    def of(cls, source: SetSource, pricing: Pricing, partial: bool) -> _Terms:
        first = 1 if partial else 0  # the zero-beta rate comes first
        names = source.setup.names[first:]
        is_factor = np.isin(names, source.setup.factors)
        to_fit_scale = np.eye(len(names))
        if pricing.premium_map is not None:
            to_fit_scale[np.ix_(is_factor, is_factor)] = pricing.premium_map
        covariance = source.covariance[first:, first:]
        return cls(names, is_factor, source.params[first:], covariance, to_fit_scale)


@dataclass(frozen=True)
class _Solution:
    """What one method finds: a region of unknowns z, and how to read it."""

    region: Region | SeparateSets
    parameters: Array  # the fit's own parameters are this matrix times (1, z)
    redundant: list[str]
    notes: list[str]
    hypothesis: AffineHypothesis | None = None  # behind a Hotelling set


def build_set(
    source: SetSource,
    method: SetMethod,
    alpha: float,
    traded: Names,
    spreads: Names,
    zero_beta: ZeroBeta,
    scale: SetScale,
    leave_out: LeaveOut = "blocks",
) -> ConfidenceSet:
    """Return the confidence set that these options of ``conf_set`` ask for."""
    check_choice("method", method, SetMethod)
    by_period = check_choice("leave_out", leave_out, LeaveOut) == "periods"
    if by_period and method != "fieller":
        raise ValueError(f'leave_out belongs to method="fieller", not "{method}".')
    partial = check_choice("zero_beta", zero_beta, ZeroBeta) == "partial"
    as_theta = _wants_theta(scale)
    setup = source.setup
    pricing = source.restriction
    options = _Options(
        method=method,
        alpha=check_alpha(alpha),
        traded=factor_list(traded, "traded", setup.factors),
        spreads=factor_list(spreads, "spreads", setup.factors),
        partial=partial,
        as_theta=as_theta,
        by_period=by_period,
    )
    _refuse_conflicts(options, setup, pricing)

    terms = _Terms.of(source, pricing, partial)
    if method == "wald":
        solution = _wald_set(source, terms, options.alpha)
    elif method == "fieller":
        solution = _fieller_sets(source, terms, options)
    else:
        solution = _hotelling_set(source, pricing, terms, options)

    content = _content(source, pricing, terms, solution, options)
    if as_theta:
        content = _on_theta_scale(content, terms, solution, setup.moments.factor_mean)
    return ConfidenceSet(content)


def _wants_theta(scale: SetScale) -> bool:
    if not isinstance(scale, str):
        raise ValueError(
            f'The scale of a set is "premium" or "theta"; got {scale!r}. For percent, pass '
            "scale=100 to its summary() or plot(), or multiplier=100 to subperiods."
        )
    return check_choice("scale", scale, SetScale) == "theta"


def _refuse_conflicts(options: _Options, setup: Setup, pricing: Pricing) -> None:
    """Refuse options that do not go with the method, or with the model."""
    is_restricted = bool(options.traded or options.spreads or options.partial)
    if is_restricted and options.method != "hotelling":
        raise ValueError(
            f'traded, spreads and zero_beta belong to method="hotelling", not "{options.method}".'
        )
    if options.as_theta and options.method == "fieller":
        raise ValueError(
            'A Fieller set covers the ex-ante premium, so it has no scale="theta". Use '
            'method="hotelling" for that.'
        )
    if (is_restricted or options.as_theta) and pricing.sdf:
        raise ValueError(
            "traded, spreads, zero_beta and scale describe risk premia, and do not apply to an "
            "SDF's coefficients. Use fi.twopass or fi.apt."
        )
    if options.partial and not setup.intercept:
        raise ValueError(
            'zero_beta="partial" removes the zero-beta rate, but this model has no intercept. '
            "Leave the option out."
        )


def _wald_set(source: SetSource, terms: _Terms, alpha: float) -> _Solution:
    """Return the Wald ellipsoid, ``estimates + root @ z`` for z in a ball around 0."""
    rank = source.free_count
    cosines = source.long_run.cosines
    check_enough_cosines(rank, cosines, "Use conf_int() for one coefficient at a time")
    root = square_root(terms.covariance)[:, -rank:]
    errors = np.sqrt(terms.covariance.diagonal())
    varies = errors > 0
    if not rank or np.linalg.norm(root[varies, 0] / errors[varies]) < _SHORTEST_AXIS:
        raise UnavailableError(
            "The estimates' covariance matrix is singular, so they have no Wald ellipsoid. "
            "Use a longer sample or fewer factors."
        )
    # With these rows, the region's statistic is |z|^2 / 1.
    identity = np.eye(1 + rank)
    cutoff = critical_wald(alpha, rank, cosines)
    ball = Region(errors=identity[1:], spread=identity[:1], nobs=0, cutoff=cutoff, cosines=cosines)
    parameters = np.column_stack([terms.estimates, root])
    return _Solution(ball, parameters, _redundant(source, alpha), [_WALD])


def _fieller_sets(source: SetSource, terms: _Terms, options: _Options) -> _Solution:
    """Return a Fieller set for each coefficient. The construction is ours."""
    alpha = options.alpha
    sets = source.fieller_sets(by_period=True) if options.by_period else source.coefficient_sets
    region = SeparateSets(sets.sets(alpha), sets.strength, sets.cutoff(alpha))
    parameters = np.eye(1 + len(terms.names))[1:]  # the unknowns are the coefficients themselves
    notes = [NOTE]
    if not region.is_bounded and isinstance(source, PricingEstimate):
        notes.insert(0, cause_note(weak_cause(source, alpha)))
    if options.by_period and source.long_run.lags:
        notes.append(_BY_PERIOD)
    return _Solution(region, parameters, _redundant(source, alpha), notes)


def _hotelling_set(
    source: SetSource, pricing: Pricing, terms: _Terms, options: _Options
) -> _Solution:
    """Return the values that Hotelling's test accepts (Beaulieu, Dufour and Khalaf 2020)."""
    setup = source.setup
    setup.need_balance('Unlike method="fieller", a Hotelling set')
    if pricing.sdf:
        hypothesis = sdf_hypothesis(setup, pricing.sdf)
        notes = [_CONDITIONAL]
    else:
        hypothesis = premium_hypothesis(
            setup, pricing, options.traded, options.spreads, options.partial
        )
        # A fit without a premium map is conditional too, so its own intervals are no wider.
        ex_post = _EX_POST if pricing.premium_map is None else f"{_EX_POST} {_NARROWER}"
        notes = [*_restriction_notes(options), *hypothesis.notes, ex_post]
    if source.long_run.lags:
        notes.append(_LAGS_UNUSED)
    cutoff = hypothesis.form.cutoff(options.alpha)
    region = Region.of(hypothesis.form, cutoff, hypothesis.contrast, setup.sample)
    parameters = terms.to_fit_scale @ hypothesis.parameters
    redundant = _redundant_under(hypothesis, setup.factors, options.alpha)
    return _Solution(region, parameters, redundant, notes, hypothesis)


def _content(
    source: SetSource, pricing: Pricing, terms: _Terms, solution: _Solution, options: _Options
) -> SetContent:
    """Return the set on the scale of the fit's own parameters."""
    setup = source.setup
    subject: Subject = "premia"
    if pricing.sdf:
        subject = "sdf"
    elif pricing.has_covariance_prices:
        subject = "prices"
    return SetContent(
        method=options.method,
        alpha=options.alpha,
        subject=subject,
        region=solution.region,
        names=list(terms.names),
        parameters=solution.parameters,
        estimates=terms.estimates,
        covariance=terms.covariance,
        ex_ante=pricing.premium_map is not None,
        premia={name: solution.parameters[terms.names.index(name)] for name in setup.factors},
        factor_means=dict(zip(setup.factors, setup.moments.factor_mean.tolist())),
        redundant=solution.redundant,
        notes=solution.notes,
        cosines=source.long_run.cosines,
    )


def _on_theta_scale(
    content: SetContent, terms: _Terms, solution: _Solution, factor_means: Array
) -> SetContent:
    """Return the same set for theta, each factor's mean less its multiple-beta premium."""
    shift = np.zeros(len(terms.names))
    shift[terms.is_factor] = factor_means
    signs = np.where(terms.is_factor, -1.0, 1.0)[:, None]
    to_theta = signs * np.linalg.inv(terms.to_fit_scale)
    if solution.hypothesis is None:
        parameters = to_theta @ solution.parameters
    else:  # a Hotelling hypothesis is already in multiple-beta premia
        parameters = signs * solution.hypothesis.parameters
    parameters[:, 0] += shift
    return replace(
        content,
        subject="theta",
        parameters=parameters,
        estimates=shift + to_theta @ terms.estimates,
        covariance=to_theta @ terms.covariance @ to_theta.T,
        notes=[*content.notes, _THETA],
    )


def _redundant_under(hypothesis: AffineHypothesis, factors: list[str], alpha: float) -> list[str]:
    """Return the factors whose betas may be 0, or whose unknown a Hotelling set cannot bound.

    The two differ for a traded factor, whose unknown is the zero-beta rate: that is unbounded if
    the betas may be 1.
    """
    form = hypothesis.form
    cutoff = form.cutoff(alpha)
    directions = np.eye(hypothesis.parameters.shape[1])

    def is_unbounded(name: str) -> bool:
        column = hypothesis.beta_columns.get(name)
        return column is not None and form.ratio(directions[column]) < cutoff

    are_noise = has_zero_betas(hypothesis.data, alpha)
    return [name for name, is_noise in zip(factors, are_noise) if is_noise or is_unbounded(name)]


def _redundant(source: SetSource, alpha: float) -> list[str]:
    """Return the factors whose betas may be noise: by Hotelling's test, or else the jackknife."""
    setup = source.setup
    factors = setup.factors
    try:
        setup.need_exact_inference()
        with setup.explained():
            return list(compress(factors, has_zero_betas(setup.moments, alpha)))
    except UnavailableError:
        return [name for name in source.weak_terms(alpha) if name in factors]


def _restriction_notes(options: _Options) -> list[str]:
    """Return one note that states all the restrictions; none if there are none."""
    sentences = []
    if options.traded:
        sentences.append(f"Traded: {listing(options.traded, 12)}.")
    if options.spreads:
        sentences.append(f"Zero-cost spreads: {listing(options.spreads, 12)}.")
    if options.partial:
        sentences.append("The zero-beta rate is partialled out, by subtracting one asset from all.")
    return [" ".join(sentences)] if sentences else []
