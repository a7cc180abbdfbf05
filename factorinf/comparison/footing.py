"""Fits put on one footing: the same kind, dates, assets, weight and covariance options."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.influence import Variance
from ..core.linalg import Array
from ..core.moments import Moments
from ..data.dates import describe_span, merge_calendars, no_common_dates
from ..errors import listing, warn
from ..models.lags import describe_lags
from ..models.model import Model
from ..models.pricing_results import PricingResults, estimate_kappa


@dataclass(frozen=True)
class Footing:
    """Comparable fits. The first one's returns and estimator serve them all."""

    fits: dict[str, Any]
    variance: Variance
    refitted: bool

    @property
    def first(self) -> Any:
        return next(iter(self.fits.values()))

    @property
    def estimator(self) -> Any:
        return self.first._estimator.for_comparison()

    @property
    def true_model_kappa(self) -> float | None:
        """The kappa of SDFs that were all fitted as true models of elliptical data."""
        kappas = {
            fit.kappa if fit.cov_type == "correct" and fit._is_true_and_elliptical else None
            for fit in self.fits.values()
        }
        return kappas.pop() if len(kappas) == 1 and not self.variance.lags else None

    def factors(self, name: str) -> Array:
        """The series whose span is the model: demeaned, unless the SDF has no constant."""
        data = self.fits[name]._fit.data
        return data.factors if getattr(self.estimator, "intercept", True) else data.raw_factors

    def moments(self, factors: Array) -> Moments:
        return Moments(self.first._fit.data.returns, factors)

    @property
    def facts(self) -> list[tuple[str, str]]:
        first, kappa = self.first, self.variance.kappa
        facts = [("Sample", first.model._sample.span), ("Periods (T)", str(first.nobs))]
        facts.append(("Assets (N)", str(first.nassets)))
        facts += [(name.capitalize(), value) for name, value in _settings(first).items()][:1]
        if kappa is not None:
            return [*facts, ("Covariance", f"misspecification-robust, elliptical ({kappa:.3g})")]
        lags = describe_lags(self.variance.lags)
        return [*facts, ("Covariance", "misspecification-robust"), ("Lags", lags)]


def _settings(results: Any) -> dict[str, Any]:
    """The options that two fits must share, under the names that messages give them."""
    model, options = results.model, results._options
    if hasattr(model, "payoff"):
        own = {"payoff": model.payoff + (" with rf" if model._input.riskless is not None else "")}
    else:
        own = {"weight": model._weight_name}
    shared = {"intercept": model.intercept, "cov_type": results.cov_type}
    kappa = options["kappa"] if results.cov_type == "elliptical" else None
    return {**own, **shared, "kappa": kappa, "small_sample": options["small_sample"]}


def as_named(models: Any, prefix: str) -> dict[str, Any]:
    """Fits by name, from a dict or a list."""
    if isinstance(models, Mapping):
        named = {str(name): fit for name, fit in models.items()}
        if len(named) < len(models):
            raise ValueError("Two models have the same name. Rename one.")
        return named
    models = models if np.iterable(models) else [models]
    return {f"{prefix}{number}": fit for number, fit in enumerate(models, start=1)}


def check_comparable(fits: dict[str, Any]) -> None:
    for name, fit in fits.items():
        if not isinstance(fit, PricingResults):
            way_out = " Call .fit() first." if isinstance(fit, Model) else ""
            raise ValueError(
                f"Model {name} is a {type(fit).__name__}, but comparisons take the results of a "
                f"two-pass regression or an SDF.{way_out}"
            )
        if getattr(fit.model, "_weight_name", None) == "wls":
            raise ValueError(
                f'Model {name} has weight="wls". Those weights depend on each model\'s own '
                'residuals, so the R2 of two models are on different scales. Use "ols" or "gls".'
            )
    (first_name, first), *others = fits.items()
    for name, fit in others:
        if type(fit) is not type(first):
            raise ValueError(
                f"Of models {first_name} and {name}, one is a two-pass regression (compared on R2) "
                "and one an SDF (compared on the HJ distance). Fit both in the same way."
            )
        for (option, ours), theirs in zip(_settings(first).items(), _settings(fit).values()):
            if ours != theirs:
                raise ValueError(
                    f"The models differ in {option}: {ours!r} in {first_name} but {theirs!r} in "
                    f"{name}. Fit both with the same {option}."
                )


def put_on_footing(fits: dict[str, Any], maxlags: Any, quiet: bool = False) -> Footing:
    """Check that fits can be compared, and refit them on their common dates if they differ."""
    check_comparable(fits)
    calendars = {f"model {name}": fit.model._sample.dates for name, fit in fits.items()}
    dates, common = merge_calendars(calendars)
    if not common.any():
        raise no_common_dates(calendars)
    refits = fits if common.all() else {n: _refit(fit, dates[common]) for n, fit in fits.items()}
    (first_name, first), *others = refits.items()
    for name, fit in others:
        order = _asset_order(first, fit, f"{first_name} and {name}")
        _check_asset_options(first.model._options, fit.model._options, order)
    variance = _variance(refits, maxlags)
    if not common.all() and not quiet:
        spans = "; ".join(f"{name}: {describe_span(own)}" for name, own in calendars.items())
        warn(
            f"The models were fitted on different dates ({spans}), so they were refitted on the "
            f"{common.sum()} common dates, {describe_span(dates[common])}."
        )
    return Footing(refits, variance, not common.all())


def _refit(results: Any, dates: pd.Index) -> Any:
    sample = results.model._input
    if len(sample.dates) == len(dates):
        return results
    return results.model._on(sample.rows(sample.dates.isin(dates))).fit(**results._options)


def _asset_order(first: Any, second: Any, both: str) -> Array:
    """Where each of the first model's assets stands in the second, judged by the returns."""
    ours, theirs = first.model._sample, second.model._sample
    if np.array_equal(ours.returns, theirs.returns):
        return np.arange(ours.nassets)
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


def _check_asset_options(ours: dict[str, Any], theirs: dict[str, Any], order: Array) -> None:
    for option in ("costs", "characteristics", "weight"):
        first, second = ours.get(option), theirs.get(option)
        if isinstance(first, str) or (first is None and second is None):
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


def _variance(fits: dict[str, Any], maxlags: Any) -> Variance:
    asked = {name: fit._options["maxlags"] for name, fit in fits.items()}
    if maxlags is None and len(set(asked.values())) > 1:
        found = ", ".join(f"{lags!r} in {name}" for name, lags in asked.items())
        raise ValueError(
            f"The models were fitted with different lags (maxlags is {found}). "
            "Pass maxlags= to say which the comparison should use."
        )
    first = next(iter(fits.values()))
    # With "auto" each model has its own choice, and the longest covers the dependence in all.
    variance = max((fit._variance(maxlags) for fit in fits.values()), key=lambda own: own.lags)
    if variance.kappa is None or first._options["kappa"] is not None:
        return variance
    factors = [fit._fit.data.raw_factors for fit in fits.values()]
    return replace(variance, kappa=estimate_kappa(first._fit.data.returns.values, *factors))
