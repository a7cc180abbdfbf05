"""The APT model and its options."""

from __future__ import annotations

import pandas as pd

from ...aliases import ByName, Missing, Names, Tabular
from ...core.linalg import Array
from ...data.samples.sample import Sample
from ...errors import checked_options
from ...inference.sets.hypothesis import factor_list
from ..shared.command import Command, Flag
from ..shared.expected import expected_returns
from ..shared.model import AssetModel, term_names
from .likelihood import Likelihood
from .results import APTResults


class APT(AssetModel, kind="apt"):
    """Mean returns linear in betas, by Gaussian maximum likelihood given the factors.

    The estimates minimise the Hotelling statistic, in closed form (Beaulieu, Dufour and Khalaf
    2020). ``fi.apt(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    traded : str or list of str
        Factors that are returns on a unit investment, in the same terms as the assets. Their
        premium is their mean less the zero-beta rate.
    spreads : str or list of str
        Factors that are returns on a zero-cost portfolio. Their premium is their mean.
    intercept : bool
        Whether to estimate a zero-beta rate.
    missing : {"raise", "drop"}
        What to do with rows that lack a value.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fit = fi.apt("industries ~ mkt + smb", data, traded="mkt").fit()
    >>> fit.betas.shape
    (12, 2)
    """

    @checked_options
    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        traded: Names = (),
        spreads: Names = (),
        intercept: bool = True,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(endog, exog, missing, intercept=intercept)
        factors = self._sample.factor_names
        traded_factors = factor_list(traded, "traded", factors)
        spread_factors = factor_list(spreads, "spreads", factors)
        self._options.update(traded=traded_factors, spreads=spread_factors)
        self._setup.names = term_names(factors, self.intercept)
        self._likelihood = Likelihood(self._setup, traded_factors, spread_factors)

    @checked_options
    def fit(self) -> APTResults:
        """Return the maximum likelihood estimates."""
        return APTResults(self, self._likelihood)

    def loglike(self, params: ByName) -> float:
        """The log-likelihood with betas and the errors' covariance concentrated out.

        Premia that ``traded`` or ``spreads`` determine are taken from the restriction, not from
        ``params``, so the score and the Hessian are 0 in their places.
        """
        return self._likelihood.value(self._vector(params))

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        return self._likelihood.score(self._vector(params))

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        return self._likelihood.hessian(self._vector(params))

    def predict(self, params: ByName, exog: ByName | None = None) -> pd.Series:
        """Return mean returns at ``params``, with the betas that maximise the likelihood there.

        ``exog`` gives the betas of other assets, one asset to a row.
        """
        params = self._vector(params)
        if exog is not None:
            return expected_returns(self._setup, params, exog)
        fitted = expected_returns(self._setup, params, self._likelihood.betas(params).T)
        return fitted.set_axis(self._sample.assets)


COMMAND = Command(
    "apt",
    APT.from_formula,
    [
        Flag(name, "APT and --conf-set", metavar="FACTOR", repeated=True)
        for name in ("traded", "spreads")
    ],
)
