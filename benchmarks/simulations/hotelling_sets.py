"""Do Hotelling sets cover the truth, with and without identification?

    python -m benchmarks.simulations.hotelling_sets

The second table follows the design of Beaulieu, Dufour and Khalaf (2020), Tables S.1 and S.2:
twelve industries, three factors and T = 624.
"""

import numpy as np

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.populations import FF3, Population, french, true_model, with_means
from benchmarks.simulations.running import ALPHA, ERROR_LABELS, rates

DRAWS = 4000
PREMIUM = 0.02
CRITICAL_VALUE = 1.959964  # of a 95% normal interval
PAPER_NOBS = 624


def coverage(nobs, errors, draws, n_jobs=1):
    """Return how often sets cover the truth when a useless factor is added.

    The useless factor's premium is not identified, so any value of it is true; here, PREMIUM.
    """
    population = true_model(25)
    means = population.regression.model.exog.mean(axis=0)
    truth = np.concatenate([[0], means, [PREMIUM]])

    def replication(rng):
        returns, pick = population.draw(nobs, errors, rng, useless=True)
        factors = pick([*FF3, "useless"])
        fit = fi.TwoPass(returns, factors, weight="gls").fit("shanken")
        joint = fit.conf_set()
        ex_post = np.concatenate([[0], factors.mean(axis=0)[:3], [PREMIUM]])
        covered = {
            "Hotelling set, joint": joint.contains(ex_post),
            "Hotelling set, useless premium": PREMIUM in joint["x4"],
            "Hotelling set is unbounded": not joint.is_bounded,
            "Wald ellipsoid (Shanken), joint": fit.conf_set("wald").contains(truth),
        }
        for kind, ratio in fit.t_ratios().loc["x4", ["fm", "shanken", "misspec"]].items():
            t_at_truth = abs(ratio * (1 - PREMIUM / fit.params["x4"]))
            covered[f"Wald interval ({kind}), useless premium"] = bool(t_at_truth <= CRITICAL_VALUE)
        return covered

    return rates(replication, draws, n_jobs)


def industries(market_betas, traded):
    """Return a population in which the APT holds, and its theta.

    Unless ``market_betas`` is None, every industry is given that market beta.
    """
    returns, factors = (table.loc["1961":"2012"] for table in french(12))
    fit = fi.TwoPass(returns, factors[list(FF3)]).fit()
    betas = fit.betas
    theta = factors[list(FF3)].mean() - fit.params[1:]
    zero_beta = fit.params.iloc[0]
    if market_betas is not None:
        returns = returns + np.outer(factors["mkt"], market_betas - betas["mkt"])
        betas = betas.assign(mkt=market_betas)
    if traded:
        theta["mkt"] = zero_beta
    means = zero_beta + betas @ (factors[list(FF3)].mean() - theta)
    return Population.of(with_means(returns, means), factors[list(FF3)]), theta.to_numpy()


# The market betas (None for the real ones), and the options of the set.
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
    """Return the share of empty sets, and of sets for each theta that miss the truth."""
    market_betas, options = DESIGNS[design]
    population, theta = industries(market_betas, "traded" in options)

    def replication(rng):
        returns, pick = population.draw(PAPER_NOBS, errors, rng)
        joint = fi.TwoPass(returns, pick(FF3)).fit().conf_set(scale="theta", **options)
        missed = {
            name: value not in joint[f"x{i}"] for i, (name, value) in enumerate(zip(FF3, theta), 1)
        }
        return {"Empty": joint.is_empty, **missed}

    return rates(replication, draws, n_jobs)


def coverage_table():
    cells = [(120, "normal"), (360, "normal"), (720, "normal"), (360, "t")]
    columns = [coverage(*cell, DRAWS, n_jobs=-1) for cell in cells]
    header = ["", *(f"T = {nobs}, {ERROR_LABELS[errors]}" for nobs, errors in cells)]
    rows = [[name, *(percent(column[name]) for column in columns)] for name in columns[0].index]
    write_table("useless_factor", header, rows)


def size_table():
    rows = []
    for design in DESIGNS:
        for errors, label in ERROR_LABELS.items():
            misses = sizes(design, errors, DRAWS // 2, n_jobs=-1)
            rows.append([design, label, *(percent(rate, 0, ALPHA) for rate in misses)])
    header = ["Design", "Errors", "Empty", *(f"Misses {name}" for name in FF3)]
    write_table("hotelling_size", header, rows)


def main():
    coverage_table()
    size_table()


if __name__ == "__main__":
    main()
