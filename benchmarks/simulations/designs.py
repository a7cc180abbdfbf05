"""The samples of most studies: the built-in French data, with its alphas and its factors weakened.

A design's population is a table of rows, so its true values are the package's estimates on that
table. Samples are drawn with the table's moments, or from its rows.
"""

import os
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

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
HML = 2  # the column of hml among the factors
PORTFOLIOS = 30  # in the built-in data
BLOCK = 12  # months in a block of real rows, and in an overlapping return
PERSISTENCE = 0.9  # the autocorrelation of every factor, in the design "persistent"
QUARTERS = 166
FF5 = (*FF3, "rmw", "cma")
LAWS = {
    "normal": ErrorLaw(),
    "t": ErrorLaw("t", 5),
    "garch": ErrorLaw("garch"),
    "persistent": ErrorLaw(),
}


class Moments(NamedTuple):
    """The regression of returns on factors. Each root R gives a covariance matrix R'R."""

    factor_means: np.ndarray
    coefficients: np.ndarray
    factor_root: np.ndarray
    residual_root: np.ndarray


@dataclass(frozen=True)
class Sample:
    returns: np.ndarray
    factors: np.ndarray
    names: tuple = NAMES

    def on(self, names):
        """Return the returns, and the named factors."""
        return self.returns, self.factors[:, [self.names.index(name) for name in names]]


@dataclass(frozen=True)
class Design:
    """A population, and a way to draw samples from it.

    ``share`` scales the three-factor alphas: at 0 that model is true. ``errors`` is a key of
    ``LAWS``, or "rows", "blocks" or "overlap" to draw from the real rows.
    """

    nobs: int
    nassets: int
    share: float
    errors: str
    names = NAMES

    @cached_property
    def _rows(self):
        returns, factors = (table.to_numpy() for table in french(min(self.nassets, PORTFOLIOS)))
        if self.nassets > PORTFOLIOS:  # narrow mixes of the portfolios, each with noise of its own
            rng = np.random.default_rng(0)
            returns = returns @ rng.dirichlet(np.full(PORTFOLIOS, 0.05), self.nassets).T
            returns += rng.normal(0, 0.03, returns.shape)
        return _with_share_of_alphas(returns, factors, self.share), factors

    @cached_property
    def _moments(self):
        returns, factors = self._rows
        coefficients = np.linalg.lstsq(_with_ones(factors), returns, None)[0]
        residuals = returns - _with_ones(factors) @ coefficients
        factor_root = np.linalg.cholesky(np.cov(factors.T, bias=True)).T
        residual_root = np.linalg.cholesky(np.cov(residuals.T, bias=True)).T
        return Moments(factors.mean(axis=0), coefficients, factor_root, residual_root)

    def _with_noise(self, returns, factors, noise):
        """Return a sample with a weak and a useless factor, made from two columns of noise."""
        _, real_factors = self._rows
        noise = noise * real_factors[:, HML].std()
        weak = WEAK_CORRELATION * factors[:, HML] + np.sqrt(1 - WEAK_CORRELATION**2) * noise[:, 0]
        useless = noise[:, 1]
        return Sample(returns, np.column_stack([factors, weak, useless]), self.names)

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
        means, coefficients, factor_root, residual_root = self._moments
        innovations = rng.standard_normal((self.nobs, len(means)))
        if self.errors == "persistent":
            innovations[1:] *= np.sqrt(1 - PERSISTENCE**2)
            innovations = signal.lfilter([1], [1, -PERSISTENCE], innovations, axis=0)
        factors = means + innovations @ factor_root
        shocks = LAWS[self.errors].draw(rng, 1, (self.nobs, self.nassets))[0]
        return _with_ones(factors) @ coefficients + shocks @ residual_root, factors

    def _real_rows(self, rng, nobs):
        """Return real returns and factors, drawn singly or in blocks that wrap around the end."""
        returns, factors = self._rows
        block = BLOCK if self.errors == "blocks" else 1
        starts = rng.integers(len(returns), size=(nobs // block, 1))
        rows = (starts + np.arange(block)).ravel() % len(returns)
        return returns[rows], factors[rows]

    def _overlapping(self, rng):
        """Return overlapping annual averages of independent real rows, with the same premia."""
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


def staggered_starts(nobs, nassets):
    """Return a T x N mask of the returns that are present.

    Ten assets have every date, and the others start up to three quarters of the way in.
    """
    starts = np.append(np.zeros(10), np.linspace(0.1, 0.75, nassets - 10)) * nobs
    return np.arange(nobs)[:, None] >= starts


def _with_share_of_alphas(returns, factors, share):
    alphas = np.linalg.lstsq(_with_ones(factors[:, :3]), returns, None)[0][0]
    return returns - (1 - share) * alphas


def _with_ones(factors):
    return np.column_stack([np.ones(len(factors)), factors])
