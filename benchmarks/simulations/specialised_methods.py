"""Do the methods beyond the two-pass regression cover, and hold their size?

There is a study each for GMM with lags, the three passes, double selection, penalised premia, the
robust rank test, the Sharpe-ratio tests and the kernels.

    python -m benchmarks.simulations.specialised_methods [STUDY ...]
"""

import sys
import warnings
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.designs import CASES, NAMES, Design
from benchmarks.simulations.populations import FF3, french
from benchmarks.simulations.running import ALPHA, averages, covers
from factorinf.inference.interfaces import column_of

BOOTSTRAP_DRAWS = 39
BURN_IN = 50  # periods that are dropped, so that an AR(1) forgets its start


def three_passes(nobs, nassets, case):
    """Record coverage for hml plus noise, or for noise, when three real factors are latent."""
    real = french(12)[1][list(FF3)].to_numpy()
    mean = real.mean(axis=0)
    covariance = np.cov(real.T, bias=True)
    share = 0.0 if case == "useless" else 1.0
    true_premium = share * mean[2]
    alpha_spread = 0.0 if case == "true" else 0.002

    def replication(rng):
        betas = rng.normal([1, 0.5, 0.3], [0.2, 0.5, 0.5], (nassets, 3))
        alphas = rng.normal(0, alpha_spread, nassets)
        factors = rng.choice(real, nobs)
        returns = alphas + factors @ betas.T + rng.normal(0, 0.02, (nobs, nassets))
        named = share * factors[:, 2] + rng.normal(0, 0.02, nobs)
        # The three passes, applied to the population moments of these assets.
        sizes, axes = np.linalg.eigh(betas @ covariance @ betas.T + 0.02**2 * np.eye(nassets))
        design = np.column_stack([np.ones(nassets), axes[:, -3:] * sizes[-3:]])
        prices = np.linalg.lstsq(design, alphas + betas @ mean, None)[0][1:]
        assets_premium = share * covariance[2] @ betas.T @ axes[:, -3:] @ prices
        model = fi.ThreePass(returns, named, components=3)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fi.FactorinfWarning)
            authors = model.fit()
            misspec = model.fit("misspec")
            chosen = fi.ThreePass(returns, named, components="auto").fit()
            many = fi.ThreePass(returns, named, components=8).fit()
        return {
            "authors: the true premium": covers(authors, true_premium),
            "authors, automatic components: the true premium": covers(chosen, true_premium),
            "authors, 8 components: the true premium": covers(many, true_premium),
            "authors: the zero-beta rate": covers(authors, 0, 0),
            "misspec: the true premium": covers(misspec, true_premium),
            "misspec: these assets' premium": covers(misspec, assets_premium),
        }

    return replication


def selection(nobs, nassets, case):
    """Record coverage for momentum, or for noise, beside three factors and ten of noise."""
    share, _ = CASES[case]
    design = Design(nobs, nassets, share, "rows")
    new = "useless" if case == "useless" else "mom"
    whole = fi.TwoPass(*design.population.on((*FF3, "mom")), betas="covariance").fit()
    price = whole.params.iloc[-1] if new == "mom" else 0.0

    def replication(rng):
        sample = design.draw(rng)
        old = np.hstack([sample.on(FF3)[1], rng.normal(0, 0.03, (nobs, 10))])
        data = {"returns": sample.returns, "new": sample.factors[:, NAMES.index(new)], "old": old}
        fit = fi.double_selection("returns ~ new", data, "old", rng)
        authors = fit.get_robustcov_results("authors")
        return {"misspec": covers(fit, price), "authors": covers(authors, price)}

    return replication


def penalised(nobs, nassets, case):
    """Record whether the last factor's premium is covered, and whether the penalty keeps it."""
    share, names = CASES[case]
    design = Design(nobs, nassets, share, "rows")

    def fit(sample, **options):
        returns, factors = sample.on(names)
        return fi.tradable_premia("r ~ f", {"r": returns, "f": factors}, **options)

    premium = fit(design.population).params.iloc[-1]

    def replication(rng):
        sample = design.draw(rng)
        chosen = fit(sample, penalty="cv")
        return {
            "no penalty: covers": covers(fit(sample), premium),
            "cv: covers": covers(chosen, premium),
            "cv: keeps the factor": chosen.params.iloc[-1] != 0,
        }

    return replication


def rank(nobs, nassets, case):
    """Record the verdicts of the rank tests.

    The useless factor's variance moves with the residuals', which the plain test ignores.
    """
    share, names = CASES[case]
    design = Design(nobs, nassets, share, "rows")

    def replication(rng):
        returns, factors = design.draw(rng).on(names)
        if case == "useless":
            factors[:, -1] *= np.sqrt(returns.std(axis=1))
        fit = fi.TwoPass(returns, factors).fit()
        bootstrapped = fit.rank_test(robust=True, bootstrap=BOOTSTRAP_DRAWS, seed=rng)
        return {
            "plain F form rejects": fit.rank_test(dist="f").pvalue <= ALPHA,
            "the summary has no doubt": not column_of(fit).doubts(),
            "robust rejects": fit.rank_test(robust=True).pvalue <= ALPHA,
            "robust F form rejects": fit.rank_test(robust=True, dist="f").pvalue <= ALPHA,
            "robust bootstrap rejects": bootstrapped.pvalue <= ALPHA,
            "estimate_rank is right": fit.estimate_rank(bootstrap=BOOTSTRAP_DRAWS, seed=rng) == 4,
        }

    return replication


def sharpe(nobs, nassets, case):
    """Record whether each Sharpe-ratio test rejects its true null.

    The added factor is momentum, with its price taken away, or noise.
    """
    share, _ = CASES[case]
    design = Design(nobs, nassets, share, "rows")
    returns, factors = design.population.on((*FF3, "mom"))
    sdf = fi.LinearSDF(returns, factors, payoff="excess").fit()
    shift = sdf.params.iloc[-1] * np.cov(returns.T, factors[:, 3], bias=True)[-1, :-1]
    alpha = fi.FactorRegression(factors[:, 3], factors[:, :3]).fit().alphas.item()
    four_means = np.append(factors.mean(axis=0)[:3], factors[:, 3].mean() - alpha)

    def replication(rng):
        sample = design.draw(rng)
        returns, three = sample.on(FF3)
        _, noise = sample.on(["useless"])
        # "idle" has a Sharpe ratio of 0, and on "assets" the fourth factor has no price.
        if case == "useless":
            four = np.hstack([three, noise])
            idle = noise
            assets = returns
            signal = 0.0
        else:
            _, momentum = sample.on(["mom"])
            four = np.hstack([three, momentum - alpha])
            idle = four - four_means
            assets = returns + shift
            signal = three[:, 2]
        copies = [
            np.column_stack([three[:, 0], signal + error])
            for error in rng.normal(0, 0.02, (2, nobs))
        ]
        tests = {
            "one model": fi.sharpe_test(idle),
            "one model, small_sample": fi.sharpe_test(idle, small_sample=True),
            "nested": fi.sharpe_test(three, four),
            "nested, small_sample": fi.sharpe_test(three, four, small_sample=True),
            "mimicking, one useless factor": fi.sharpe_test(noise, assets=returns),
            "mimicking, nested": fi.sharpe_test(three, four, assets=assets),
            "mimicking, non-nested": fi.sharpe_test(*copies, assets=returns),
        }
        return {name: test.pvalue <= ALPHA for name, test in tests.items()}

    return replication


KERNELS = {
    "no lags": {},
    "Bartlett": {"maxlags": "auto"},
    "Bartlett, prewhitened": {"maxlags": "auto", "prewhiten": True},
    "qs": {"kernel": "qs"},
    "qs, prewhitened": {"kernel": "qs", "prewhiten": True},
    "cosine": {"kernel": "cosine"},
}


def kernels(nobs, nassets, case):
    """Record each kernel's coverage and size, with AR(1) factors (0.7) and errors (0.3)."""
    betas = np.linspace(0.2, 1.8, nassets)
    alphas = np.cos(np.arange(nassets) ** 2)
    design = np.column_stack([np.ones(nassets), betas])
    alphas = (alphas - design @ np.linalg.lstsq(design, alphas, None)[0]) * 0.2
    if case == "true":
        alphas = np.zeros(nassets)
    nfactors = 2 if case == "useless" else 1
    last_premium = 0.0 if case == "useless" else 0.2

    def replication(rng):
        factors = lfilter([0.7], [1, -0.7], rng.normal(size=(nobs + BURN_IN, 2)), 0)[BURN_IN:]
        errors = lfilter([1], [1, -0.3], rng.normal(size=(nobs, nassets)), 0)
        returns = alphas + np.outer(0.2 + factors[:, 0], betas) + errors
        outcomes = {}
        model = fi.TwoPass(returns, factors[:, :nfactors])
        for name, options in KERNELS.items():
            fit = model.fit(**options)
            outcomes[f"{name}: covers"] = covers(fit, last_premium)
            with suppress(fi.UnavailableError):  # an autoregression of many series can explode
                outcomes[f"{name}: R2 = 1 is rejected"] = fit.r2_test(1).pvalue <= ALPHA
                outcomes[f"{name}: spec_test rejects"] = fit.spec_test().pvalue <= ALPHA
        return outcomes

    return replication


def gmm_with_lags(nobs, nassets, case):
    """Record whether the J test rejects, with lags that the data do not need."""
    share, names = CASES[case]
    design = Design(nobs, nassets, share, "rows")

    def replication(rng):
        model = fi.GMM(*design.draw(rng).on(names), form="sdf", payoff="excess")
        outcomes = {}
        for lags in (2, 6):
            fit = model.fit(maxlags=lags)
            outcomes[f"{lags} lags: J rejects"] = fit.j_test(dist="chi2").pvalue <= ALPHA
            outcomes[f"{lags} lags: J rejects, F form"] = fit.j_test(dist="f").pvalue <= ALPHA
        return outcomes

    return replication


# Each study, its sizes (T, N) and its number of draws.
STUDIES = {
    "gmm_lags": (gmm_with_lags, [(240, 25), (720, 25), (720, 10)], 400),
    "three_pass": (three_passes, [(360, 25), (360, 100), (360, 250)], 400),
    "selection": (selection, [(360, 25), (720, 25), (720, 100)], 300),
    "penalised": (penalised, [(240, 25), (720, 25)], 400),
    "rank": (rank, [(240, 10), (240, 25), (720, 25)], 400),
    "sharpe_forms": (sharpe, [(120, 25), (720, 25)], 500),
    "kernels": (kernels, [(120, 25), (360, 25), (720, 10)], 400),
}


def main(names=()):
    for name in names or STUDIES:
        study, sizes, draws = STUDIES[name]
        cells = list(product(CASES, sizes))
        rates = pd.concat([averages(study(*size, case), draws) for case, size in cells], axis=1)
        header = ["", *(f"{case}, T = {nobs}, N = {nassets}" for case, (nobs, nassets) in cells)]
        rows = [[outcome, *map(percent, row)] for outcome, row in rates.iterrows()]
        write_table(f"size_{name}", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
