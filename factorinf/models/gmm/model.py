"""Efficient GMM in the premium form and the SDF form."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from ...aliases import (
    ByName,
    CovType,
    Data,
    GMMForm,
    GMMMethod,
    Kernel,
    Lags,
    Missing,
    Payoff,
    Tabular,
)
from ...core.estimators.sdf import SDFEstimator
from ...core.estimators.two_pass import TwoPassFit
from ...core.gmm.conditions import Conditions
from ...core.gmm.premium_form import PremiumConditions
from ...core.gmm.sdf_form import DiscountConditions
from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...core.variance.long_run import check_room_to_prewhiten
from ...data.samples.sample import Sample
from ...errors import UnavailableError, check_choice, check_count, check_flag, checked_options
from ...inference.lags import LAG_OPTIONS, LAG_RULES, LagOptions, lag_options, resolve_lags
from ..sdf.model import PAYOFF_FLAGS, LinearSDF
from ..shared.command import Command, Flag, Switch
from ..shared.model import AssetModel, WithoutCriterion, check_missing, options_of
from ..shared.pricing_model import definition_of
from ..twopass import TwoPass
from .results import KINDS, GMMOptions, GMMResults


class GMM(WithoutCriterion, AssetModel, kind="gmm"):
    """The generalised method of moments, weighted by the inverse of the moments' own variance.

    GMM is the most precise estimator of a true model in a long sample. If the model is wrong, the
    estimates depend on the method. A useless factor looks priced, so read the rank test first.
    ``fi.gmm(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    form : {"premium", "sdf"}
        "premium" estimates the betas, the premia and the factors' means together, from
        ``N (K + 1) + K`` moments, as linearmodels does. Its first step is the OLS two-pass fit.
        "sdf" estimates a stochastic discount factor from the N pricing errors. Its first step
        weights them equally. In either form, two-step estimates change if one asset is rescaled
        against the others, as OLS estimates do.
    payoff, rf
        For the SDF form, as in :class:`LinearSDF`.
    demean : bool
        Applies only to an SDF of excess returns. If True, the SDF is ``1 + params'(f - mu)``, and
        the factors' means mu are estimated too. If False, it is ``1 + params'f``, whose estimates
        change when a constant is added to a factor.
    costs : Series or array, optional
        As in :class:`TwoPass` or :class:`LinearSDF`.
    intercept : bool
        Whether there is a zero-beta rate, or a constant in the SDF.
    missing : {"raise", "drop"}
        What to do with rows that lack a value.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fit = fi.gmm("industries ~ mkt + smb + hml - 1", data).fit("iterated")
    >>> fit.converged, fit.j_test().df
    (True, 9)
    """

    @checked_options
    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        form: GMMForm = "premium",
        payoff: Payoff | None = None,
        rf: Tabular | None = None,
        demean: bool = True,
        costs: ByName | None = None,
        intercept: bool = True,
        missing: Missing = "raise",
    ) -> None:
        self.form = check_choice("form", form, GMMForm)
        self._demean = check_flag("demean", demean)
        check_missing(missing, Missing, "GMM")
        # A formula's rf arrives inside the sample.
        riskless_rate = getattr(endog, "riskless", rf)
        # The model with fixed weights reads the data, names the terms and judges identification.
        self._fixed_weight_model: TwoPass | LinearSDF
        if form == "sdf":
            self._fixed_weight_model = LinearSDF(
                endog, exog, payoff=payoff, rf=rf, costs=costs, intercept=intercept, missing=missing
            )
        elif payoff is not None or not demean or riskless_rate is not None:
            raise ValueError('payoff, rf and demean describe an SDF. Pass form="sdf" with them.')
        else:
            self._fixed_weight_model = TwoPass(
                endog, exog, costs=costs, intercept=intercept, missing=missing
            )
        self._definition = definition_of(self._fixed_weight_model)
        super().__init__(
            self._definition.setup.sample,
            None,
            missing,
            intercept=intercept,
            form=form,
            payoff=payoff,
            demean=demean,
            costs=options_of(self._fixed_weight_model)["costs"],
        )
        self._setup = self._definition.setup
        self.nmoments = self._count_moments()
        self._check_periods_for_weight()

    def _count_moments(self) -> int:
        nfactors = self._sample.nfactors
        if self.form == "premium":
            # Each asset's error times a constant and each factor; then the factors' means.
            return self.nassets * (nfactors + 1) + nfactors
        if self._is_excess_sdf and self._demean:
            return self.nassets + nfactors  # the pricing errors and the factors' means
        return self.nassets

    def _check_periods_for_weight(self) -> None:
        """Refuse a sample that is too short to invert the variance of the moments."""
        nfactors = self._sample.nfactors
        too_few = self.nmoments + nfactors
        if self.nobs > too_few:
            return
        other_form = ', or form="sdf"' if self.form == "premium" else ""
        raise UnavailableError(
            f"Too few periods: N = {self.nassets} assets and K = {nfactors} factors give "
            f"{self.nmoments} moments, whose weight needs more than {too_few} "
            f"periods, but T = {self.nobs}. Use fewer assets, a longer sample{other_form}; or "
            "fi.twopass, which needs no such weight."
        )

    @property
    def _is_excess_sdf(self) -> bool:
        estimator = self._definition.estimator
        return isinstance(estimator, SDFEstimator) and estimator.costs is None

    @cached_property
    def _conditions(self) -> Conditions:
        fit = self._definition.fit
        estimator = self._definition.estimator
        if isinstance(estimator, SDFEstimator):
            return DiscountConditions(fit.data, estimator, self._demean)
        assert isinstance(fit, TwoPassFit)
        return PremiumConditions(fit)

    @checked_options
    def fit(
        self,
        method: GMMMethod = "two_step",
        cov_type: CovType = "misspec",
        maxlags: Lags = 0,
        steps: int | None = None,
        center: bool = True,
        *,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
        cov_kwds: Mapping[str, object] | None = None,
    ) -> GMMResults:
        """Estimate the model. If the search fails there is a warning, and no estimate.

        Parameters
        ----------
        method : {"two_step", "iterated", "cue"}
            "two_step" reweights once. "iterated" reweights until the estimates settle. "cue", the
            continuously updated estimator, recomputes the weight at each trial value.
        cov_type : {"misspec", "correct"}
            "misspec" is valid for a wrong model too, and allows for the estimated weights.
            "correct" is the textbook ``(G'S^-1 G)^-1 / T``.
        maxlags, kernel, prewhiten
            As in :meth:`TwoPass.fit`. They apply to the weight, so they change the estimates. An
            automatic width is chosen once, at the first step. Cosines cannot give a weight.
        steps : int, optional
            With "iterated", stop after this many reweightings. linearmodels' default is 2.
        center : bool
            Whether the moments are demeaned in their variance.
        cov_kwds : dict, optional
            ``maxlags``, ``kernel`` and ``prewhiten`` in statsmodels' way.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        if lags["kernel"] == "cosine":
            raise ValueError(
                'GMM has no kernel="cosine": its weight inverts the variance of all the moments, '
                'which cosines estimate too roughly. Use maxlags="auto" here, or kernel="cosine" '
                "with fi.twopass or fi.sdf."
            )
        if method in KINDS:
            raise ValueError(f"The first option of GMM is the method: write cov_type={method!r}.")
        check_choice("method", method, GMMMethod)
        if method != "iterated" and steps is not None:
            raise ValueError('steps counts the reweightings of method="iterated". Pass that too.')
        options = GMMOptions(
            method=method,
            cov_type=check_choice("cov_type", cov_type, KINDS),
            steps=None if steps is None else check_count("steps", steps),
            center=check_flag("center", center),
            **lags,
        )
        if lags["prewhiten"]:
            check_room_to_prewhiten(self.nmoments, self.nobs)
        with self._setup.explained():
            conditions = self._conditions
            return GMMResults(self, self._definition, conditions, self._choose_lags(lags), options)

    def _choose_lags(self, options: LagOptions) -> Variance:
        """Return the long-run variance estimator for the weight and the standard errors.

        Where the data choose the lags, the rule is applied both to the moments and to the
        influence series of the first step's estimates. The longer choice is kept.
        """
        conditions = self._conditions

        def moments() -> Array:
            return conditions.plain_series(conditions.first)

        def chosen_for(series: Array) -> Variance:
            return resolve_lags(options, self.nobs, lambda: series - series.mean(axis=1)[:, None])

        if options["maxlags"] not in LAG_RULES and not options["prewhiten"]:
            return resolve_lags(options, self.nobs, moments)
        candidates = [moments(), conditions.to_params @ conditions.first_influence()]
        return max(map(chosen_for, candidates), key=lambda choice: (choice.width, choice.reach))

    def predict(self, params: ByName, exog: Data = None) -> pd.Series:
        """Return expected returns or the SDF at ``params``, with OLS betas and sample means."""
        values = self._fixed_weight_model.predict(params, exog)
        if self._is_excess_sdf and not self._demean:
            # That model demeans the factors, so put their means back.
            return values + np.dot(self._vector(params), self._sample.moments.factor_mean)
        return values


COMMAND = Command(
    "gmm",
    GMM.from_formula,
    [
        Flag("form", "GMM (default: premium)", get_args(GMMForm)),
        *PAYOFF_FLAGS,
        Switch("demean", "GMM: demean the factors of an excess-return SDF (default: yes)"),
        Flag(
            "gmm_method",
            "GMM (default: two_step)",
            get_args(GMMMethod),
            of_fit=True,
            option="method",
        ),
        Flag("steps", "GMM: the most reweightings", parse=int, metavar="N", of_fit=True),
        Switch("center", "GMM: demean the moments in the weight (default: yes)", of_fit=True),
    ],
    ["cov_type", *LAG_OPTIONS],
)
