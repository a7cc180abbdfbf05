"""From a fit and the options of ``conf_set`` to a confidence set."""

from __future__ import annotations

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
from ..pvalues import check_enough_cosines
from ..setup import Setup
from .confidence import ConfidenceSet
from .content import SetContent
from .fieller import NOTE, SeparateSets
from .hypothesis import Pricing, factor_list, premium_hypothesis, sdf_hypothesis
from .region import Region

_EX_POST = (
    "The set is conditional on the factors, so it covers the ex-post premium: the true premium "
    "plus the factor's sample mean less its population mean. It can be narrower than a Wald "
    "interval, which targets the ex-ante premium."
)
_WALD = (
    "The ellipsoid needs strong factors, and its projections are wider than conf_int(), since "
    "they hold jointly."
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
        """The same; or, with ``by_period``, those that leave out single periods even with lags."""

    def weak_terms(self, alpha: float) -> list[str]:
        """The terms that count as redundant when Hotelling's test does not exist."""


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
    check_choice("method", method, SetMethod)
    by_period = check_choice("leave_out", leave_out, LeaveOut) == "periods"
    if by_period and method != "fieller":
        raise ValueError(f'leave_out belongs to method="fieller", not "{method}".')
    partial = check_choice("zero_beta", zero_beta, ZeroBeta) == "partial"
    if not isinstance(scale, str):
        raise ValueError(
            f'The scale of a set is "premium" or "theta"; got {scale!r}. For percent, pass '
            "scale=100 to its summary() or plot(), or multiplier=100 to subperiods."
        )
    as_theta = check_choice("scale", scale, SetScale) == "theta"
    setup, pricing, alpha = source.setup, source.restriction, check_alpha(alpha)
    factors, data = setup.factors, setup.moments
    traded, spreads = (
        factor_list(traded, "traded", factors),
        factor_list(spreads, "spreads", factors),
    )
    if (traded or spreads or partial) and method != "hotelling":
        raise ValueError(
            f'traded, spreads and zero_beta belong to method="hotelling", not "{method}".'
        )
    if as_theta and method == "fieller":
        raise ValueError(
            'A Fieller set covers the ex-ante premium, so it has no scale="theta". Use '
            'method="hotelling" for that.'
        )
    if (traded or spreads or partial or as_theta) and pricing.sdf:
        raise ValueError(
            "traded, spreads, zero_beta and scale describe risk premia, and do not apply to an "
            "SDF's coefficients. Use fi.twopass or fi.apt."
        )
    if partial and not setup.intercept:
        raise ValueError(
            'zero_beta="partial" removes the zero-beta rate, but this model has no intercept. '
            "Leave the option out."
        )
    names = setup.names[partial:]
    is_factor = np.isin(names, factors)
    # Every form is first written on the scale of the fit's own parameters.
    to_own = np.eye(len(names))
    if pricing.premium_map is not None:
        to_own[np.ix_(is_factor, is_factor)] = pricing.premium_map
    covariance, estimates = source.covariance[partial:, partial:], source.params[partial:]
    cosines = source.long_run.cosines
    region: Region | SeparateSets
    if method == "hotelling":
        setup.need_balance('Unlike method="fieller", a Hotelling set')
    if method == "wald":
        region, own = _ellipsoid(estimates, covariance, source.free_count, alpha, cosines)
        redundant, notes = _redundant(source, alpha), [_WALD]
    elif method == "fieller":
        sets = source.fieller_sets(by_period) if by_period else source.coefficient_sets
        region, own = (
            SeparateSets(sets.sets(alpha), sets.strength, sets.cutoff(alpha)),
            np.eye(1 + len(names))[1:],
        )
        redundant, notes = _redundant(source, alpha), [NOTE]
        if by_period and source.long_run.lags:
            notes.append(_BY_PERIOD)
    else:
        if pricing.sdf:
            hypothesis = sdf_hypothesis(setup, pricing.sdf)
            notes = ["The set is conditional on the factors: it takes their moments as given."]
        else:
            hypothesis = premium_hypothesis(setup, pricing, traded, spreads, partial)
            notes = [*_restrictions(traded, spreads, partial), *hypothesis.notes, _EX_POST]
        form, own = hypothesis.form, to_own @ hypothesis.parameters
        region = Region.of(form, form.cutoff(alpha), hypothesis.contrast, setup.sample)
        unit = np.eye(own.shape[1])
        redundant = [
            name
            for name, is_noise in zip(factors, has_zero_betas(hypothesis.data, alpha))
            if is_noise
            or (
                name in hypothesis.carriers
                and form.ratio(unit[hypothesis.carriers[name]]) < region.cutoff
            )
        ]
    shown = own
    if as_theta:
        shift, signs = np.zeros(len(names)), np.where(is_factor, -1.0, 1.0)
        shift[is_factor] = data.factor_mean
        to_theta = signs[:, None] * np.linalg.inv(to_own)
        shown = to_theta @ own if method == "wald" else signs[:, None] * hypothesis.parameters
        shown[:, 0] += shift
        estimates, covariance = shift + to_theta @ estimates, to_theta @ covariance @ to_theta.T
        notes.append("Factors are on the theta scale: the factor's mean less its premium.")
    content = SetContent(
        method,
        alpha,
        "sdf" if pricing.sdf else "theta" if as_theta else "premia",
        region,
        list(names),
        shown,
        estimates,
        covariance=covariance,
        ex_ante=pricing.premium_map is not None,
        premia={name: own[names.index(name)] for name in factors},
        factor_means=dict(zip(factors, data.factor_mean.tolist())),
        redundant=redundant,
        notes=notes,
        cosines=cosines,
    )
    return ConfidenceSet(content)


def _redundant(source: SetSource, alpha: float) -> list[str]:
    """By Hotelling's test of each factor's betas or, where that does not exist, the jackknife."""
    setup, factors = source.setup, source.setup.factors
    try:
        setup.need_exact_inference()
        with setup.explained():
            return list(compress(factors, has_zero_betas(setup.moments, alpha)))
    except UnavailableError:
        return [name for name in source.weak_terms(alpha) if name in factors]


def _restrictions(traded: list[str], spreads: list[str], partial: bool) -> list[str]:
    notes = [f"Traded: {listing(traded, 12)}."] * bool(traded)
    notes += [f"Zero-cost spreads: {listing(spreads, 12)}."] * bool(spreads)
    notes += ["The zero-beta rate is partialled out."] * partial
    return [" ".join(notes)] if notes else []


def _ellipsoid(
    estimates: Array, covariance: Array, rank: int, alpha: float, cosines: int
) -> tuple[Region, Array]:
    """The Wald set: a ball in the standardised distance from the estimates."""
    check_enough_cosines(rank, cosines, "Use conf_int() for one coefficient at a time")
    root = square_root(covariance)[:, -rank:]
    sizes = np.sqrt(covariance.diagonal())
    if not rank or np.linalg.norm(root[sizes > 0, 0] / sizes[sizes > 0]) < 1e-6:
        raise UnavailableError(
            "The estimates' covariance matrix is singular, so they have no Wald ellipsoid. "
            "Use a longer sample or fewer factors."
        )
    unit = np.eye(1 + rank)
    region = Region(unit[1:], unit[:1], 0, critical_wald(alpha, rank, cosines), cosines=cosines)
    return region, np.column_stack([estimates, root])
