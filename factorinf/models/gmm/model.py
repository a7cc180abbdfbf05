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

    It is the most precise estimator of a true model in a long sample. A wrong model's estimates
    depend on the method, and a useless factor looks priced, so read the rank test first.
    ``fi.gmm(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    form : {"premium", "sdf"}
        "premium" estimates the betas, the premia and the factors' means together, from
        ``N (K + 1) + K`` moments, as linearmodels does; its first step is the ols two-pass fit.
        "sdf" estimates a stochastic discount factor from the N pricing errors; its first step
        weights them equally. So two-step estimates depend on the scale of one asset against
        another, as ols does.
    payoff, rf
        For the SDF form, as in :class:`LinearSDF`.
    demean : bool
        For an SDF of excess returns alone: ``1 + params'(f - mu)`` with the means mu estimated
        too, or ``1 + params'f``. The latter changes when a constant is added to a factor.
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
        self.form, self._demean = check_choice("form", form, GMMForm), check_flag("demean", demean)
        check_missing(missing, Missing, "GMM")
        # The model with fixed weights reads the data, names the terms and judges identification.
        self._plain: TwoPass | LinearSDF
        if form == "sdf":
            self._plain = LinearSDF(
                endog, exog, payoff=payoff, rf=rf, costs=costs, intercept=intercept, missing=missing
            )
        elif payoff is not None or not demean or getattr(endog, "riskless", rf) is not None:
            raise ValueError('payoff, rf and demean describe an SDF. Pass form="sdf" with them.')
        else:
            self._plain = TwoPass(endog, exog, costs=costs, intercept=intercept, missing=missing)
        self._definition, stated = definition_of(self._plain), options_of(self._plain)["costs"]
        own = {"form": form, "payoff": payoff, "demean": demean, "costs": stated}
        super().__init__(self._definition.setup.sample, None, missing, intercept=intercept, **own)
        self._setup = self._definition.setup
        count, excess = self._sample.nfactors, self._is_excess_sdf
        self.nmoments = self.nassets + count * (demean and excess)
        if form == "premium":
            self.nmoments = self.nassets * (count + 1) + count
        if self.nobs <= self.nmoments + count:
            way_out = ', or form="sdf"' * (form == "premium")
            raise UnavailableError(
                f"Too few periods: N = {self.nassets} assets and K = {count} factors give "
                f"{self.nmoments} moments, whose weight needs more than {self.nmoments + count} "
                f"periods, but T = {self.nobs}. Use fewer assets, a longer sample{way_out}; or "
                "fi.twopass, which needs no such weight."
            )

    @property
    def _is_excess_sdf(self) -> bool:
        estimator = self._definition.estimator
        return isinstance(estimator, SDFEstimator) and estimator.costs is None

    @cached_property
    def _conditions(self) -> Conditions:
        fit, estimator = self._definition.fit, self._definition.estimator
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
            Reweight once; reweight until the estimates settle; or minimise with the weight of each
            trial value, which is the continuously updated estimator.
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
        if check_choice("method", method, GMMMethod) != "iterated" and steps is not None:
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
            return GMMResults(self, self._definition, self._conditions, self._lags(lags), options)

    def _lags(self, options: LagOptions) -> Variance:
        """The longer of what the moments and the first step's estimates ask for."""
        own = self._conditions

        def resolved(series: Array) -> Variance:
            return resolve_lags(options, self.nobs, lambda: series - series.mean(axis=1)[:, None])

        if options["maxlags"] not in LAG_RULES and not options["prewhiten"]:
            return resolve_lags(options, self.nobs, lambda: own.plain_series(own.first))
        choices = map(
            resolved, (own.plain_series(own.first), own.to_params @ own.first_influence())
        )
        return max(choices, key=lambda choice: (choice.width, choice.reach))

    def predict(self, params: ByName, exog: Data = None) -> pd.Series:
        """Expected returns or the SDF at ``params``, with least-squares betas and sample means."""
        values = self._plain.predict(params, exog)
        if self._is_excess_sdf and not self._demean:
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
