"""The size of factor screening, the Sharpe-ratio test, and other forms of the tests.

python -m benchmarks.simulations.screening_and_variants
"""

import numpy as np
from scipy.signal import lfilter

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.populations import FF3, true_model
from benchmarks.simulations.running import ALPHA, rates

DRAWS = 2000
BOOTSTRAP_DRAWS = 19  # the fewest that allow a p-value of 0.05


def screening(nobs, alpha):
    """Record whether a useless factor survives beside the market, in a misspecified model."""
    source = fi.sdf("size_momentum ~ mkt", fi.datasets.load_french(), payoff="excess").fit()

    def replication(rng):
        data = fi.simulate(source, nobs, null=False, useless=True, seed=rng).to_numpy()
        factors, returns = data[:, :2], data[:, 2:]
        model = fi.LinearSDF(returns, factors, payoff="excess")
        return {
            "Screening keeps it": "x2" in fi.screen_factors(model.fit(), alpha=alpha).kept,
            "Its usual t-ratio passes": bool(model.fit("correct").pvalues["x2"] <= alpha / 2),
        }

    return replication


def sharpe_ratios(nobs):
    """Record tests of equal Sharpe ratios, for t(8) factors of which the last adds nothing."""

    def replication(rng):
        factors = rng.standard_t(8, size=(nobs, 4)) + np.array([0.2, 0.3, 0.3, 0])
        a, b = factors[:, :2], factors[:, [0, 2, 3]]
        return {
            "Nested": fi.sharpe_test(factors[:, 0], factors[:, [0, 3]]),
            "Non-nested": fi.sharpe_test(a, b),
            "Non-nested, bootstrap": fi.sharpe_test(a, b, bootstrap=BOOTSTRAP_DRAWS, seed=rng),
        }

    return replication


def dependence(nobs):
    """Record tests of a true model whose errors are AR(1) with coefficient 0.6."""

    def replication(rng):
        factor = rng.normal(size=nobs)
        errors = lfilter([1], [1, -0.6], rng.normal(size=(nobs, 4)), axis=0)
        model = fi.TwoPass(np.outer(factor, [0.5, 1, 1.5, 2]) + errors, factor)
        plain = model.fit()
        lagged = model.fit(maxlags=12)
        return {
            "Qc, bootstrap without lags": plain.spec_test(bootstrap=BOOTSTRAP_DRAWS, seed=rng),
            "Qc, bootstrap with 12 lags": lagged.spec_test(bootstrap=BOOTSTRAP_DRAWS, seed=rng),
            "Zero-beta rate, 12 lags": lagged.pvalues["Intercept"],
            "Zero-beta rate, bootstrap with 12 lags": lagged.bootstrap(
                BOOTSTRAP_DRAWS, rng
            ).pvalues["Intercept"],
        }

    return replication


def variants(nobs):
    """Record other forms of the specification tests, on a true model with 25 assets."""
    population = true_model(25)

    def replication(rng):
        returns, pick = population.draw(nobs, "normal", rng)
        fit = fi.TwoPass(returns, pick(FF3)).fit()
        options = {"bootstrap": BOOTSTRAP_DRAWS, "seed": rng}
        return {
            "Qc, F form": fit.spec_test("f"),
            "Qc on residuals": fit.spec_test(moments="residuals"),
            "Qc on residuals, bootstrap": fit.spec_test(moments="residuals", **options),
            "Qc with 4 lags": fit.spec_test(maxlags=4),
            "Qc with 4 lags, bootstrap": fit.spec_test(maxlags=4, **options),
        }

    return replication


def main():
    studies = {
        "A useless factor (2.5 promised)": lambda nobs: screening(nobs, ALPHA),
        "Sharpe-ratio test": sharpe_ratios,
        "AR(1) errors": dependence,
        "True model, N = 25": variants,
    }
    rows = []
    for label, study in studies.items():
        columns = [rates(study(nobs), DRAWS, n_jobs=-1) for nobs in (120, 360, 720)]
        rows += [
            [label, name, *(percent(column[name]) for column in columns)]
            for name in columns[0].index
        ]
    write_table("size_neighbours", ["Study", "Outcome", "T = 120", "T = 360", "T = 720"], rows)


if __name__ == "__main__":
    main()
