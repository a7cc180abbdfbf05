"""Coverage and size with portfolios that have their own dates.

python -m benchmarks.simulations.unbalanced
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import factorinf as fi
from benchmarks.reporting import covers, percent, write_table

REPS, ASSETS = 1000, 25
ZERO_BETA, PREMIUM, VOLATILITY = 0.002, 0.006, 0.045


def population(kind):
    """Betas on two factors, residual volatilities, and mean returns."""
    rng = np.random.default_rng(0)
    betas = np.column_stack([rng.normal(1, 0.3, ASSETS), rng.normal(0.3, 0.5, ASSETS)])
    scales, errors = rng.uniform(0.015, 0.035, ASSETS), rng.normal(0, 0.002, ASSETS)
    if kind == "weak factor":
        betas[:, 1] *= 0.1
    means = ZERO_BETA + betas @ [PREMIUM, 0.004]
    if kind == "R2 = 0":
        design = np.column_stack([np.ones(ASSETS), betas])
        means = ZERO_BETA + errors - design @ np.linalg.lstsq(design, errors, rcond=None)[0]
    elif kind != "true":
        means = means + errors
    return betas, scales, means


def targets(kind, weight, present):
    """The premia and R2 of the population; and the premia that "periods" averages."""
    betas, scales, means = population(kind)
    design, root = (
        np.column_stack([np.ones(ASSETS), betas]),
        1 / scales if weight == "wls" else np.ones(ASSETS),
    )

    def solved(own):
        return np.linalg.lstsq(design * own[:, None], means * own, rcond=None)[0]

    params, spread = solved(root), means - np.average(means, weights=root**2)
    rsquared = 1 - np.sum((root * (means - design @ params)) ** 2) / np.sum((root * spread) ** 2)
    return (
        params,
        min(max(rsquared, 0), 1),
        np.mean([solved(root * own) for own in present], axis=0),
    )


def portfolio_cell(kind, nobs, means, weight, lags):
    warnings.simplefilter("ignore", fi.FactorinfWarning)
    (betas, scales, mean), rng = population(kind), np.random.default_rng([nobs, len(kind), lags])
    # Ten assets have every date, and the others start up to three quarters of the way in.
    starts = np.concatenate([np.zeros(10), np.linspace(0.1, 0.75, ASSETS - 10)]) * nobs
    present = np.arange(nobs)[:, None] >= starts
    params, rsquared, by_period = targets(kind, weight, present)
    rows = []
    for _ in range(REPS):
        shocks = rng.standard_t(6, (nobs + 1, ASSETS + 4)) / 1.5**0.5
        # With lags, everything follows a moving average with the same variance.
        shocks = (shocks[1:] + 0.3 * shocks[:-1]) / 1.09**0.5 if lags else shocks[1:]
        factors, useless = shocks[:, :2] * [VOLATILITY, 0.03], shocks[:, 2:3] * 0.03
        noise = (0.8**0.5 * shocks[:, 4:] + 0.2**0.5 * shocks[:, 3:4]) * scales
        returns = np.where(present, mean + factors @ betas.T + noise, np.nan)
        build = partial(fi.TwoPass, returns, missing="available", means=means, weight=weight)
        fit, truth = build(factors).fit(maxlags=lags), by_period if means == "periods" else params
        row = {"premia": np.mean([covers(fit, truth[term], term) for term in (1, 2)])}
        row["zero-beta"] = covers(fit, truth[0], 0)
        if means != "periods":
            low, high = fit.r2_conf_int()
            sets = fit.conf_set("fieller")
            row |= {"R2": low - 1e-9 <= rsquared <= high + 1e-9, "Fieller": truth[2] in sets["x2"]}
        if kind == "true" and means != "periods":
            row |= {"test": fit.r2_test(1).pvalue < 0.05, "Wald": fit.spec_test().pvalue < 0.05}
        elif kind == "R2 = 0" and means != "periods":
            row["test"] = fit.r2_test(0).pvalue < 0.05
        elif kind == "wrong" and means != "periods" and weight == "ols":
            larger = build(np.hstack([factors, useless])).fit(maxlags=lags)
            row["test"] = fi.compare(fit, larger).pvalue < 0.05
        rows.append(row)
    rates = pd.DataFrame(rows, dtype=float).mean()
    cells = [
        percent(rates[k], 0.9) if k in rates else ""
        for k in ("zero-beta", "premia", "R2", "Fieller")
    ]
    cells += [percent(rates[k], 0, 0.08) if k in rates else "" for k in ("test", "Wald")]
    return [kind, str(nobs), means, weight, str(lags), *cells]


def portfolio_cells():
    for nobs in (120, 480):
        for kind in ("true", "wrong"):
            yield from ((kind, nobs, means, "ols", 0) for means in ("adjusted", "own", "periods"))
            yield from ((kind, nobs, "adjusted", *own) for own in (("wls", 0), ("ols", 4)))
        for kind in ("R2 = 0", "weak factor"):
            yield from ((kind, nobs, means, "ols", 0) for means in ("adjusted", "own"))


def main():
    run = Parallel(-1)
    header = ["Model", "T", "means", "weight", "lags", "zero-beta", "premia", "R2", "Fieller"]
    rows = run(delayed(portfolio_cell)(*cell) for cell in portfolio_cells())
    write_table("size_unbalanced", [*header, "test", "Wald test"], rows)


if __name__ == "__main__":
    main()
