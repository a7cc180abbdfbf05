"""What the two Bayesian results share: estimates that are read from independent draws."""

from __future__ import annotations

from os import PathLike
from typing import IO, TypeVar

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import load_pickle

from ...core.linalg import Array
from ...errors import check_alpha
from ...inference.interfaces import Fit
from ...persist import Saved
from ...report.summary import ShownAsSummary
from ...writing import write_pickle

D = TypeVar("D", bound="DrawnResults")

#: The ``cov_type`` by which a table knows that its errors are posterior standard deviations.
POSTERIOR = "posterior"
STARS_NOTE = (
    "A Bayesian fit makes no test: any stars say that its 90%, 95% or 99% posterior interval "
    "leaves out 0."
)


class DrawnResults(ShownAsSummary, Fit, Saved):
    """Results that hold draws from the posterior of their coefficients."""

    _draws: Array  # a row for each draw

    @property
    def _names(self) -> list[str]:
        raise NotImplementedError

    def _by_term(self, values: Array) -> pd.Series:
        return pd.Series(values, self._names, copy=True)

    @property
    def draws(self) -> pd.DataFrame:
        """The coefficients in each draw. The draws are independent."""
        return pd.DataFrame(self._draws, columns=self._names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """The posterior standard deviations."""
        return self._by_term(self._draws.std(axis=0, ddof=1))

    @property
    def tvalues(self) -> pd.Series:
        """``params / bse``, for tables. These ratios have no t distribution."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Twice the posterior probability of the less likely sign, for the stars of tables.

        This is the least ``alpha`` at which :meth:`conf_int` leaves out 0. It is no test's p-value.
        """
        positive = (self._draws > 0).mean(axis=0)
        negative = (self._draws < 0).mean(axis=0)
        return self._by_term(1 - np.abs(positive - negative))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return posterior intervals, with the ends in columns 0 and 1.

        Each leaves a share ``alpha / 2`` of the draws on either side.
        """
        return pd.DataFrame(np.quantile(self._draws, tails(alpha), axis=0).T, self._names)

    def save(self, fname: str | PathLike[str] | IO[bytes]) -> None:
        """Pickle the results. An earlier file is replaced only when the new one is whole."""
        write_pickle(self, fname)

    @classmethod
    def load(cls: type[D], fname: str | PathLike[str] | IO[bytes]) -> D:
        """Return saved results. A pickle can run code, so open only files that you trust."""
        results: D = load_pickle(fname)
        return results


def tails(alpha: float) -> list[float]:
    """Return the probabilities at the two ends of an interval."""
    alpha = check_alpha(alpha)
    return [alpha / 2, 1 - alpha / 2]
