"""Do intervals cover, and tests hold their size, when portfolios start on different dates?

python -m benchmarks.simulations.unbalanced
"""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.designs import staggered_starts
from benchmarks.simulations.running import ALPHA, covers, holds

DRAWS = 1000
ASSETS = 25
ZERO_BETA = 0.002
PREMIA = [0.006, 0.004]
VOLATILITIES = [0.045, 0.03]
COVERAGE_TARGET = 0.9
SIZE_TARGET = 0.08


class Cell(NamedTuple):
    kind: str  # the length of this label is part of the seed
    nobs: int
    means: str
    weight: str = "ols"
    lags: int = 0


class Population(NamedTuple):
    betas: np.ndarray  # on two factors
    scales: np.ndarray  # the residuals' volatilities
    means: np.ndarray


def population_of(kind):
    rng = np.random.default_rng(0)
    betas = np.column_stack([rng.normal(1, 0.3, ASSETS), rng.normal(0.3, 0.5, ASSETS)])
    scales = rng.uniform(0.015, 0.035, ASSETS)
    errors = rng.normal(0, 0.002, ASSETS)
    if kind == "weak factor":
        betas[:, 1] *= 0.1
    means = ZERO_BETA + betas @ PREMIA
    if kind == "R2 = 0":
        design = np.column_stack([np.ones(ASSETS), betas])
        means = ZERO_BETA + errors - design @ np.linalg.lstsq(design, errors, rcond=None)[0]
    elif kind != "true":
        means = means + errors
    return Population(betas, scales, means)


def true_values(cell, population, present):
    """Return the coefficients that the cell's estimator aims at, and the population's R2."""
    betas, scales, means = population
    design = np.column_stack([np.ones(ASSETS), betas])
    root = 1 / scales if cell.weight == "wls" else np.ones(ASSETS)

    def regress(root_weights):
        return np.linalg.lstsq(design * root_weights[:, None], means * root_weights, rcond=None)[0]

    params = regress(root)
    spread = means - np.average(means, weights=root**2)
    rsquared = 1 - np.sum((root * (means - design @ params)) ** 2) / np.sum((root * spread) ** 2)
    if cell.means == "periods":  # it averages regressions on the assets that each period has
        params = np.mean([regress(root * is_present) for is_present in present], axis=0)
    return params, min(max(rsquared, 0), 1)


def draw_shocks(cell, rng):
    """Return t(6) shocks of unit variance. With lags, they follow a moving average."""
    shocks = rng.standard_t(6, (cell.nobs + 1, ASSETS + 4)) / 1.5**0.5
    if cell.lags:
        return (shocks[1:] + 0.3 * shocks[:-1]) / 1.09**0.5
    return shocks[1:]


def one_draw(cell, population, present, truth, rng):
    """Return the outcomes of one sample. Those that do not apply to it are left out."""
    params, rsquared = truth
    shocks = draw_shocks(cell, rng)
    factors = shocks[:, :2] * VOLATILITIES
    useless = shocks[:, 2:3] * 0.03
    common = shocks[:, 3:4]  # a fifth of each residual's variance
    noise = (0.8**0.5 * shocks[:, 4:] + 0.2**0.5 * common) * population.scales
    returns = np.where(present, population.means + factors @ population.betas.T + noise, np.nan)

    build = partial(fi.TwoPass, returns, missing="available", means=cell.means, weight=cell.weight)
    fit = build(factors).fit(maxlags=cell.lags)
    outcomes = {
        "premia": np.mean([covers(fit, params[term], term) for term in (1, 2)]),
        "zero-beta": covers(fit, params[0], 0),
    }
    if cell.means == "periods":
        return outcomes
    outcomes["R2"] = holds(*fit.r2_conf_int(), rsquared)
    outcomes["Fieller"] = params[2] in fit.conf_set("fieller")["x2"]
    if cell.kind == "true":
        outcomes["test"] = fit.r2_test(1).pvalue < ALPHA
        outcomes["Wald"] = fit.spec_test().pvalue < ALPHA
    elif cell.kind == "R2 = 0":
        outcomes["test"] = fit.r2_test(0).pvalue < ALPHA
    elif cell.kind == "wrong" and cell.weight == "ols":
        larger = build(np.hstack([factors, useless])).fit(maxlags=cell.lags)
        outcomes["test"] = fi.compare(fit, larger).pvalue < ALPHA
    return outcomes


def table_row(cell):
    warnings.simplefilter("ignore", fi.FactorinfWarning)
    population = population_of(cell.kind)
    present = staggered_starts(cell.nobs, ASSETS)
    truth = true_values(cell, population, present)
    rng = np.random.default_rng([cell.nobs, len(cell.kind), cell.lags])
    outcomes = [one_draw(cell, population, present, truth, rng) for _ in range(DRAWS)]
    rates = pd.DataFrame(outcomes, dtype=float).mean()
    row = [str(value) for value in cell]
    for name in ("zero-beta", "premia", "R2", "Fieller"):
        row.append(percent(rates[name], COVERAGE_TARGET) if name in rates else "")
    for name in ("test", "Wald"):
        row.append(percent(rates[name], 0, SIZE_TARGET) if name in rates else "")
    return row


def cells():
    for nobs in (120, 480):
        for kind in ("true", "wrong"):
            for means in ("adjusted", "own", "periods"):
                yield Cell(kind, nobs, means)
            yield Cell(kind, nobs, "adjusted", weight="wls")
            yield Cell(kind, nobs, "adjusted", lags=4)
        for kind in ("R2 = 0", "weak factor"):
            for means in ("adjusted", "own"):
                yield Cell(kind, nobs, means)


def main():
    rows = Parallel(-1)(delayed(table_row)(cell) for cell in cells())
    header = ["Model", "T", "means", "weight", "lags", "zero-beta", "premia", "R2", "Fieller"]
    write_table("size_unbalanced", [*header, "test", "Wald test"], rows)


if __name__ == "__main__":
    main()
