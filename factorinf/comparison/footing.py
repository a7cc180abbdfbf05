"""Fits put on one footing: the same kind, dates, assets, weight and covariance options."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..aliases import Labelled, Lags
from ..core.estimators.pricing_fit import Estimator
from ..core.linalg import Array
from ..core.moments import Moments
from ..core.variance.influence import Variance
from ..data.dates.calendar import describe_span, merge_calendars, no_common_dates
from ..data.inputs.twins import check_twins
from ..data.samples.sample import Sample
from ..errors import listing, warn
from ..inference.estimate import PricingEstimate, estimate_kappa
from ..inference.interfaces import Fit, estimate_of, refit
from ..inference.lags import describe_lags
from ..models.shared.model import Model


@dataclass(frozen=True)
class Footing:
    """Comparable fits. The first one's returns and estimator serve them all."""

    fits: dict[str, PricingEstimate]
    variance: Variance
    refitted: bool

    @property
    def first(self) -> PricingEstimate:
        return next(iter(self.fits.values()))

    @property
    def estimator(self) -> Estimator:
        return self.first.estimator.for_comparison()

    @property
    def true_model_kappa(self) -> float | None:
        """The kappa of SDFs that were all fitted as true models of elliptical data."""
        fits = self.fits.values()
        kappas = {fit.true_model_kappa if fit.cov_type == "correct" else None for fit in fits}
        return kappas.pop() if len(kappas) == 1 and not self.variance.lags else None

    def factors(self, name: str) -> Array:
        """The series whose span is the model."""
        return self.estimator.span(self.fits[name].fit.data)

    def moments(self, factors: Array) -> Moments:
        return self.first.fit.data.returns.with_factors(factors)

    @property
    def facts(self) -> list[tuple[str, str]]:
        sample, (option, value) = self.first.sample, self.first.definition.setting
        facts = [("Sample", sample.span), ("Periods (T)", str(sample.nobs))]
        return [*facts, ("Assets (N)", str(sample.nassets)), (option.capitalize(), value)]

    @property
    def covariance_facts(self) -> list[tuple[str, str]]:
        kappa = self.variance.kappa
        if kappa is not None:
            return [("Covariance", f"misspecification-robust, elliptical ({kappa:.3g})")]
        lags = describe_lags(self.variance)
        return [("Covariance", "misspecification-robust"), ("Lags", lags)]


def _settings(fit: PricingEstimate) -> dict[str, object]:
    """The options that two fits must share, under the names that messages give them."""
    (option, value), options = fit.definition.setting, fit.options
    shared = {option: value, "intercept": fit.setup.intercept, "cov_type": fit.cov_type}
    kappa = options["kappa"] if fit.cov_type == "elliptical" else None
    return {
        **shared,
        "kappa": kappa,
        "kernel": options["kernel"],
        "prewhiten": options["prewhiten"],
        "small_sample": options["small_sample"],
        **fit.definition.shared,
    }


def comparable(fits: Mapping[str, Fit]) -> dict[str, PricingEstimate]:
    """The fits' estimates, if they can be compared."""
    estimates = {}
    for name, fit in fits.items():
        estimate = estimate_of(fit)
        if estimate is None:
            way_out = " Call .fit() first." if isinstance(fit, Model) else ""
            raise ValueError(
                f"Model {name} is a {type(fit).__name__}, but comparisons take the results of a "
                f"two-pass regression or an SDF.{way_out}"
            )
        if estimate.definition.incomparable:
            raise ValueError(f"Model {name} {estimate.definition.incomparable}")
        estimates[name] = estimate
    (first_name, first), *others = estimates.items()
    for name, own in others:
        if own.measure != first.measure:
            raise ValueError(
                f"Of models {first_name} and {name}, one is a two-pass regression (compared on R2) "
                "and one an SDF (compared on the HJ distance). Fit both in the same way."
            )
        for (option, ours), theirs in zip(_settings(first).items(), _settings(own).values()):
            if ours != theirs:
                raise ValueError(
                    f"The models differ in {option}: {ours!r} in {first_name} but {theirs!r} in "
                    f"{name}. Fit both with the same {option}."
                )
    return estimates


def put_on_footing(fits: Mapping[str, Fit], maxlags: Lags | None, quiet: bool = False) -> Footing:
    """Check that fits can be compared, and refit them on their common dates if they differ."""
    refits = comparable(fits)
    calendars = {f"model {name}": fit.sample.dates for name, fit in refits.items()}
    dates, common = merge_calendars(calendars)
    if not common.any():
        raise no_common_dates(calendars)
    if not common.all():
        refits = comparable(
            {n: _on_dates(fits[n], own.setup.given, dates[common]) for n, own in refits.items()}
        )
    (first_name, first), *others = refits.items()
    for name, fit in others:
        order = _asset_order(first.sample, fit.sample, f"{first_name} and {name}")
        _check_asset_options(first.definition.by_asset, fit.definition.by_asset, order)
    if not quiet:
        warn_of_twins(refits)
    variance = _variance(refits, maxlags)
    if not common.all() and not quiet:
        spans = "; ".join(f"{name}: {describe_span(own)}" for name, own in calendars.items())
        warn(
            f"The models were fitted on different dates ({spans}), so they were refitted on the "
            f"{common.sum()} common dates, {describe_span(dates[common])}."
        )
    return Footing(refits, variance, not common.all())


def warn_of_twins(fits: Mapping[str, PricingEstimate]) -> None:
    """Look for near-twin factors on the dates that the fits share."""
    dates, common = merge_calendars({name: fit.sample.dates for name, fit in fits.items()})
    shared, samples = dates[common], {name: fit.sample for name, fit in fits.items()}
    check_twins(
        {k: (own.factors[own.dates.isin(shared)], own.factor_names) for k, own in samples.items()}
    )


def _on_dates(fit: Fit, sample: Sample, dates: pd.Index) -> Fit:
    return fit if sample.nobs == len(dates) else refit(fit, sample.rows(sample.dates.isin(dates)))


def _asset_order(ours: Sample, theirs: Sample, both: str) -> Array:
    """Where each of the first model's assets stands in the second, judged by the returns."""
    if np.array_equal(ours.returns, theirs.returns, equal_nan=not ours.is_balanced):
        return np.arange(ours.nassets)
    if not (ours.is_balanced and theirs.is_balanced):
        # A gap must be a gap in both, so it stands for a value that no return has.
        mark = np.pi * max(np.nanmax(np.abs(own.returns)) for own in (ours, theirs))
        ours, theirs = (
            replace(own, returns=np.nan_to_num(own.returns, nan=mark)) for own in (ours, theirs)
        )
    if ours.nassets == theirs.nassets:
        probe = np.cos(np.arange(ours.nobs) ** 2.0)
        by_data = np.argsort(probe @ theirs.returns)[np.argsort(np.argsort(probe @ ours.returns))]
        for order in (theirs.assets.get_indexer(ours.assets), by_data):
            gaps = np.abs(ours.returns - theirs.returns[:, order]).max(axis=0)
            if order.min() >= 0 and (gaps <= 1e-9 * np.abs(ours.returns).max(axis=0)).all():
                return order
    alone = ours.assets.symmetric_difference(theirs.assets, sort=False)
    if len(alone):
        fault = f"N = {ours.nassets} and {theirs.nassets}; only one has {listing(alone)}"
    else:
        moved = theirs.returns[:, theirs.assets.get_indexer(ours.assets)]
        unequal = ours.assets[~np.isclose(ours.returns, moved, rtol=1e-9, atol=0).all(axis=0)]
        fault = f"the returns of {listing(unequal)} differ; are they excess returns in only one?"
    raise ValueError(f"Models {both} have different assets ({fault}). Fit both to the same assets.")


def _check_asset_options(
    ours: Mapping[str, Labelled | None], theirs: Mapping[str, Labelled | None], order: Array
) -> None:
    for option, first in ours.items():
        second = theirs.get(option)
        if first is None and second is None:
            continue
        if first is not None and second is not None and first.shape == second.shape:
            # An SDF's added riskless asset is last in both, and has no entry in the options.
            moved = second.iloc[order[: len(first)]]
            if option == "weight" and first.ndim == 2:
                moved = moved.iloc[:, order]
            elif first.ndim == 2 and set(first.columns) == set(second.columns):
                moved = moved[first.columns]
            if np.allclose(first, moved, rtol=1e-9, atol=0):
                continue
        raise ValueError(f"The models differ in their {option}. Fit both with the same {option}.")


def _variance(fits: dict[str, PricingEstimate], maxlags: Lags | None) -> Variance:
    asked = {name: fit.options["maxlags"] for name, fit in fits.items()}
    if maxlags is None and len(set(asked.values())) > 1:
        found = ", ".join(f"{lags!r} in {name}" for name, lags in asked.items())
        raise ValueError(
            f"The models were fitted with different lags (maxlags is {found}). "
            "Pass maxlags= to say which the comparison should use."
        )
    first = next(iter(fits.values()))
    # With "auto" each model has its own choice, and the longest covers the dependence in all.
    choices = [fit.variance(maxlags) for fit in fits.values()]
    variance = max(choices, key=lambda own: (own.width, own.reach))
    if variance.kappa is None or first.options["kappa"] is not None:
        return variance
    factors = [fit.fit.data.raw_factors for fit in fits.values()]
    return replace(variance, kappa=estimate_kappa(first.fit.data.returns.values, *factors))
