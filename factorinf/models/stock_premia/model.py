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
from ...core.linalg import Array, solve_lower
from ...core.moments import Moments, Returns
from ...core.stocks.common_factors import common_factor_covariance
from ...core.stocks.corrected_premia import CONDITION_LIMIT, KEPT, FirstPass, SecondPass, first_pass
from ...core.threads import one_thread
from ...data.samples.sample import Sample
from ...errors import check_choice, check_count, check_flag, checked_options, listing, warn
from ...inference.lags import LAG_OPTIONS, dependence_asked, lag_options
from ..shared.command import CHARACTERISTICS, MIN_OBS, Command, Flag, Switch
from ..shared.expected import expected_returns
from ..shared.model import AssetModel
from .results import Estimates, StockPremiaResults
from .selection import (
    characteristics_of,
    describe_left_out,
    groups_of,
    reasons_left_out,
    stocks_lacking,
)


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
        sample = self._sample
        self.correction = correction
        # A stock needs one more return than its regression has coefficients.
        self._min_obs = check_count("min_obs", min_obs, sample.nfactors + 2)
        self._characteristics = None
        if characteristics is not None:
            self._characteristics = characteristics_of(sample, characteristics)
        self._groups = None if groups is None else groups_of(sample, groups)
        self._options.update(
            characteristics=self._characteristics, groups=self._groups, min_obs=self._min_obs
        )
        self._setup.name_terms(self._term_names())

    def _term_names(self) -> list[str]:
        names = ["Intercept"] if self.intercept else []
        names += self._sample.factor_names
        if self._characteristics is not None:
            names += list(self._characteristics.columns)
        return names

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
        return super().from_formula(
            formula, data, subset, missing=missing, entity=entity, time=time, **options
        )

    @cached_property
    def _estimates(self) -> Estimates:
        """Both passes, which do not depend on the options of ``fit``."""
        sample = self._sample
        factors = Moments(Returns(sample.returns[:, :0]), np.ascontiguousarray(sample.factors.T))
        lacking = stocks_lacking(self._characteristics, self._groups)
        wanted = np.ones(sample.nassets, dtype=bool)
        for lacks_a_value in lacking.values():
            wanted &= ~lacks_a_value

        with self._setup.explained(), one_thread():
            _ = factors.factor_root  # refuses collinear factors, before any stock is blamed
            shanken = self.correction == "shanken"
            stocks = first_pass(sample.returns, factors.raw_factors, wanted, self._min_obs, shanken)
            kept = wanted & (stocks.faults == KEPT)
            dropped = reasons_left_out(sample, stocks.faults, lacking, self._min_obs)
            self._refuse_too_few_stocks(int(kept.sum()), dropped)
            groups = self._numbered_groups(kept)

            design = self._design(stocks, kept)
            first_slope = 1 if self.intercept else 0
            slopes = slice(first_slope, first_slope + sample.nfactors)
            uncorrected = SecondPass(stocks, design, slopes, groups, share=0.0)
            corrected = SecondPass(stocks, design, slopes, groups)

        return Estimates(
            fit=uncorrected if self.correction is None else corrected,
            uncorrected=uncorrected,
            factors=factors.factors,
            columns=np.flatnonzero(kept),
            stocks=sample.assets[kept],
            dropped=dropped,
            weak_factor=_weak_factor(corrected, sample.factor_names),
            group_count=None if groups is None else int(groups.max()) + 1,
        )

    @cached_property
    def _common_factor_covariance(self) -> Array:
        """What common factors in the residuals add to the covariance of the estimates."""
        estimates = self._estimates
        self._sample.check_unchanged()  # this reads the returns again, perhaps much later
        with one_thread():
            return common_factor_covariance(estimates.fit, self._sample.returns, estimates.columns)

    def _design(self, stocks: FirstPass, kept: Array) -> Array:
        """Return the second pass's regressors: a constant, the betas and the characteristics."""
        constant = np.ones((kept.sum(), 1 if self.intercept else 0))
        columns = [constant, stocks.coefficients[:, 1:]]
        if self._characteristics is not None:
            columns.append(self._characteristics[kept])
        return np.hstack(columns)

    def _refuse_too_few_stocks(self, count: int, dropped: pd.Series) -> None:
        needed = len(self._names) + 2
        if count < needed:
            left_out = f" Left out: {describe_left_out(dropped)}." if len(dropped) else ""
            raise ValueError(
                f"Too few stocks: {count} can be used, but {listing(self._names)} need at least "
                f"{needed}.{left_out} Lower min_obs or use more stocks. A stock's constant and "
                f"factors need a condition number under {CONDITION_LIMIT}, so center() a factor "
                "with a large mean."
            )

    def _numbered_groups(self, kept: Array) -> Array | None:
        """Return the groups of the stocks kept, numbered from 0. Too few groups are refused."""
        if self._groups is None:
            return None
        groups: Array = pd.factorize(self._groups[kept])[0]
        count = groups.max() + 1
        if count <= len(self._names):
            raise ValueError(
                f"The errors of {len(self._names)} coefficients need more groups than that, but "
                f"there are {count}. Use finer groups."
            )
        return groups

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
        warning = self._estimates.weak_betas_warning(self.correction)
        if warning:
            warn(warning)
        return results

    def loglike(self, params: ByName) -> float:
        """The criterion ``b'g - g'D g / 2``, whose maximum is the estimate. It is no likelihood."""
        fit = self._estimates.fit
        vector = self._vector(params)
        return fit.target @ vector - vector @ fit.curvature @ vector / 2

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        fit = self._estimates.fit
        return fit.target - fit.curvature @ self._vector(params)

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        self._vector(params)  # only to check them
        return -self._estimates.fit.curvature

    def predict(self, params: ByName, exog: ByName | None = None) -> pd.Series:
        """Expected returns at ``params``, as in :meth:`TwoPass.predict`."""
        if exog is None:
            return pd.Series(
                self._estimates.fit.design @ self._vector(params), self._estimates.stocks
            )
        return expected_returns(self._setup, self._vector(params), exog)


def _weak_factor(corrected: SecondPass, names: list[str]) -> str | None:
    """Return the factor with the noisiest betas, if the betas are too weak for a full correction.

    A factor's noise is measured against the part of its betas that the other regressors do not
    explain. That part's variance is the reciprocal of the diagonal of ``S^-1``.
    """
    if corrected.share == 1:
        return None
    stocks = corrected.stocks
    noise = np.tensordot(stocks.weights, stocks.noise, 1).diagonal()[1:]
    root = corrected.moments_root
    inverse_diagonal = (solve_lower(root, np.eye(len(root))) ** 2).sum(axis=0)
    return names[int(np.argmax(noise * inverse_diagonal[corrected.slopes]))]


def _from_command(formula: str, data: Data, subset: Subset, **options: Any) -> StockPremia:
    """Build the model for the command, which spells ``correction=None`` as "none"."""
    if options.get("correction") == "none":
        options["correction"] = None
    return StockPremia.from_formula(formula, data, subset, **options)


COMMAND = Command(
    "stocks",
    _from_command,
    [
        Flag("correction", "stocks (default: loo)", [*get_args(Correction), "none"]),
        MIN_OBS,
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
)
