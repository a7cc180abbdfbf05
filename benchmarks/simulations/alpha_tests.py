"""The tests of many alphas: their size, where they fail, their power, and their cautions.

    python -m benchmarks.simulations.alpha_tests

It also measures the coverage of the interval for the alphas' squared Sharpe ratio. The real
residuals need French's files, in the folder that FACTORINF_TEST_DATA names.
"""

import os
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.running import ALPHA, holds, run_cells, summarise_cell

DRAWS = 1000
SIGN_DRAWS = 199  # the max test is exact with any number for which 5% of (draws + 1) is whole
NOBS = 60
NASSETS = 300
NFACTORS = 3
ERROR_SIZE = 0.05
SIZE_TARGET = (0.03, 0.07)
COVERAGE_TARGET = 0.93
TESTS = {"sum": "sum", "max": "max", "pesaran_yamagata": "Pesaran-Yamagata"}


@cache
def french_residuals():
    """Return the FF3 residuals of 148 portfolios: 25 by size and value and 49 industries, twice."""
    folder = Path(os.environ["FACTORINF_TEST_DATA"]) / "french"
    factors = fi.read_french(folder / "F-F_Research_Data_5_Factors_2x3.csv")
    blocks = [
        fi.read_french(folder / name, table)
        for name in ("25_Portfolios_5x5.csv", "49_Industry_Portfolios_CSV.zip")
        for table in (0, 1)  # value-weighted and equal-weighted
    ]
    returns = pd.concat(blocks, axis=1, ignore_index=True).sub(factors["RF"], axis=0).dropna()
    fit = fi.FactorRegression(returns, factors.loc[returns.index].iloc[:, :NFACTORS]).fit()
    return fit.resid.to_numpy()


def normal(rng, shape):
    return ERROR_SIZE * rng.normal(size=shape)


def omitted_factor(rng, shape):
    """Return normal errors, of whose variance a common factor makes up about a third."""
    loadings = rng.normal(0.5, 0.5, shape[1])
    return normal(rng, shape) + np.outer(normal(rng, shape[0]), loadings)


def real_residuals(rng, shape, consecutive=False):
    """Return months of real residuals. Each further 148 assets take other random months."""
    residuals = french_residuals()
    nobs, nassets = shape
    blocks = []
    for _ in range(0, nassets, residuals.shape[1]):
        if consecutive:
            rows = (rng.integers(len(residuals)) + np.arange(nobs)) % len(residuals)
        else:
            rows = rng.integers(len(residuals), size=nobs)
        blocks.append(residuals[rows][:, rng.permutation(residuals.shape[1])])
    return np.hstack(blocks)[:, :nassets]


def independent_t(rng, shape):
    return ERROR_SIZE * rng.standard_t(5, shape)


def common_t(rng, shape):
    """Return multivariate t(5) errors, whose size in a period is common to all the assets."""
    return normal(rng, shape) / np.sqrt(rng.chisquare(5, (shape[0], 1)) / 5)


def skewed(rng, shape, skewness):
    """Return standardised gamma errors."""
    gamma_shape = 4 / skewness**2
    return ERROR_SIZE * (rng.gamma(gamma_shape, size=shape) - gamma_shape) / np.sqrt(gamma_shape)


def autocorrelated(rng, shape, rho):
    return signal.lfilter([1], [1, -rho], normal(rng, shape), axis=0)


ERRORS = {
    "normal": normal,
    "an omitted factor": omitted_factor,
    "real residuals": real_residuals,
    "t(5), independent": independent_t,
    "t(5), common scale": common_t,
    "skewness 0.5": partial(skewed, skewness=0.5),
    "skewness 1.75": partial(skewed, skewness=1.75),
    "autocorrelation 0.03": partial(autocorrelated, rho=0.03),
    "autocorrelation 0.1": partial(autocorrelated, rho=0.1),
    "real residuals, in runs": partial(real_residuals, consecutive=True),
}
# The errors, T and N.
SIZE_CELLS = [
    *((errors, NOBS, NASSETS) for errors in ERRORS),
    ("normal", 24, 5),
    ("normal", 600, 25),
    ("real residuals", 600, 25),
    ("skewness 1.75", 600, 25),
    ("autocorrelation 0.1", 600, 25),
]
# How many alphas are not 0, and their size over the errors' standard deviation.
ALTERNATIVES = {"2 large": (2, 0.5), "300 small": (NASSETS, 0.055)}
# The errors, T, N and the true squared Sharpe ratio of the alphas.
INTERVAL_CELLS = [
    ("normal", 60, 25, 0.1),
    ("normal", 600, 25, 0.0),
    ("normal", 600, 25, 0.02),
    ("normal", 600, 25, 0.1),
    ("real residuals", 600, 25, 0.1),
    ("t(5), common scale", 600, 25, 0.1),
    ("autocorrelation 0.1", 600, 25, 0.1),
]


def fitted(rng, errors, alphas=0.0):
    """Return the regressions of returns with these errors and alphas on normal factors."""
    nobs, nassets = errors.shape
    factors = rng.normal(0.005, 0.04, (nobs, NFACTORS))
    betas = rng.normal(0.7, 0.4, (NFACTORS, nassets))
    return fi.FactorRegression(alphas + factors @ betas + errors, factors).fit()


def rejections(fit, rng):
    """Return whether each test rejects, and whether each caution is printed."""
    tests = {method: fit.alpha_test(method, reps=SIGN_DRAWS, seed=rng) for method in TESTS}
    notes = " ".join(tests["sum"].notes)
    outcomes = {method: test.pvalue <= ALPHA for method, test in tests.items()}
    return outcomes | {"skewed": "are skewed" in notes, "serial": "serially correlated" in notes}


def quietly_summarised(replication, cell):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fi.FactorinfWarning)
        return summarise_cell(replication, DRAWS, cell)


def size_row(cell):
    errors, nobs, nassets = cell

    def replication(rng):
        fit = fitted(rng, ERRORS[errors](rng, (nobs, nassets)))
        return rejections(fit, rng) | {"fdr": fit.alpha_pvalues("fdr").min() <= ALPHA}

    rates = quietly_summarised(replication, cell)
    sizes = [percent(rates[method], *SIZE_TARGET) for method in [*TESTS, "fdr"]]
    return [*cell, *sizes, percent(rates["skewed"]), percent(rates["serial"])]


def power_row(cell):
    errors, alternative = cell
    count, size = ALTERNATIVES[alternative]

    def replication(rng):
        alphas = np.zeros(NASSETS)
        alphas[:count] = size * ERROR_SIZE * rng.choice([-1, 1], count)
        fit = fitted(rng, ERRORS[errors](rng, (NOBS, NASSETS)), alphas)
        is_called = fit.alpha_pvalues("stepdown", reps=SIGN_DRAWS, seed=rng) <= ALPHA
        return rejections(fit, rng) | {"false call": is_called[alphas == 0].any()}

    rates = quietly_summarised(replication, cell)
    false_calls = percent(rates["false call"], high=SIZE_TARGET[1]) if count < NASSETS else ""
    return [*cell, *(percent(rates[method]) for method in TESTS), false_calls]


def errors_and_covariance(errors, nassets):
    """Return a function that draws errors, and their true covariance matrix."""
    if errors == "real residuals":
        residuals = french_residuals()[:, :nassets]
        covariance = residuals.T @ residuals / len(residuals)
        return lambda rng, shape: rng.choice(residuals, shape[0]), covariance
    inflation = {"normal": 1, "t(5), common scale": 5 / 3, "autocorrelation 0.1": 1 / (1 - 0.1**2)}
    return ERRORS[errors], inflation[errors] * ERROR_SIZE**2 * np.eye(nassets)


def interval_row(cell):
    errors, nobs, nassets, sharpe2 = cell
    draw, covariance = errors_and_covariance(errors, nassets)
    alphas = np.linalg.cholesky(covariance) @ np.full(nassets, np.sqrt(sharpe2 / nassets))

    def replication(rng):
        statistics = fitted(rng, draw(rng, (nobs, nassets)), alphas).alpha_statistics()
        lower, upper = statistics[["sharpe2_lower", "sharpe2_upper"]]
        return {"covers": holds(lower, upper, sharpe2), "length": upper - lower}

    outcomes = quietly_summarised(replication, cell)
    return [*cell, percent(outcomes["covers"], COVERAGE_TARGET), f"{outcomes['length']:.3f}"]


def main():
    header = ["errors", "T", "N", *TESTS.values(), "any by fdr", "says skewed", "says serial"]
    write_table("size_alphas", header, run_cells(size_row, SIZE_CELLS))

    cells = [(errors, name) for errors in ("normal", "an omitted factor") for name in ALTERNATIVES]
    header = ["errors", "alphas", *TESTS.values(), "step-down calls a zero alpha"]
    write_table("size_alphas_power", header, run_cells(power_row, cells))

    header = ["errors", "T", "N", "true value", "coverage", "median length"]
    write_table("size_alphas_interval", header, run_cells(interval_row, INTERVAL_CELLS))


if __name__ == "__main__":
    main()
