"""The size study's samples: the built-in French data, with its alphas and its factors weakened.

A design's population is a table of rows, so its true values are the package's estimates on that
table. Samples are drawn with the table's moments, or from its rows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from populations import FF3, french

from factorinf.resampling.errors import ErrorLaw

NAMES = ("mkt", "smb", "hml", "mom", "weak", "useless")
FACTORS = {"strong": FF3, "weak": ("mkt", "smb", "weak"), "useless": (*FF3, "useless")}
# The share of the alphas that is kept, and the factors.
CASES = {"true": (0, FF3), "wrong": (1, FF3), "useless": (1, FACTORS["useless"])}
# The weak factor is hml plus noise, so a model is as true with it as with hml.
WEAK_CORRELATION = 0.15
BLOCK = 12
LAWS = {"normal": ErrorLaw(), "t": ErrorLaw("t", 5), "garch": ErrorLaw("garch")}


@dataclass(frozen=True)
class Sample:
    returns: np.ndarray
    factors: np.ndarray

    def on(self, names):
        """The returns, and the named factors."""
        return self.returns, self.factors[:, [NAMES.index(name) for name in names]]


@dataclass(frozen=True)
class Design:
    """``share`` scales the three-factor alphas: at 0 that model is true."""

    nobs: int
    nassets: int
    share: float
    errors: str

    @cached_property
    def _rows(self):
        returns, factors = (table.to_numpy() for table in french(min(self.nassets, 30)))
        if self.nassets > 30:  # narrow mixes of the portfolios, each with noise of its own
            rng = np.random.default_rng(0)
            returns = returns @ rng.dirichlet(np.full(30, 0.05), self.nassets).T
            returns += rng.normal(0, 0.03, returns.shape)
        alphas = np.linalg.lstsq(_with_ones(factors[:, :3]), returns, None)[0][0]
        return returns - (1 - self.share) * alphas, factors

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
        return Sample(returns, np.column_stack([factors, weak, noise[:, 1]]))

    @cached_property
    def population(self):
        """The rows, with noise that is exactly uncorrelated with them."""
        returns, factors = self._rows
        raw = np.random.default_rng(0).normal(size=(len(returns), 2))
        basis = np.linalg.qr(np.column_stack([_with_ones(factors), returns, raw]))[0]
        return self._with_noise(returns, factors, basis[:, -2:] * np.sqrt(len(returns)))

    def draw(self, rng):
        if self.errors in LAWS:
            means, coefficients, factor_root, residual_root = self._regression
            factors = means + rng.standard_normal((self.nobs, len(means))) @ factor_root
            shocks = LAWS[self.errors].draw(rng, 1, (self.nobs, self.nassets))[0]
            returns = _with_ones(factors) @ coefficients + shocks @ residual_root
        else:
            size, total = {"rows": 1, "blocks": BLOCK}[self.errors], len(self._rows[0])
            starts = rng.integers(total, size=(self.nobs // size, 1))
            returns, factors = (
                own[(starts + np.arange(size)).ravel() % total] for own in self._rows
            )
        return self._with_noise(returns, factors, rng.standard_normal((self.nobs, 2)))


def _with_ones(factors):
    return np.column_stack([np.ones(len(factors)), factors])
