"""How often the default intervals of two-step GMM cover when its weight has lags, in real rows.

python -m benchmarks.simulations.gmm_lags
"""

import warnings
from itertools import product

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.designs import CASES, Design
from benchmarks.simulations.gmm import COVERAGE_TARGET, FORMS
from benchmarks.simulations.running import averages, covers

# The form, T and N.
CELLS = [
    ("SDF", 149, 10),
    ("SDF", 149, 25),
    ("SDF", 240, 10),
    ("SDF", 240, 25),
    ("SDF", 720, 10),
    ("SDF", 720, 25),
    ("premium", 149, 10),
    ("premium", 240, 10),
    ("premium", 720, 10),
]
LAGS = (2, 6, 12)
DRAWS = 300


def study(form, design, names):
    """Return a replication that judges the last factor's interval, for each number of lags.

    The rows are independent, so the true value is that of the population's fit without lags.
    """
    truth = fi.GMM(*design.population.on(names), **FORMS[form]).fit().params.iloc[-1]

    def replication(rng):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fi.FactorinfWarning)  # a failed search is left out
            model = fi.GMM(*design.draw(rng).on(names), **FORMS[form])
            fits = {lags: model.fit(maxlags=lags) for lags in LAGS}
        return {lags: covers(fit, truth) for lags, fit in fits.items() if fit.converged}

    return replication


def main():
    cases = ("true", "wrong")
    rows = []
    for form, nobs, nassets in CELLS:
        row = [form, nobs, nassets]
        for case in cases:
            share, names = CASES[case]
            rates = averages(study(form, Design(nobs, nassets, share, "rows"), names), DRAWS)
            row += [percent(rates[lags], COVERAGE_TARGET) for lags in LAGS]
        print(*row, flush=True)
        rows.append(row)
    columns = [f"{case}, {lags} lags" for case, lags in product(cases, LAGS)]
    write_table("size_gmm_lags_coverage", ["Form", "T", "N", *columns], rows)


if __name__ == "__main__":
    main()
