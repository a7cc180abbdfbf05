"""The model of premia from individual stocks, and its options."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from ...aliases import (
    ByName,
    Correction,
    Data,
    Kernel,
    Key,
    Lags,
    MissingOrAvailable,
    Premium,
    Subset,
    Tabular,
)
from ...core.common_factors import common_factor_covariance
from ...core.linalg import Array
from ...core.many_stocks import KEPT, MOST_CONDITION, SecondPass, first_pass
from ...core.moments import Moments, Returns
from ...core.threads import one_thread
from ...data.inputs.rows import Rows
from ...data.samples.sample import Sample
from ...errors import check_choice, check_count, check_flag, checked_options, listing, warn
from ...inference.lags import LAG_OPTIONS, dependence_asked, lag_options
from ..shared.command import CHARACTERISTICS, Command, Flag, Switch
from ..shared.expected import expected_returns
from ..shared.model import AssetModel
from .results import Estimates, StockPremiaResults
from .selection import characteristics_of, counted, groups_of, reasons


class StockPremia(AssetModel, kind="stock premia"):
    """Risk premia from thousands of stocks, for any number of periods.

    Noise in estimated betas biases premia towards 0. This estimator subtracts that noise from the
    second pass. It needs residuals that are uncorrelated over time. The standard errors allow for
    common factors in the residuals, if those factors earn no premium.
    ``fi.stock_premia(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array or DataFrame
        Returns, T x N, with NaN where a stock has none. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column. A row that lacks one is dropped.
    correction : {"loo", "shanken", None}
        "loo" estimates the noise from left-out residuals, and allows their variance to move with
        the factors. "shanken" (1992) takes it to be constant. None leaves the bias in.
    characteristics : DataFrame, Series or array, optional
        A row for each stock, known before the sample. With a long table, names of its columns.
    groups : Series or array, optional
        Each stock's industry or the like, within which residuals may be correlated. With a long
        table, the name of a column.
    min_obs : int
        Stocks with fewer returns are left out.
    intercept : bool
        Whether to estimate a zero-beta rate.
    missing : {"available", "drop", "raise"}
        The last two ask for a balanced panel.

    Examples
    --------
    >>> data = fi.datasets.load_french()  # portfolios stand in for a block of stocks
    >>> fit = fi.stock_premia("returns ~ mkt + hml", data, min_obs=36).fit("ex_post")
    >>> fit.shrinkage
    1.0
    """

    _missing_choices = MissingOrAvailable

    @checked_options
    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        correction: Correction | None = "loo",
        characteristics: ByName | None = None,
        groups: ByName | None = None,
        min_obs: int = 24,
        intercept: bool = True,
        missing: MissingOrAvailable = "available",
    ) -> None:
        if correction is not None:
            check_choice("correction", correction, Correction)
        super().__init__(endog, exog, missing, correction=correction, intercept=intercept)
        sample, self.correction = self._sample, correction
        self._least = check_count("min_obs", min_obs, sample.nfactors + 2)
        self._traits = (
            None if characteristics is None else characteristics_of(sample, characteristics)
        )
        self._groups = None if groups is None else groups_of(sample, groups)
        self._options.update(characteristics=self._traits, groups=self._groups, min_obs=self._least)
        names = ["Intercept"] * self.intercept + sample.factor_names
        self._setup.name_terms(names + ([] if self._traits is None else list(self._traits.columns)))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data = None,
        subset: Subset = None,
        *,
        missing: MissingOrAvailable = "available",
        entity: Key = None,
        time: Key = None,
        **options: Any,
    ) -> StockPremia:
        """Build the model from a formula such as ``"ret - rf ~ mkt + smb"``.

        The arguments are those of :meth:`TwoPass.from_formula`, with the options of this class. A
        long table needs ``entity`` and ``time``, or an (entity, time) index.
        """
        if entity is None and isinstance(data, pd.DataFrame) and data.index.nlevels == 2:
            rows = Rows(data, None, time)
            entity, time = "_entity", "_time"
            data = data.assign(_entity=rows.entity, _time=rows.time)
        return super().from_formula(
            formula, data, subset, missing=missing, entity=entity, time=time, **options
        )

    @cached_property
    def _estimates(self) -> Estimates:
        sample, setup = self._sample, self._setup
        factors = Moments(Returns(sample.returns[:, :0]), np.ascontiguousarray(sample.factors.T))
        given = {"characteristics": self._traits, "group": self._groups}
        lacking = {
            k: pd.DataFrame(v).isna().any(axis=1).to_numpy()
            for k, v in given.items()
            if v is not None
        }
        wanted = ~np.any([np.zeros(sample.nassets, dtype=bool), *lacking.values()], axis=0)
        with setup.explained(), one_thread():
            _ = factors.factor_root
            stocks = first_pass(
                sample.returns,
                factors.raw_factors,
                wanted,
                self._least,
                self.correction == "shanken",
            )
            kept = wanted & (stocks.faults == KEPT)
            dropped = reasons(sample, stocks.faults, lacking, self._least)
            groups = None if self._groups is None else pd.factorize(self._groups[kept])[0]
            self._refuse_too_few(int(kept.sum()), dropped, groups)
            columns = [np.ones((kept.sum(), int(self.intercept))), stocks.coefficients[:, 1:]]
            design = np.hstack(columns + ([] if self._traits is None else [self._traits[kept]]))
            slopes = slice(int(self.intercept), self.intercept + sample.nfactors)
            plain = SecondPass(stocks, design, slopes, groups, 0.0)
            fit = plain if self.correction is None else SecondPass(stocks, design, slopes, groups)
        count = None if groups is None else int(groups.max()) + 1
        return Estimates(
            fit, plain, factors.factors, np.flatnonzero(kept), sample.assets[kept], dropped, count
        )

    @cached_property
    def _common_factor_covariance(self) -> Array:
        """What common factors in the residuals add to the covariance of the estimates."""
        estimates = self._estimates
        self._sample.check_unchanged()  # this reads the returns again, perhaps much later
        with one_thread():
            return common_factor_covariance(estimates.fit, self._sample.returns, estimates.columns)

    def _refuse_too_few(self, count: int, dropped: pd.Series, groups: Array | None) -> None:
        least = len(self._names) + 2
        if count < least:
            why = f" Left out: {counted(dropped)}." if len(dropped) else ""
            raise ValueError(
                f"Too few stocks: {count} can be used, but {listing(self._names)} need at least "
                f"{least}.{why} Lower min_obs or use more stocks. A stock's constant and factors "
                f"need a condition number under {MOST_CONDITION}, so center() a factor with a "
                "large mean."
            )
        if groups is not None and groups.max() < len(self._names):
            raise ValueError(
                f"The errors of {len(self._names)} coefficients need more groups than that, but "
                f"there are {groups.max() + 1}. Use finer groups."
            )

    @checked_options
    def fit(
        self,
        premium: Premium = "ex_ante",
        maxlags: Lags = 0,
        *,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
        cov_kwds: Mapping[str, object] | None = None,
        common_factors: bool = True,
    ) -> StockPremiaResults:
        """Estimate the premia.

        Parameters
        ----------
        premium : {"ex_ante", "ex_post"}
            What the errors are for. The ex-post premium is the true one plus the factor's sample
            mean less its population mean. More stocks make it precise, as far as their residuals
            are independent; only more periods make the ex-ante one so.
        maxlags : int or "auto"
            Newey-West lags for the factors' means, in the ex-ante errors.
        kernel, prewhiten
            As in :meth:`TwoPass.fit`.
        cov_kwds : dict, optional
            These three in statsmodels' way.
        common_factors : bool
            Whether the standard errors allow for common factors left in the residuals, by a
            formula that is this package's own. False takes the residuals to be independent across
            stocks or ``groups``, as release 0.3 did. The estimates are the same either way.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        if check_choice("premium", premium, Premium) == "ex_post" and dependence_asked(lags):
            raise ValueError(
                f"{dependence_asked(lags)} is for the factors' means, which the ex-post premium "
                'takes as given. Leave it out, or use premium="ex_ante".'
            )
        common_factors = check_flag("common_factors", common_factors)
        added_covariance = self._common_factor_covariance if common_factors else None
        results = StockPremiaResults(
            self, self._estimates, self.correction, premium, lags, added_covariance
        )
        if self._estimates.weakness(self.correction):
            warn(self._estimates.weakness(self.correction))
        return results

    def loglike(self, params: ByName) -> float:
        """The criterion ``b'g - g'D g / 2``, whose maximum is the estimate. It is no likelihood."""
        fit, vector = self._estimates.fit, self._vector(params)
        return fit.target @ vector - vector @ fit.curvature @ vector / 2

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        return self._estimates.fit.target - self._estimates.fit.curvature @ self._vector(params)

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        self._vector(params)
        return -self._estimates.fit.curvature

    def predict(self, params: ByName, exog: ByName | None = None) -> pd.Series:
        """Expected returns at ``params``, as in :meth:`TwoPass.predict`."""
        if exog is None:
            return pd.Series(
                self._estimates.fit.design @ self._vector(params), self._estimates.stocks
            )
        return expected_returns(self._setup, self._vector(params), exog)


def _from_command(formula: str, data: Data, subset: Subset, **options: Any) -> StockPremia:
    if options.get("correction") == "none":
        options["correction"] = None
    return StockPremia.from_formula(formula, data, subset, **options)


Command(
    "stocks",
    _from_command,
    [
        Flag("correction", "stocks (default: loo)", [*get_args(Correction), "none"]),
        Flag("min_obs", "stocks: the fewest returns (default: 24)", parse=int, metavar="N"),
        Flag(
            "groups", "stocks: a column of a long --returns file", metavar="COLUMN", by_asset=True
        ),
        CHARACTERISTICS,
        Flag("premium", "stocks (default: ex_ante)", get_args(Premium), of_fit=True),
        Switch(
            "common_factors",
            "stocks: the errors allow for common factors in the residuals (default: yes)",
            of_fit=True,
        ),
    ],
    LAG_OPTIONS,
    place=4,
)
