"""The size of the three passes, double selection, penalised premia, the robust rank test, the
Sharpe-ratio tests and the kernels.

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
from benchmarks.reporting import averages, covers, percent, write_table
from benchmarks.simulations.designs import CASES, NAMES, Design
from benchmarks.simulations.populations import FF3, french
from factorinf.inference.interfaces import column_of


def three_passes(nobs, nassets, case):
    """Three latent factors like Fama and French's; the named one is hml plus noise, or noise."""
    real = french(12)[1][list(FF3)].to_numpy()
    mean, covariance = real.mean(axis=0), np.cov(real.T, bias=True)
    share = 0.0 if case == "useless" else 1.0

    def replication(rng):
        betas = rng.normal([1, 0.5, 0.3], [0.2, 0.5, 0.5], (nassets, 3))
        alphas, factors = rng.normal(0, 0.002 * (case != "true"), nassets), rng.choice(real, nobs)
        returns = alphas + factors @ betas.T + rng.normal(0, 0.02, (nobs, nassets))
        named = share * factors[:, 2] + rng.normal(0, 0.02, nobs)
        sizes, axes = np.linalg.eigh(betas @ covariance @ betas.T + 0.02**2 * np.eye(nassets))
        design = np.column_stack([np.ones(nassets), axes[:, -3:] * sizes[-3:]])
        prices = np.linalg.lstsq(design, alphas + betas @ mean, None)[0][1:]
        own = share * covariance[2] @ betas.T @ axes[:, -3:] @ prices
        model = fi.ThreePass(returns, named, components=3)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fi.FactorinfWarning)
            authors, exact = model.fit(), model.fit("misspec")
            chosen, many = (fi.ThreePass(returns, named, components=n).fit() for n in ("auto", 8))
        return {
            "authors: the true premium": covers(authors, share * mean[2]),
            "authors, automatic components: the true premium": covers(chosen, share * mean[2]),
            "authors, 8 components: the true premium": covers(many, share * mean[2]),
            "authors: the zero-beta rate": covers(authors, 0, 0),
            "misspec: the true premium": covers(exact, share * mean[2]),
            "misspec: these assets' premium": covers(exact, own),
        }

    return replication


def selection(nobs, nassets, case):
    """Momentum, or noise, beside three factors and ten of noise."""
    design = Design(nobs, nassets, CASES[case][0], "rows")
    new = "useless" if case == "useless" else "mom"
    whole = fi.TwoPass(*design.population.on((*FF3, "mom")), betas="covariance").fit()
    price = whole.params.iloc[-1] * (new == "mom")

    def replication(rng):
        sample = design.draw(rng)
        old = np.hstack([sample.on(FF3)[1], rng.normal(0, 0.03, (nobs, 10))])
        data = {"returns": sample.returns, "new": sample.factors[:, NAMES.index(new)], "old": old}
        fit = fi.double_selection("returns ~ new", data, "old", rng)
        authors = fit.get_robustcov_results("authors")
        return {"misspec": covers(fit, price), "authors": covers(authors, price)}

    return replication


def penalised(nobs, nassets, case):
    share, names = CASES[case]
    design = Design(nobs, nassets, share, "rows")

    def fit(sample, **options):
        return fi.tradable_premia("r ~ f", dict(zip("rf", sample.on(names))), **options)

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
    """The useless factor's variance moves with the residuals', which the plain test ignores."""
    share, names = CASES[case]
    design = Design(nobs, nassets, share, "rows")

    def replication(rng):
        returns, factors = design.draw(rng).on(names)
        if case == "useless":
            factors[:, -1] *= np.sqrt(returns.std(axis=1))
        fit = fi.TwoPass(returns, factors).fit()
        return {
            "plain F form rejects": fit.rank_test(dist="f").pvalue <= 0.05,
            "the summary has no doubt": not column_of(fit).doubts(),
            "robust rejects": fit.rank_test(robust=True).pvalue <= 0.05,
            "robust F form rejects": fit.rank_test(robust=True, dist="f").pvalue <= 0.05,
            "robust bootstrap rejects": fit.rank_test(robust=True, bootstrap=39, seed=rng).pvalue
            <= 0.05,
            "estimate_rank is right": fit.estimate_rank(bootstrap=39, seed=rng) == 4,
        }

    return replication


def sharpe(nobs, nassets, case):
    """Each null is true. The added factor is momentum, with its price taken away, or noise."""
    design = Design(nobs, nassets, CASES[case][0], "rows")
    returns, factors = design.population.on((*FF3, "mom"))
    sdf = fi.LinearSDF(returns, factors, payoff="excess").fit()
    shift = sdf.params.iloc[-1] * np.cov(returns.T, factors[:, 3], bias=True)[-1, :-1]
    alpha = fi.FactorRegression(factors[:, 3], factors[:, :3]).fit().alphas.item()
    is_noise = case == "useless"

    def replication(rng):
        sample = design.draw(rng)
        (returns, three), noise = sample.on(FF3), sample.on(["useless"])[1]
        added = noise if is_noise else sample.on(["mom"])[1] - alpha
        four, assets = np.hstack([three, added]), returns + shift * (not is_noise)
        idle = (
            added
            if is_noise
            else np.hstack([three, added])
            - np.append(factors.mean(axis=0)[:3], factors[:, 3].mean() - alpha)
        )
        copies = [
            np.column_stack([three[:, 0], three[:, 2] * (not is_noise) + own])
            for own in rng.normal(0, 0.02, (2, nobs))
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
        return {name: test.pvalue <= 0.05 for name, test in tests.items()}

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
    """The factors and the errors are AR(1), with coefficients 0.7 and 0.3."""
    betas, alphas = np.linspace(0.2, 1.8, nassets), np.cos(np.arange(nassets) ** 2)
    design = np.column_stack([np.ones(nassets), betas])
    alphas = (alphas - design @ np.linalg.lstsq(design, alphas, None)[0]) * 0.2 * (case != "true")

    def replication(rng):
        factors = lfilter([0.7], [1, -0.7], rng.normal(size=(nobs + 50, 2)), 0)[50:]
        errors = lfilter([1], [1, -0.3], rng.normal(size=(nobs, nassets)), 0)
        returns = alphas + np.outer(0.2 + factors[:, 0], betas) + errors
        is_noise, found = case == "useless", {}
        model = fi.TwoPass(returns, factors[:, : 1 + is_noise])
        for name, options in KERNELS.items():
            fit = model.fit(**options)
            found[f"{name}: covers"] = covers(fit, 0.2 * (not is_noise))
            with suppress(fi.UnavailableError):  # an autoregression of many series can explode
                found[f"{name}: R2 = 1 is rejected"] = fit.r2_test(1).pvalue <= 0.05
                found[f"{name}: spec_test rejects"] = fit.spec_test().pvalue <= 0.05
        return found

    return replication


def gmm_with_lags(nobs, nassets, case):
    share, names = CASES[case]
    design = Design(nobs, nassets, share, "rows")

    def replication(rng):
        model = fi.GMM(*design.draw(rng).on(names), form="sdf", payoff="excess")
        fits = {f"{lags} lags": model.fit(maxlags=lags) for lags in (2, 6)}
        return {
            f"{name}: J rejects{words}": fit.j_test(dist=dist).pvalue <= 0.05
            for name, fit in fits.items()
            for dist, words in (("chi2", ""), ("f", ", F form"))
        }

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
        write_table(
            f"size_{name}", header, [[key, *map(percent, own)] for key, own in rates.iterrows()]
        )


if __name__ == "__main__":
    main(sys.argv[1:])
