"""Populations in which each null hypothesis holds exactly, calibrated to the built-in data.

``fi.simulate`` draws from a population with a sample's moments. So each population here is the
French sample with its mean returns moved until the null holds in it exactly.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

import factorinf as fi

FF3 = ("mkt", "smb", "hml")
# How models are fitted, by the measure that they are compared on.
MEASURES = {
    "R2 ols": lambda returns, factors: fi.TwoPass(returns, factors).fit(),
    "R2 gls": lambda returns, factors: fi.TwoPass(returns, factors, weight="gls").fit(),
    "HJ": lambda returns, factors: fi.LinearSDF(returns, factors, payoff="net").fit(),
}
# The factors of two models, by the null that holds for them. In the last two, no null does.
PAIRS = {
    "nested": (FF3, ("mkt",)),
    "same_sdf": (("mkt", "smb"), ("mkt", "hml")),
    "both_correct": (("mkt", "value_a"), ("mkt", "value_b")),
    "equal_fit": (("mkt", "hml"), ("mkt", "mom")),
    "nested, unequal": (FF3, ("mkt",)),
    "unequal": (("mkt", "smb"), ("mkt", "mom")),
}
TEN_PORTFOLIOS = ["S1V1", "S1V5", "S5V1", "S5V5", "S1M1", "S1M5", "S5M1", "S5M5", "S3V3", "Utils"]
NULL_TOLERANCE = 1e-9  # how nearly a null that is solved for must hold


@dataclass(frozen=True)
class Population:
    regression: fi.FactorRegressionResults

    @classmethod
    def of(cls, returns, factors):
        return cls(fi.FactorRegression(returns, factors).fit())

    def draw(self, nobs, errors, rng, **options):
        """Return an array of returns, and a function that picks factors by name."""
        sample = fi.simulate(self.regression, nobs, errors, null=False, seed=rng, **options)
        values = sample.to_numpy()
        names = sample.columns.get_level_values(0).tolist()
        returns = values[:, names.index("returns") :]
        return returns, lambda chosen: values[:, [names.index(name) for name in chosen]]


@cache
def french(nassets):
    """Return the returns on N of the built-in portfolios, and the four factors."""
    data = fi.datasets.load_french()
    factors = data[["mkt", "smb", "hml", "mom"]].droplevel(1, axis=1)
    if nassets == 12:
        return data["industries"], factors
    if nassets == 10:
        return data["returns"][TEN_PORTFOLIOS], factors
    return data["returns"].iloc[:, -nassets:], factors


def with_means(returns, means):
    return returns - returns.mean() + means


def true_model(nassets):
    """Return three factors with zero alphas, so that every specification test's null holds."""
    returns, factors = french(nassets)
    alphas = fi.FactorRegression(returns, factors[list(FF3)]).fit().alphas
    return Population.of(returns - alphas, factors[list(FF3)])


def wrong_model(nassets, share=1.0):
    """Return three factors with a share of the sample's alphas; at 1, the sample as it is."""
    returns, factors = french(nassets)
    alphas = fi.FactorRegression(returns, factors[list(FF3)]).fit().alphas
    return Population.of(returns - (1 - share) * alphas, factors[list(FF3)])


def no_fit(nassets):
    """Return a population whose gls R2 is 0: its means are equal but for pricing errors."""
    returns, factors = french(nassets)
    errors = fi.TwoPass(returns, factors[list(FF3)], weight="gls").fit().pricing_errors
    return Population.of(with_means(returns, 0.007 + errors), factors[list(FF3)])


def _noisy_copies(returns, factors):
    """Add two factors that are hml plus noise. They price alike, with different SDFs."""
    known = np.column_stack([np.ones(len(returns)), returns, factors])
    raw = np.random.default_rng(0).normal(size=(len(returns), 2))
    noise = np.linalg.qr(np.column_stack([known, raw]))[0][:, -2:] * np.sqrt(len(returns))
    noise *= factors["hml"].std() * np.array([0.7, 1.4])
    return factors.assign(
        value_a=factors["hml"] + noise[:, 0], value_b=factors["hml"] + noise[:, 1]
    )


def pair_sample(case, measure, nassets):
    """Return returns and factors in whose sample moments the null of a comparison holds."""
    returns, factors = french(nassets)
    fit = MEASURES[measure]
    first, second = (list(names) for names in PAIRS[case])
    covariances = returns.apply(lambda column: factors.corrwith(column) * column.std()).T

    def moved(amounts, names):
        return returns + covariances[names] @ np.asarray(amounts)

    def solve(equations, names):
        """Move mean returns along the named factors' covariances until the equations are zero."""
        solution = optimize.root(
            lambda x: equations(moved(x, names)), np.zeros(len(names)), tol=1e-12
        )
        assert np.abs(solution.fun).max() < NULL_TOLERANCE
        return moved(solution.x, names), factors

    def extra_prices(shifted):
        if measure == "HJ":
            return fit(shifted, factors[list(FF3)]).params[["smb", "hml"]]
        weight = measure.split()[1]
        model = fi.TwoPass(shifted, factors[list(FF3)], weight=weight, betas="covariance")
        return model.fit().params[["smb", "hml"]]

    def difference_in_fit(shifted):
        return [fi.compare(fit(shifted, factors[first]), fit(shifted, factors[second])).difference]

    if case in ("nested", "same_sdf"):
        return solve(extra_prices, ["smb", "hml"])
    if case == "equal_fit":
        return solve(difference_in_fit, ["mom"])
    if case == "both_correct":
        means = 0.003 + covariances[["mkt", "hml"]] @ np.array([0.15, 0.3])
        return with_means(returns, means), _noisy_copies(returns, factors)
    return returns, factors


def pair_population(case, measure, nassets):
    return Population.of(*pair_sample(case, measure, nassets))


def draw_pair(population, case, measure, nobs, errors, rng):
    """Return the fits of the case's two models to one new sample."""
    returns, pick = population.draw(nobs, errors, rng)
    return [MEASURES[measure](returns, pick(names)) for names in PAIRS[case]]
