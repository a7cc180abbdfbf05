"""Coverage and size with individual stocks, with and without common factors in their residuals.

python -m benchmarks.simulations.stocks
"""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.running import ALPHA

STOCKS = 1000
INDUSTRIES = 50
ZERO_BETA = 0.002
PREMIUM = 0.006
VOLATILITY = 0.045
OMITTED_VOLATILITY = 0.03
OMITTED_PREMIUM = 0.004
DRAWS = {24: 1000, 60: 1000, 360: 500}  # by the number of periods
COVERAGE_TARGET = (0.92, 0.98)
SIZE_TARGET = 0.08

# A design is a label that lists its features. The length of the label is part of its seed.
BASIC = ["skewed", "variance moves with the market", "gaps", "industries", "all four"]
HARDER = [
    "wrong model",
    "industries, without groups=",
    "serial correlation",
    "moving betas",
    "delisting after losses",
    "useless second factor",
]
COMMON = [
    "common, loadings unrelated to betas",
    "common",
    "common, gaps",
    "common, three factors",
    "common, industries",
    "common, all four",
    "common, useless second factor",
    "common, priced, loadings unrelated to betas",
]
# The designs in which the other corrections are tried too, at T = 60.
WITH_RIVALS = ["skewed", "variance moves with the market", "all four", "common"]


class Panel(NamedTuple):
    returns: np.ndarray
    factors: np.ndarray  # the market is first, and its mean is its premium
    groups: np.ndarray | None


def omitted_part(rng, design, nobs, betas):
    """Return what omitted factors add to the returns: one for each row of ``betas``."""
    loadings = rng.normal(size=betas.shape)
    if "unrelated" not in design:
        standardised = (betas - betas.mean(axis=1, keepdims=True)) / 0.5
        loadings = 0.5 * standardised + 0.75**0.5 * loadings  # a correlation of 0.5
    premium = OMITTED_PREMIUM if "priced" in design else 0
    return rng.normal(premium, OMITTED_VOLATILITY, (nobs, len(betas))) @ loadings


def stock_panel(rng, design, nobs):
    """Return one sample with the features that the design's label names."""

    def has(feature):
        return feature in design or ("all four" in design and feature in BASIC)

    market = rng.normal(PREMIUM, VOLATILITY, (nobs, 1))
    betas = rng.normal(1, 0.5, STOCKS)
    groups = np.arange(STOCKS) % INDUSTRIES
    shape = nobs, STOCKS
    noise = (rng.gamma(2, size=shape) - 2) / 2**0.5 if has("skewed") else rng.normal(size=shape)
    if has("industries"):
        noise = 0.9**0.5 * noise + 0.1**0.5 * rng.normal(size=(nobs, INDUSTRIES))[:, groups]
    if has("serial correlation"):  # as from bid-ask bounce
        noise = noise - 0.1 * np.roll(noise, 1, axis=0)
    volatility = 1.0
    if has("variance moves with the market"):
        volatility = np.sqrt(0.5 + 0.5 * ((market - PREMIUM) / VOLATILITY) ** 2)
    if has("moving betas"):  # each drifts by 0.3 or so in five years
        betas = betas + np.cumsum(rng.normal(0, 0.3 / 60**0.5, shape), axis=0)
    returns = ZERO_BETA + betas * market + volatility * noise * rng.uniform(0.06, 0.14, STOCKS)
    factors = market
    if has("three factors"):
        more_factors = rng.normal(PREMIUM, VOLATILITY, (nobs, 2))
        more_betas = rng.normal(0.3, 0.5, (2, STOCKS))
        returns += more_factors @ more_betas
        factors = np.hstack([market, more_factors])
        betas = np.vstack([betas, more_betas])
    if has("common"):
        returns += volatility * omitted_part(rng, design, nobs, np.atleast_2d(betas))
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
        factors = np.column_stack([market, rng.normal(0, 0.02, nobs)])
    if not has("industries") or "without" in design:
        groups = None
    return Panel(returns, factors, groups)


def half_length(fit):
    """Return half the length of the market premium's 95% interval, faster than ``conf_int``."""
    return special.stdtrit(fit.df_resid, 0.975) * fit.bse.iloc[1]


def covers(fit, premium):
    return abs(fit.params.iloc[1] - premium) <= half_length(fit)


def one_draw(rng, design, nobs):
    """Return the outcomes of one sample. Those that do not apply to it are left out."""
    returns, factors, groups = stock_panel(rng, design, nobs)
    build = partial(fi.StockPremia, returns, factors, groups=groups, min_obs=min(24, nobs // 2))
    model = build()
    realised = factors.mean(axis=0)
    fit = model.fit("ex_post")
    independent = model.fit("ex_post", common_factors=False)
    outcomes = {
        "ex ante": covers(model.fit(), PREMIUM),
        "ex ante, independent": covers(model.fit(common_factors=False), PREMIUM),
        "ex post": covers(fit, realised[0]),
        "ex post, independent": covers(independent, realised[0]),
        "length": half_length(fit) / half_length(independent),
        "weak": fit.shrinkage < 1,
    }
    if fit.shrinkage == 1:
        outcomes["test"] = fit.spec_test().pvalue < ALPHA
    if "three factors" in design:
        true_premia = np.eye(4)[1:], realised
        outcomes["Wald"] = fit.wald_test(true_premia).pvalue < ALPHA
        outcomes["Wald, independent"] = independent.wald_test(true_premia).pvalue < ALPHA
    if design in WITH_RIVALS and nobs == 60:
        outcomes["Shanken's"] = covers(build(correction="shanken").fit("ex_post"), realised[0])
        outcomes["uncorrected"] = covers(build(correction=None).fit("ex_post"), realised[0])
    return outcomes


def run_cell(design, nobs):
    """Return the rate of each outcome, and the median ratio of lengths."""
    warnings.simplefilter("ignore", fi.FactorinfWarning)
    rng = np.random.default_rng([nobs, len(design)])
    draws = pd.DataFrame([one_draw(rng, design, nobs) for _ in range(DRAWS[nobs])], dtype=float)
    return {**draws.mean(), "length": draws["length"].median()}


def coverage_row(design, nobs, rates):
    if rates["weak"] > 0.5:  # the test is not run on weak fits, which are most of these
        test = ""
    else:
        is_power = "wrong" in design or "priced" in design
        test = percent(rates["test"], 0, 1 if is_power else SIZE_TARGET)
    coverage = [
        percent(rates["ex ante"], *COVERAGE_TARGET),
        percent(rates["ex ante, independent"]),
        percent(rates["ex post"], *COVERAGE_TARGET),
        percent(rates["ex post, independent"]),
    ]
    return [design, str(nobs), *coverage, f"{rates['length']:.2f}", test, percent(rates["weak"])]


def main():
    cells = [(design, nobs) for design in BASIC + HARDER + COMMON for nobs in DRAWS]
    results = dict(zip(cells, Parallel(-1)(delayed(run_cell)(*cell) for cell in cells)))

    header = ["Design", "T", "ex ante", "(independent)", "ex post", "(independent)", "length"]
    rows = [coverage_row(*key, rates) for key, rates in results.items()]
    write_table("size_stocks", [*header, "test", "weak"], rows)

    rows = [
        [str(nobs), percent(rates["Wald"], 0, SIZE_TARGET), percent(rates["Wald, independent"])]
        for (_, nobs), rates in results.items()
        if "Wald" in rates
    ]
    write_table("size_stocks_wald", ["T", "Wald test", "(independent)"], rows)

    rows = [
        [design, *(percent(rates[name]) for name in ("ex post", "Shanken's", "uncorrected"))]
        for (design, _), rates in results.items()
        if "uncorrected" in rates
    ]
    write_table(
        "size_stocks_corrections", ["Design", "leave-one-out", "Shanken's", "uncorrected"], rows
    )


if __name__ == "__main__":
    main()
