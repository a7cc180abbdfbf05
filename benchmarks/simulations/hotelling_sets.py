"""Hotelling sets with and without identification.

    python -m benchmarks.simulations.hotelling_sets

The second table follows the design of Beaulieu, Dufour and Khalaf (2020), Tables S.1 and S.2:
twelve industries, three factors and T = 624.
"""

import numpy as np

import factorinf as fi
from benchmarks.reporting import ERRORS, percent, write_table
from benchmarks.simulations.populations import FF3, Population, french, true_model, with_means

DRAWS = 4000
PREMIUM = 0.02


def coverage(nobs, errors, draws, n_jobs=1):
    """How often sets cover the truth when a factor that is independent of everything is added.

    The useless factor's premium is not identified, so any value of it is true; here, PREMIUM.
    """
    population = true_model(25)
    means = population.regression.model.exog.mean(axis=0)
    truth = np.concatenate([[0], means, [PREMIUM]])

    def replication(rng):
        returns, pick = population.draw(nobs, errors, rng, useless=True)
        factors = pick([*FF3, "useless"])
        fit = fi.TwoPass(returns, factors, weight="gls").fit("shanken")
        joint, ex_post = fit.conf_set(), np.concatenate([[0], factors.mean(axis=0)[:3], [PREMIUM]])
        covered = {
            "Hotelling set, joint": joint.contains(ex_post),
            "Hotelling set, useless premium": PREMIUM in joint["x4"],
            "Hotelling set is unbounded": not joint.is_bounded,
            "Wald ellipsoid (Shanken), joint": fit.conf_set("wald").contains(truth),
        }
        for kind, ratio in fit.t_ratios().loc["x4", ["fm", "shanken", "misspec"]].items():
            gap = abs(ratio * (1 - PREMIUM / fit.params["x4"]))
            covered[f"Wald interval ({kind}), useless premium"] = bool(gap <= 1.959964)
        return covered

    return fi.monte_carlo(replication, draws, seed=0, n_jobs=n_jobs).rejection_rates()["rate"]


def industries(market_betas, traded):
    """A population in which the APT holds, and its theta; with the market's betas replaced."""
    returns, factors = (table.loc["1961":"2012"] for table in french(12))
    fit = fi.TwoPass(returns, factors[list(FF3)]).fit()
    betas, theta, rate = fit.betas, factors[list(FF3)].mean() - fit.params[1:], fit.params.iloc[0]
    if market_betas is not None:
        returns = returns + np.outer(factors["mkt"], market_betas - betas["mkt"])
        betas = betas.assign(mkt=market_betas)
    if traded:
        theta["mkt"] = rate
    means = rate + betas @ (factors[list(FF3)].mean() - theta)
    return Population.of(with_means(returns, means), factors[list(FF3)]), theta.to_numpy()


DESIGNS = {
    "Identified, market traded": (None, {"traded": "x1"}),
    "Identified, unrestricted": (None, {}),
    "Identified, partialled out": (None, {"zero_beta": "partial"}),
    "Market betas 0, market traded": (0.0, {"traded": "x1"}),
    "Market betas 1, market traded": (1.0, {"traded": "x1"}),
    "Market betas 0, unrestricted": (0.0, {}),
    "Market betas 0, partialled out": (0.0, {"zero_beta": "partial"}),
}


def sizes(design, errors, draws, n_jobs=1):
    """The share of empty sets, and of sets for each theta that miss the truth."""
    market_betas, options = DESIGNS[design]
    population, theta = industries(market_betas, "traded" in options)

    def replication(rng):
        returns, pick = population.draw(624, errors, rng)
        joint = fi.TwoPass(returns, pick(FF3)).fit().conf_set(scale="theta", **options)
        missed = {
            name: value not in joint[f"x{i}"] for i, (name, value) in enumerate(zip(FF3, theta), 1)
        }
        return {"Empty": joint.is_empty, **missed}

    return fi.monte_carlo(replication, draws, seed=0, n_jobs=n_jobs).rejection_rates()["rate"]


def coverage_table():
    cells = [(120, "normal"), (360, "normal"), (720, "normal"), (360, "t")]
    rates = [coverage(*cell, DRAWS, -1) for cell in cells]
    header = ["", *(f"T = {nobs}, {ERRORS[errors]}" for nobs, errors in cells)]
    rows = [[name, *(percent(own[name]) for own in rates)] for name in rates[0].index]
    write_table("useless_factor", header, rows)


def main():
    coverage_table()
    rows = [
        [design, label, *(percent(rate, 0, 0.05) for rate in sizes(design, errors, DRAWS // 2, -1))]
        for design in DESIGNS
        for errors, label in ERRORS.items()
    ]
    write_table(
        "hotelling_size", ["Design", "Errors", "Empty", *(f"Misses {n}" for n in FF3)], rows
    )


if __name__ == "__main__":
    main()
