"""The linear SDF model and its options."""

from __future__ import annotations

from functools import partial
from typing import get_args

import pandas as pd

from ...aliases import ByName, Data, Missing, Payoff, Tabular
from ...core.estimators.pricing_fit import PricingFit
from ...core.estimators.sdf import SDFEstimator, SDFFit
from ...core.linalg import Array
from ...data.samples.from_wide import sample_from_arrays
from ...data.samples.new_data import new_factors
from ...data.samples.sample import Sample
from ...errors import UnavailableError, check_choice, checked_options
from ...inference.estimate import PricingDefinition, PricingEstimate
from ...inference.measures import HJ
from ...inference.sets.hypothesis import Pricing
from ..shared.command import Command, Flag, number_or_text
from ..shared.model import asset_costs, check_missing, term_names
from ..shared.pricing_model import FIT_OPTIONS, PricingModel
from .payoffs import payoffs_and_costs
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
        What the returns are: "gross" returns are near 1, "net" returns are near 0, and "excess"
        returns are net of the riskless rate. It is required, because the distance depends on it.
        Excess returns alone do not fix the SDF's scale. The SDF is then
        ``1 + params'(f - mean f)``, there is no "Intercept", and the distance is the modified one.
    rf : str, Series, array or float, optional
        The riskless rate per period, or its name in a formula's data. It goes with excess returns,
        and adds the gross riskless asset to the test assets. A rate near 1 is taken to be gross
        already.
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
        returns = self._checked_returns(endog, exog, missing, rf)
        stated_costs = asset_costs(returns, costs)
        payoffs, prices = payoffs_and_costs(returns, payoff, stated_costs)

        super().__init__(
            payoffs, None, missing, payoff=payoff, costs=stated_costs, intercept=intercept
        )
        self._setup.user_sample = (
            returns  # the model is saved and rebuilt from these, not the payoffs
        )
        self._costs = prices  # None with excess returns alone
        self._name_terms()
        self._setup.need_periods(self.nassets + 1, "The Hansen-Jagannathan distance")
        self._definition = self._build_definition(payoff, returns.riskless, stated_costs)

    def _checked_returns(
        self, endog: Tabular | Sample, exog: Tabular | None, missing: Missing, rf: Tabular | None
    ) -> Sample:
        """Return the user's returns, factors and riskless rate as one sample."""
        if isinstance(endog, Sample):
            sample = endog
        else:
            sample = sample_from_arrays(endog, exog, missing, rf, costs=True)
        if sample.riskless is not None and self.payoff != "excess":
            raise ValueError(
                'rf goes with payoff="excess". With other payoffs, list the riskless asset among '
                "the returns."
            )
        return sample

    def _name_terms(self) -> None:
        """Name the SDF's coefficients, and refuse more of them than there are assets."""
        excess_only = self._costs is None
        if excess_only and not self.intercept:
            raise ValueError(
                "With excess returns alone the SDF's constant is fixed at 1 and cannot be removed. "
                "Leave out - 1 or intercept=False."
            )
        estimates_constant = self.intercept and not excess_only
        self._setup.names = term_names(self._sample.factor_names, estimates_constant)
        self._setup.need_assets(len(self._names))

    def _build_definition(
        self, payoff: Payoff, riskless_rate: Array | None, stated_costs: pd.Series | None
    ) -> PricingDefinition:
        """Return what tests, sets and comparisons need to know about this model."""
        return PricingDefinition(
            self._setup,
            SDFEstimator(self._costs, self.intercept),
            HJ,
            kinds=("correct", "misspec", "elliptical"),
            restriction=partial(_restriction, riskless_rate),
            weight_is_estimated_inverse=True,
            setting=("payoff", payoff if riskless_rate is None else f"{payoff} with rf"),
            by_asset={"costs": stated_costs},
        )

    def _results(self, estimate: PricingEstimate) -> LinearSDFResults:
        return LinearSDFResults(self, estimate)

    def predict(self, params: ByName, exog: Data = None, transform: bool = True) -> pd.Series:
        """Return the SDF at ``params``, in the sample or for the new factor values in ``exog``.

        New data go through the model's formula, unless ``transform`` is False.
        """
        params = self._vector(params)
        sample = self._sample
        if exog is None:
            factors, index = sample.factors, sample.index
        else:
            factors, index = new_factors(sample, exog, transform)
        slopes = params[-sample.nfactors :]
        if self._costs is None:
            sdf = 1 + (factors - sample.moments.factor_mean) @ slopes
        else:
            constant = params[0] if self.intercept else 0
            sdf = factors @ slopes + constant
        return pd.Series(sdf, index, name="sdf")


def _restriction(rate: Array | None, fit: PricingFit) -> Pricing:
    """Return the model as a restriction on the first pass, for Hotelling sets and rank tests."""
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
