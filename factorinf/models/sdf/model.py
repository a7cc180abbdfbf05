"""The linear SDF model: from returns as users hold them to payoffs and their costs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from ...aliases import ByName, Data, Missing, Payoff, Tabular
from ...core.estimators.pricing_fit import PricingFit
from ...core.estimators.sdf import SDFEstimator, SDFFit
from ...core.linalg import Array
from ...data.inputs.units import check_riskless_rate
from ...data.samples.from_wide import sample_from_arrays
from ...data.samples.new_data import new_factors
from ...data.samples.sample import Sample
from ...errors import UnavailableError, check_choice, checked_options, listing, warn
from ...inference.estimate import PricingDefinition, PricingEstimate
from ...inference.measures import HJ
from ...inference.sets.hypothesis import Pricing
from ..shared.command import Command, Flag, number_or_text
from ..shared.model import asset_costs, check_missing
from ..shared.pricing_model import FIT_OPTIONS, PricingModel
from .results import LinearSDFResults


class LinearSDF(PricingModel[LinearSDFResults], kind="sdf"):
    """The discount factor ``y = params'(1, f)`` with the least Hansen-Jagannathan distance.

    ``fi.sdf(formula, data, payoff=...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns in decimals, T x N. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    payoff : {"gross", "net", "excess"}
        What the returns are: near 1, near 0, or net of the riskless rate. Required, because the
        distance depends on it. Excess returns alone do not fix the SDF's scale: it is then
        ``1 + params'(f - mean f)``, there is no "Intercept", and the distance is the modified one.
    rf : str, Series, array or float, optional
        With excess returns, the riskless rate per period; a name in a formula's data. It adds the
        gross riskless asset to the test assets. A rate near 1 is taken to be gross already.
    costs : Series or array, optional
        Each asset's price, in place of 1 for gross and net returns. With "gross" the returns are
        then any payoffs; with "net" each payoff is its cost plus its return.
    intercept : bool
        Whether the SDF has a constant.
    missing : {"raise", "drop"}
        What to do with rows that lack a value.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fit = fi.sdf("returns ~ mkt + smb + hml", data, payoff="excess", rf="rf").fit()
    >>> bool(fit.hj_test(dist="f").pvalue < 0.05)
    True
    """

    @checked_options
    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        payoff: Payoff | None = None,
        rf: Tabular | None = None,
        costs: ByName | None = None,
        intercept: bool = True,
        missing: Missing = "raise",
    ) -> None:
        if payoff is None:
            raise ValueError(
                'payoff is required: "gross" for returns near 1, "net" for returns near 0, or '
                '"excess" for returns net of the riskless rate. The distance depends on it.'
            )
        check_missing(missing, Missing, "An SDF")
        self.payoff = check_choice("payoff", payoff, Payoff)
        given = (
            endog
            if isinstance(endog, Sample)
            else sample_from_arrays(endog, exog, missing, rf, costs=True)
        )
        if given.riskless is not None and payoff != "excess":
            raise ValueError(
                'rf goes with payoff="excess". With other payoffs, list the riskless asset among '
                "the returns."
            )
        stated = asset_costs(given, costs)
        payoffs, prices = _payoffs(given, payoff, stated)
        super().__init__(payoffs, None, missing, payoff=payoff, costs=stated, intercept=intercept)
        self._setup.given = given
        if prices is None and not intercept:
            raise ValueError(
                "With excess returns alone the SDF's constant is fixed at 1 and cannot be removed. "
                "Leave out - 1 or intercept=False."
            )
        constant = ["Intercept"] * (self.intercept and prices is not None)
        self._setup.names, self._costs = constant + given.factor_names, prices
        self._setup.need_assets(len(self._names))
        self._setup.need_periods(self.nassets + 1, "The Hansen-Jagannathan distance")
        self._definition = PricingDefinition(
            self._setup,
            SDFEstimator(prices, self.intercept),
            HJ,
            kinds=("correct", "misspec", "elliptical"),
            restriction=partial(_restriction, given.riskless),
            weights_by_covariance=True,
            setting=("payoff", payoff + " with rf" * (given.riskless is not None)),
            by_asset={"costs": stated},
        )

    def _results(self, estimate: PricingEstimate) -> LinearSDFResults:
        return LinearSDFResults(self, estimate)

    def predict(self, params: ByName, exog: Data = None, transform: bool = True) -> pd.Series:
        """The SDF at ``params``, in the sample or for the new factor values in ``exog``.

        New data go through the model's formula, unless ``transform`` is False.
        """
        params, sample = self._vector(params), self._sample
        factors, index = sample.factors, sample.index
        if exog is not None:
            factors, index = new_factors(sample, exog, transform)
        slopes = params[-sample.nfactors :]
        if self._costs is None:
            return pd.Series(
                1 + (factors - self._sample.moments.factor_mean) @ slopes, index, name="sdf"
            )
        return pd.Series(factors @ slopes + (params[0] if self.intercept else 0), index, name="sdf")


def _payoffs(
    sample: Sample, payoff: Payoff, costs: pd.Series | None
) -> tuple[Sample, Array | None]:
    """The payoffs to be priced, and their costs; None when all of those are 0."""
    if payoff == "excess" and costs is not None:
        raise ValueError(
            'Excess returns cost 0, so costs contradicts payoff="excess". Pass payoffs of mixed '
            'cost with payoff="gross".'
        )
    prices = np.ones(sample.nassets) if costs is None else costs.to_numpy()
    _check_level(sample, payoff, prices)
    if payoff == "gross":
        return sample, prices
    if payoff == "net":
        return replace(sample, returns=sample.returns + prices), prices
    if sample.riskless is None:
        return sample, None
    rate = sample.riskless
    is_gross = rate.min() > 0.95 and rate.max() < 1.3
    if not is_gross and (np.median(np.abs(rate)) > 0.2 or rate.max() > 0.4):
        raise ValueError(
            f"rf runs from {rate.min():.3g} to {rate.max():.3g}. It must be the riskless rate per "
            "period in decimals: divide percent by 100."
        )
    gross = rate if is_gross else 1 + rate
    check_riskless_rate(sample.returns, gross - 1, "rf")
    name = "rf" if "rf" not in sample.assets else "riskless asset"
    returns, assets = np.column_stack([sample.returns, gross]), pd.Index([*sample.assets, name])
    blocks = sample.asset_blocks and [*sample.asset_blocks, "other"]
    wider = replace(sample, returns=returns, asset_names=assets, asset_blocks=blocks)
    return wider, np.append(0 * prices, 1.0)


def _check_level(sample: Sample, payoff: Payoff, prices: Array) -> None:
    """Refuse returns whose level contradicts what they are said to be."""
    mean, spread = sample.returns.mean(axis=0), sample.returns.std(axis=0)
    if payoff == "gross":
        wrong = (prices != 0) & (np.abs(mean) < 0.5 * np.abs(prices)) & (spread < np.abs(prices))
        level, way_out = 0, 'Use payoff="net" or "excess", or give zero-cost assets costs= of 0'
    else:
        wrong = (mean > 0.7) & (mean < 1.5) & (spread < 0.5 * mean)
        level, way_out = 1, 'Use payoff="gross", or subtract 1'
    if wrong.any():
        raise ValueError(
            f"payoff={payoff!r}, but the returns of {listing(sample.assets[wrong], 3)} are near "
            f"{level} (mean {mean[wrong][0]:.3g}). {way_out}."
        )
    with_unit_cost = (prices == 1) & (payoff != "excess" or sample.riskless is not None)
    if with_unit_cost.any() and np.median(spread[with_unit_cost]) > 1:
        warn(
            f"The returns look like percent (standard deviation {np.median(spread):.3g}), but a "
            "cost of 1 needs decimals. Nothing was rescaled: divide them, and any rf, by 100."
        )


def _restriction(rate: Array | None, fit: PricingFit) -> Pricing:
    assert isinstance(fit, SDFFit)
    if rate is not None and rate.min() == rate.max():
        raise UnavailableError(
            "Exact inference needs every payoff to vary, but rf is constant. Leave rf out."
        )
    return Pricing(fit.estimator.costs, sdf=fit)


PAYOFF_FLAGS = [
    Flag("payoff", "SDF: what the returns are", get_args(Payoff)),
    Flag(
        "rf",
        "SDF: the riskless rate, a column's name or a number",
        parse=number_or_text,
        names_data=True,
    ),
]
COMMAND = Command("sdf", LinearSDF.from_formula, PAYOFF_FLAGS, FIT_OPTIONS, chosen_by="payoff")
