"""How often the posterior's 95% intervals hold the truth, and what selection makes of noise.

    python -m benchmarks.simulations.posterior

It runs in one process, in about six minutes.
"""

import numpy as np

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.designs import FACTORS, Design
from benchmarks.simulations.running import holds, summarise_cell

SAMPLES = 500
DRAWS = 400  # in each sample
NASSETS = 25
PERIODS = (120, 600)
WEIGHTS = ("ols", "gls")
TARGET = 0.92  # three standard errors of the study below 95%
# The factors, the share of the three-factor alphas that is kept, and how the periods are drawn.
CASES = {
    "strong": ("strong", 1, "normal"),
    "strong, good model": ("strong", 0.1, "normal"),
    "weak": ("weak", 1, "normal"),
    "weak, good model": ("weak", 0.1, "normal"),
    "useless": ("useless", 1, "normal"),
    "strong, real blocks": ("strong", 1, "blocks"),
}
SELECTION_SAMPLES = 200
SELECTION_DRAWS = 200


def coverage(case, weight, nobs):
    """Return the shares of samples whose intervals hold the truth, and other outcomes."""
    strength, share, errors = CASES[case]
    design = Design(nobs, NASSETS, share, errors)
    names = FACTORS[strength]
    # A useless factor has no premium: its interval should hold 0, and the others' their values in
    # the model without it.
    real = [name for name in names if name != "useless"]
    truth = fi.TwoPass(*design.population.on(real), weight=weight).fit()
    values = np.append(truth.params, np.zeros(len(names) - len(real)))

    def replication(rng):
        fit = fi.TwoPass(*design.draw(rng).on(names), weight=weight).fit()
        posterior = fit.posterior(DRAWS, rng)
        lower, upper = posterior.conf_int().to_numpy().T
        usual_lower, usual_upper = fit.conf_int().iloc[-1]
        is_held = (lower <= values) & (values <= upper)
        return {
            **{f"term {position}": held for position, held in enumerate(is_held)},
            "last": is_held[-1],
            "usual": usual_lower <= values[-1] <= usual_upper,
            "excludes 0": not lower[-1] <= 0 <= upper[-1],
            "length": (upper[-1] - lower[-1]) / (usual_upper - usual_lower),
            "r2": holds(*np.quantile(posterior.rsquared_draws, [0.025, 0.975]), truth.rsquared),
        }

    return summarise_cell(replication, SAMPLES, (case, weight, nobs)), truth.rsquared


def coverage_row(case, weight, nobs):
    rates, rsquared = coverage(case, weight, nobs)
    shares = [rates["term 0"], min(rates["term 1"], rates["term 2"]), rates["last"], rates["usual"]]
    row = [case, weight, nobs, *(percent(share, TARGET) for share in shares)]
    row += [percent(rates["excludes 0"]), f"{rates['length']:.2f}"]
    return [*row, f"{rsquared:.2f}", percent(rates["r2"], TARGET)]


def selection_row(weight, nobs):
    """Return each factor's median inclusion probability, with its 5% and 95% quantiles."""
    design = Design(nobs, NASSETS, 1, "normal")
    names = FACTORS["useless"]

    def replication(rng):
        returns, factors = design.draw(rng).on(names)
        data = {"returns": returns, **dict(zip(names, factors.T))}
        formula = f"returns ~ {' + '.join(names)}"
        return fi.bayes_select(formula, data, weight=weight, draws=SELECTION_DRAWS, seed=rng)

    inclusion = [
        replication(np.random.default_rng([nobs, number])).inclusion
        for number in range(SELECTION_SAMPLES)
    ]
    quantiles = np.quantile(inclusion, [0.5, 0.05, 0.95], axis=0).T
    return [weight, nobs, *("{:.2f} ({:.2f} to {:.2f})".format(*row) for row in quantiles)]


def coverage_table():
    header = ["factors", "weight", "T", "zero-beta rate", "mkt, smb", "last factor"]
    header += ["last, usual interval", "last excludes 0", "length / usual", "true R2", "R2"]
    rows = [
        coverage_row(case, weight, nobs) for case in CASES for weight in WEIGHTS for nobs in PERIODS
    ]
    write_table("size_posterior", header, rows)


def selection_table():
    rows = [selection_row(weight, nobs) for weight in WEIGHTS for nobs in PERIODS]
    write_table("size_bayes_select", ["weight", "T", *FACTORS["useless"]], rows)


def main():
    coverage_table()
    selection_table()


if __name__ == "__main__":
    main()
