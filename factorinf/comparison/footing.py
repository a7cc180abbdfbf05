"""Put fits on one footing: the same kind of model, dates, assets, weight and covariance options."""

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

# Two models' inputs count as the same if they differ by no more than this share, which leaves
# room for rounding.
_RELATIVE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Footing:
    """Fits that can be compared. All are evaluated with the first one's returns and estimator."""

    fits: dict[str, PricingEstimate]
    variance: Variance
    refitted: bool  # whether the fits' dates differed, and were cut to the common ones

    @property
    def first(self) -> PricingEstimate:
        return next(iter(self.fits.values()))

    @property
    def estimator(self) -> Estimator:
        return self.first.estimator.for_comparison()

    @property
    def true_model_kappa(self) -> float | None:
        """The kappa of SDFs that were all fitted as true models of elliptical data, or None."""
        fits = self.fits.values()
        kappas = {fit.true_model_kappa if fit.cov_type == "correct" else None for fit in fits}
        if len(kappas) != 1 or self.variance.lags:
            return None
        return kappas.pop()

    def factors(self, name: str) -> Array:
        """Return the series whose span defines the named model."""
        return self.estimator.span(self.fits[name].fit.data)

    def moments(self, factors: Array) -> Moments:
        """Return the moments of the shared returns with these factors."""
        return self.first.fit.data.returns.with_factors(factors)

    @property
    def facts(self) -> list[tuple[str, str]]:
        sample = self.first.sample
        option, value = self.first.definition.setting
        facts = [
            ("Sample", sample.span),
            ("Periods (T)", str(sample.nobs)),
            ("Assets (N)", str(sample.nassets)),
            (option.capitalize(), value),
        ]
        if self.first.options["small_sample"]:
            facts.append(("Small-sample", "True"))
        return facts

    @property
    def covariance_facts(self) -> list[tuple[str, str]]:
        kappa = self.variance.kappa
        if kappa is not None:
            return [("Covariance", f"misspecification-robust, elliptical ({kappa:.3g})")]
        lags = describe_lags(self.variance)
        return [("Covariance", "misspecification-robust"), ("Lags", lags)]


def null_facts(impose_null: bool) -> list[tuple[str, str]]:
    """Return the fact that variances are estimated under the null; none if they are not."""
    return [("Variances", "estimated as if the null were true")] if impose_null else []


def comparable(fits: Mapping[str, Fit]) -> dict[str, PricingEstimate]:
    """Return the fits' estimates, after checking that their kinds and options agree."""
    estimates = {name: _pricing_estimate(name, fit) for name, fit in fits.items()}
    (first_name, first), *others = estimates.items()
    for name, other in others:
        if other.measure != first.measure:
            raise ValueError(
                f"Of models {first_name} and {name}, one is a two-pass regression (compared on R2) "
                "and one an SDF (compared on the HJ distance). Fit both in the same way."
            )
        other_values = _settings(other).values()
        for (option, first_value), other_value in zip(_settings(first).items(), other_values):
            if first_value != other_value:
                raise ValueError(
                    f"The models differ in {option}: {first_value!r} in {first_name} but "
                    f"{other_value!r} in {name}. Fit both with the same {option}."
                )
    return estimates


def _pricing_estimate(name: str, fit: Fit) -> PricingEstimate:
    """Return a fit's estimate, or refuse a model that no comparison takes."""
    estimate = estimate_of(fit)
    if estimate is None:
        advice = " Call .fit() first." if isinstance(fit, Model) else ""
        raise ValueError(
            f"Model {name} is a {type(fit).__name__}, but comparisons take the results of a "
            f"two-pass regression or an SDF.{advice}"
        )
    if estimate.definition.incomparable:
        raise ValueError(f"Model {name} {estimate.definition.incomparable}")
    return estimate


def _settings(fit: PricingEstimate) -> dict[str, object]:
    """Return the options that two fits must share, under the names that messages give them."""
    option, value = fit.definition.setting
    return {
        option: value,
        "intercept": fit.setup.intercept,
        "cov_type": fit.cov_type,
        "kappa": fit.options["kappa"] if fit.cov_type == "elliptical" else None,
        "kernel": fit.options["kernel"],
        "prewhiten": fit.options["prewhiten"],
        "small_sample": fit.options["small_sample"],
        **fit.definition.shared,
    }


def put_on_footing(fits: Mapping[str, Fit], maxlags: Lags | None, quiet: bool = False) -> Footing:
    """Check that fits can be compared, and refit them on their common dates if they differ.

    ``quiet`` leaves the warnings to a caller that compares many pairs, and warns once for all.
    """
    estimates = comparable(fits)
    calendars = {f"model {name}": estimate.sample.dates for name, estimate in estimates.items()}
    dates, is_common = merge_calendars(calendars)
    if not is_common.any():
        raise no_common_dates(calendars)
    dates_differ = not is_common.all()
    if dates_differ:
        refits = {
            name: _on_dates(fits[name], estimate.setup.user_sample, dates[is_common])
            for name, estimate in estimates.items()
        }
        estimates = comparable(refits)

    (first_name, first), *others = estimates.items()
    for name, other in others:
        order = _asset_order(first.sample, other.sample, f"{first_name} and {name}")
        _check_asset_options(first.definition.by_asset, other.definition.by_asset, order)
    if not quiet:
        warn_of_twins(estimates)
    variance = _shared_variance(estimates, maxlags)
    if dates_differ and not quiet:
        _warn_of_refit(calendars, dates[is_common])
    return Footing(estimates, variance, refitted=dates_differ)


def warn_of_twins(fits: Mapping[str, PricingEstimate]) -> None:
    """Warn of factors that are nearly, but not exactly, the same on the fits' common dates."""
    dates, is_common = merge_calendars({name: fit.sample.dates for name, fit in fits.items()})
    common_dates = dates[is_common]
    factors = {}
    for name, fit in fits.items():
        sample = fit.sample
        factors[name] = sample.factors[sample.dates.isin(common_dates)], sample.factor_names
    check_twins(factors)


def _warn_of_refit(calendars: Mapping[str, pd.Index], common_dates: pd.Index) -> None:
    spans = "; ".join(f"{name}: {describe_span(dates)}" for name, dates in calendars.items())
    warn(
        f"The models were fitted on different dates ({spans}), so they were refitted on the "
        f"{len(common_dates)} common dates, {describe_span(common_dates)}."
    )


def _on_dates(fit: Fit, sample: Sample, dates: pd.Index) -> Fit:
    """Return the fit on some of its sample's dates, refitting only if that drops any."""
    if sample.nobs == len(dates):
        return fit
    return refit(fit, sample.rows(sample.dates.isin(dates)))


def _asset_order(first: Sample, second: Sample, model_names: str) -> Array:
    """Return the position of each of the first sample's assets in the second.

    The returns decide, so the assets may have other names or come in another order.
    """
    if np.array_equal(first.returns, second.returns, equal_nan=not first.is_balanced):
        return np.arange(first.nassets)
    if not (first.is_balanced and second.is_balanced):
        first, second = _with_gaps_marked(first, second)
    if first.nassets == second.nassets:
        by_name = second.assets.get_indexer(first.assets)  # -1 for a name that is missing
        for order in (by_name, _order_by_returns(first, second)):
            largest_errors = np.abs(first.returns - second.returns[:, order]).max(axis=0)
            tolerances = _RELATIVE_TOLERANCE * np.abs(first.returns).max(axis=0)
            if order.min() >= 0 and (largest_errors <= tolerances).all():
                return order
    raise ValueError(
        f"Models {model_names} have different assets ({_how_assets_differ(first, second)}). "
        "Fit both to the same assets."
    )


def _with_gaps_marked(first: Sample, second: Sample) -> tuple[Sample, Sample]:
    """Fill missing returns with a value that no return has, so that a gap matches only a gap."""
    mark = np.pi * max(np.nanmax(np.abs(sample.returns)) for sample in (first, second))
    return (
        replace(first, returns=np.nan_to_num(first.returns, nan=mark)),
        replace(second, returns=np.nan_to_num(second.returns, nan=mark)),
    )


def _order_by_returns(first: Sample, second: Sample) -> Array:
    """Pair the samples' assets by the rank of an irregularly weighted sum of their returns."""
    weights = np.cos(np.arange(first.nobs) ** 2.0)
    ranks_in_first = np.argsort(np.argsort(weights @ first.returns))
    return np.argsort(weights @ second.returns)[ranks_in_first]


def _how_assets_differ(first: Sample, second: Sample) -> str:
    unshared = first.assets.symmetric_difference(second.assets, sort=False)
    if len(unshared):
        return f"N = {first.nassets} and {second.nassets}; only one has {listing(unshared)}"
    reordered = second.returns[:, second.assets.get_indexer(first.assets)]
    is_equal = np.isclose(first.returns, reordered, rtol=_RELATIVE_TOLERANCE, atol=0).all(axis=0)
    unequal = first.assets[~is_equal]
    return f"the returns of {listing(unequal)} differ; are they excess returns in only one?"


def _check_asset_options(
    first: Mapping[str, Labelled | None], second: Mapping[str, Labelled | None], order: Array
) -> None:
    """Refuse models that differ in an option that has a value for each asset, such as costs."""
    for option, values in first.items():
        if not _same_by_asset(option, values, second.get(option), order):
            raise ValueError(
                f"The models differ in their {option}. Fit both with the same {option}."
            )


def _same_by_asset(
    option: str, first: Labelled | None, second: Labelled | None, order: Array
) -> bool:
    """Return whether two values of an option agree, once the second's assets are reordered."""
    if first is None or second is None:
        return first is None and second is None
    if first.shape != second.shape:
        return False
    # An SDF's added riskless asset is last in both models, and has no entry in the options.
    reordered = second.iloc[order[: len(first)]]
    if option == "weight" and first.ndim == 2:
        reordered = reordered.iloc[:, order]
    elif first.ndim == 2 and set(first.columns) == set(second.columns):
        reordered = reordered[first.columns]
    return np.allclose(first, reordered, rtol=_RELATIVE_TOLERANCE, atol=0)


def _shared_variance(fits: dict[str, PricingEstimate], maxlags: Lags | None) -> Variance:
    """Return the one variance estimator that the comparison uses for all the fits."""
    lags_by_model = {name: fit.options["maxlags"] for name, fit in fits.items()}
    if maxlags is None and len(set(lags_by_model.values())) > 1:
        listed = ", ".join(f"{lags!r} in {name}" for name, lags in lags_by_model.items())
        raise ValueError(
            f"The models were fitted with different lags (maxlags is {listed}). "
            "Pass maxlags= to say which the comparison should use."
        )
    first = next(iter(fits.values()))
    # With "auto" each model has its own choice, and the longest covers the dependence in all.
    choices = [fit.variance(maxlags) for fit in fits.values()]
    variance = max(choices, key=lambda choice: (choice.width, choice.reach))
    if variance.kappa is None or first.options["kappa"] is not None:
        return variance
    # Each fit estimated kappa from its own factors. The comparison needs one for all of them.
    factors = [fit.fit.data.raw_factors for fit in fits.values()]
    return replace(variance, kappa=estimate_kappa(first.fit.data.returns.values, *factors))
