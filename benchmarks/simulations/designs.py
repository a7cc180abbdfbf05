"""The size study's samples: the built-in French data, with its alphas and its factors weakened.

A design's population is a table of rows, so its true values are the package's estimates on that
table. Samples are drawn with the table's moments, or from its rows.
"""

import os
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import factorinf as fi
from benchmarks.simulations.populations import FF3, french
from factorinf.resampling.error_laws import ErrorLaw

NAMES = ("mkt", "smb", "hml", "mom", "weak", "useless")
FACTORS = {"strong": FF3, "weak": ("mkt", "smb", "weak"), "useless": (*FF3, "useless")}
# The share of the alphas that is kept, and the factors.
CASES = {"true": (0, FF3), "wrong": (1, FF3), "useless": (1, FACTORS["useless"])}
# The weak factor is hml plus noise, so a model is as true with it as with hml.
WEAK_CORRELATION = 0.15
BLOCK = 12
PERSISTENCE = 0.9  # the autocorrelation of every factor, in the design "persistent"
QUARTERS = 166
FF5 = (*FF3, "rmw", "cma")
LAWS = {"normal": ErrorLaw(), "t": ErrorLaw("t", 5), "garch": ErrorLaw("garch")}
LAWS["persistent"] = LAWS["normal"]


@dataclass(frozen=True)
class Sample:
    returns: np.ndarray
    factors: np.ndarray
    names: tuple = NAMES

    def on(self, names):
        """The returns, and the named factors."""
        return self.returns, self.factors[:, [self.names.index(name) for name in names]]


@dataclass(frozen=True)
class Design:
    """``share`` scales the three-factor alphas: at 0 that model is true."""

    nobs: int
    nassets: int
    share: float
    errors: str
    names = NAMES

    @cached_property
    def _rows(self):
        returns, factors = (table.to_numpy() for table in french(min(self.nassets, 30)))
        if self.nassets > 30:  # narrow mixes of the portfolios, each with noise of its own
            rng = np.random.default_rng(0)
            returns = returns @ rng.dirichlet(np.full(30, 0.05), self.nassets).T
            returns += rng.normal(0, 0.03, returns.shape)
        return _with_share_of_alphas(returns, factors, self.share), factors

    @cached_property
    def _regression(self):
        returns, factors = self._rows
        coefficients = np.linalg.lstsq(_with_ones(factors), returns, None)[0]
        residuals = returns - _with_ones(factors) @ coefficients
        roots = (np.linalg.cholesky(np.cov(own.T, bias=True)).T for own in (factors, residuals))
        return factors.mean(axis=0), coefficients, *roots

    def _with_noise(self, returns, factors, noise):
        noise = noise * self._rows[1][:, 2].std()
        weak = WEAK_CORRELATION * factors[:, 2] + np.sqrt(1 - WEAK_CORRELATION**2) * noise[:, 0]
        return Sample(returns, np.column_stack([factors, weak, noise[:, 1]]), self.names)

    @cached_property
    def population(self):
        """The rows, with noise that is exactly uncorrelated with them."""
        returns, factors = self._rows
        raw = np.random.default_rng(0).normal(size=(len(returns), 2))
        basis = np.linalg.qr(np.column_stack([_with_ones(factors), returns, raw]))[0]
        return self._with_noise(returns, factors, basis[:, -2:] * np.sqrt(len(returns)))

    def draw(self, rng):
        if self.errors == "overlap":
            return self._overlapping(rng)
        if self.errors in ("rows", "blocks"):
            returns, factors = self._real_rows(rng, self.nobs)
        else:
            returns, factors = self._from_moments(rng)
        return self._with_noise(returns, factors, rng.standard_normal((self.nobs, 2)))

    def _from_moments(self, rng):
        means, coefficients, factor_root, residual_root = self._regression
        innovations = rng.standard_normal((self.nobs, len(means)))
        if self.errors == "persistent":
            innovations[1:] *= np.sqrt(1 - PERSISTENCE**2)
            innovations = signal.lfilter([1], [1, -PERSISTENCE], innovations, axis=0)
        factors = means + innovations @ factor_root
        shocks = LAWS[self.errors].draw(rng, 1, (self.nobs, self.nassets))[0]
        return _with_ones(factors) @ coefficients + shocks @ residual_root, factors

    def _real_rows(self, rng, nobs):
        size = BLOCK if self.errors == "blocks" else 1
        total = len(self._rows[0])
        starts = rng.integers(total, size=(nobs // size, 1))
        return [table[(starts + np.arange(size)).ravel() % total] for table in self._rows]

    def _overlapping(self, rng):
        """Annual averages of independent real rows, month by month. The premia stay the same."""
        length = self.nobs + BLOCK - 1
        monthly = self._with_noise(*self._real_rows(rng, length), rng.standard_normal((length, 2)))
        returns, factors = (
            sliding_window_view(table, BLOCK, axis=0).mean(axis=-1)
            for table in (monthly.returns, monthly.factors)
        )
        return Sample(returns, factors, self.names)


@dataclass(frozen=True)
class FieldDesign(Design):
    """The field's standard cases, from French's files in the folder FACTORINF_TEST_DATA.

    The assets are the 25 size-value portfolios and, for N = 55, 30 industries. A design of 166
    periods is quarterly, as in Lewellen, Nagel and Shanken (2010).
    """

    names = (*FF5, "weak", "useless")

    @cached_property
    def _rows(self):
        returns, factors = _field_rows(self.nassets, quarterly=self.nobs == QUARTERS)
        return _with_share_of_alphas(returns, factors, self.share), factors


@cache
def _field_rows(nassets, quarterly):
    """Return excess returns and the five factors, from July 1963."""
    folder = Path(os.environ["FACTORINF_TEST_DATA"]) / "french"
    factors = fi.read_french(folder / "F-F_Research_Data_5_Factors_2x3.csv")
    size_value = fi.read_french(folder / "25_Portfolios_5x5.csv").loc["1963-07":]
    industries = fi.read_french(folder / "49_Industry_Portfolios_CSV.zip").loc["1963-07":]
    table = pd.concat([factors, size_value, industries.dropna(axis=1)], axis=1, join="inner")
    values = table.to_numpy()
    if quarterly:
        months = values[: 3 * QUARTERS].reshape(QUARTERS, 3, -1)
        values = (1 + months).prod(axis=1) - 1
    riskless = values[:, [len(FF5)]]
    return values[:, len(FF5) + 1 :][:, :nassets] - riskless, values[:, : len(FF5)]


def _with_share_of_alphas(returns, factors, share):
    alphas = np.linalg.lstsq(_with_ones(factors[:, :3]), returns, None)[0][0]
    return returns - (1 - share) * alphas


def _with_ones(factors):
    return np.column_stack([np.ones(len(factors)), factors])
