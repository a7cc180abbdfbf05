"""Coverage and size with individual stocks, and with portfolios that have their own dates.

python benchmarks/size_gaps.py
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from reporting import covers, percent, write_table

import factorinf as fi

REPS, STOCKS, INDUSTRIES = 1000, 1000, 50
ZERO_BETA, PREMIUM, VOLATILITY = 0.002, 0.006, 0.045
COVERED = partial(percent, low=0.92, high=0.98)
REQUIRED = ["skewed", "variance moves with the market", "gaps", "industries", "all four"]
OTHERS = ["wrong model", "industries, without groups=", "serial correlation", "moving betas"]
OTHERS += ["delisting after losses", "useless second factor"]


def stock_panel(rng, design, nobs):
    """Returns, factors and groups. The market's mean is its premium."""

    def has(feature):
        return feature in design or (design == "all four" and feature in REQUIRED)

    market = rng.normal(PREMIUM, VOLATILITY, (nobs, 1))
    betas, groups = rng.normal(1, 0.5, STOCKS), np.arange(STOCKS) % INDUSTRIES
    shape = nobs, STOCKS
    noise = (rng.gamma(2, size=shape) - 2) / 2**0.5 if has("skewed") else rng.normal(size=shape)
    if has("industries"):
        noise = 0.9**0.5 * noise + 0.1**0.5 * rng.normal(size=(nobs, INDUSTRIES))[:, groups]
    if has("serial correlation"):  # as from bid-ask bounce
        noise = noise - 0.1 * np.roll(noise, 1, axis=0)
    if has("variance moves with the market"):
        noise *= np.sqrt(0.5 + 0.5 * ((market - PREMIUM) / VOLATILITY) ** 2)
    if has("moving betas"):  # each drifts by 0.3 or so in five years
        betas = betas + np.cumsum(rng.normal(0, 0.3 / 60**0.5, shape), axis=0)
    returns = ZERO_BETA + betas * market + noise * rng.uniform(0.06, 0.14, STOCKS)
    if has("wrong model"):
        returns += rng.normal(0, 0.005, STOCKS)
    if has("gaps"):
        lives = rng.integers(nobs // 2, nobs + 1, STOCKS)
        ages = np.arange(nobs)[:, None] - rng.integers(0, nobs - lives + 1)
        returns[(ages < 0) | (ages >= lives) | (rng.random(shape) < 0.03)] = np.nan
    if has("delisting after losses"):  # a stock goes once it has lost 70%
        lost = np.minimum.accumulate(np.cumprod(1 + returns, axis=0), axis=0) < 0.3
        returns[1:][lost[:-1]] = np.nan
    if has("useless second factor"):
        market = np.column_stack([market, rng.normal(0, 0.02, nobs)])
    return returns, market, groups if has("industries") and "without" not in design else None


def stock_cell(design, nobs):
    warnings.simplefilter("ignore", fi.FactorinfWarning)
    rng, rows = np.random.default_rng([nobs, len(design)]), []
    for _ in range(REPS if nobs < 100 else REPS // 2):
        returns, factors, groups = stock_panel(rng, design, nobs)
        build = partial(fi.StockPremia, returns, factors, groups=groups, min_obs=min(24, nobs // 2))
        model, realised = build(), factors[:, 0].mean()
        fit = model.fit("ex_post")
        rivals = (build(correction=own).fit("ex_post") for own in ("shanken", None))
        covered = [
            covers(model.fit(), PREMIUM, 1),
            *(covers(own, realised, 1) for own in (fit, *rivals)),
        ]
        weak = fit.shrinkage < 1
        rows.append([*covered, np.nan if weak else fit.spec_test().pvalue < 0.05, weak])
    *covered, rejected, weak = pd.DataFrame(rows, dtype=float).mean()
    rejected = "" if weak > 0.5 else percent(rejected, 0, 1 if "wrong" in design else 0.08)
    cells = [*map(COVERED, covered[:2]), *map(percent, covered[2:])]
    return [design, str(nobs), *cells, rejected, percent(weak)]


ASSETS = 25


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
    cells = [(design, nobs) for design in REQUIRED + OTHERS for nobs in (24, 60, 360)]
    header = ["Design", "T", "ex ante", "ex post", "Shanken's", "uncorrected", "test", "weak"]
    write_table("size_stocks", header, run(delayed(stock_cell)(*cell) for cell in cells))
    header = ["Model", "T", "means", "weight", "lags", "zero-beta", "premia", "R2", "Fieller"]
    rows = run(delayed(portfolio_cell)(*cell) for cell in portfolio_cells())
    write_table("size_unbalanced", [*header, "test", "Wald test"], rows)


if __name__ == "__main__":
    main()
