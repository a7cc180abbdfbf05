"""How often GMM's intervals cover and its J test rejects, in real rows.

python -m benchmarks.simulations.gmm
"""

import warnings
from contextlib import suppress
from itertools import product

import numpy as np

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.designs import CASES, Design
from benchmarks.simulations.running import ALPHA, averages

FORMS = {"SDF": {"form": "sdf", "payoff": "excess"}, "premium": {}}
METHODS = {"two_step": "two-step", "iterated": "iterated", "cue": "CUE"}
# The form, T, N and the number of draws.
CELLS = [
    ("SDF", 240, 25, 500),
    ("SDF", 720, 25, 500),
    ("SDF", 720, 10, 500),
    ("premium", 240, 10, 400),
    ("premium", 720, 25, 200),
    ("premium", 720, 10, 400),
    ("premium", 2880, 10, 300),
]
CRITICAL_VALUE = 1.96  # of a 95% normal interval
COVERAGE_TARGET = 0.9
SIZE_TARGET = (0.02, 0.08)


def study(form, design, names):
    """Return a replication that judges the last factor's interval, and the J test.

    The true value is what the same estimator gives in the population.
    """

    def fits(sample):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fi.FactorinfWarning)  # failures are counted
            model = fi.GMM(*sample.on(names), **FORMS[form])
            return {method: model.fit(method) for method in METHODS}

    truth = dict.fromkeys(METHODS, 0.0)
    if names[-1] != "useless":
        truth = {method: fit.params.iloc[-1] for method, fit in fits(design.population).items()}

    def replication(rng):
        outcomes = {}
        for method, fit in fits(design.draw(rng)).items():
            outcomes[method, "converged"] = False
            with suppress(fi.UnavailableError):  # there is no estimate, or it has no errors
                for kind in ("misspec", "correct"):
                    error = np.sqrt(fit.robust_cov(kind).iloc[-1, -1])
                    miss = abs(fit.params.iloc[-1] - truth[method])
                    outcomes[method, kind] = miss <= CRITICAL_VALUE * error
                for dist in ("chi2", "f"):
                    outcomes[method, dist] = fit.j_test(dist=dist).pvalue <= ALPHA
                outcomes[method, "flagged"] = "Weak" in " ".join(fit.j_test().notes)
                outcomes[method, "converged"] = True
        return outcomes

    return replication


def main():
    rows = []
    for (form, nobs, nassets, draws), (case, (share, names)) in product(CELLS, CASES.items()):
        rates = averages(study(form, Design(nobs, nassets, share, "rows"), names), draws)
        size_target = SIZE_TARGET if case == "true" else (0, 1)
        for method, label in METHODS.items():
            method_rates = rates[method]
            row = [form, nobs, nassets, case, label, percent(method_rates["converged"])]
            row += [percent(method_rates[kind], COVERAGE_TARGET) for kind in ("misspec", "correct")]
            row += [percent(method_rates[dist], *size_target) for dist in ("chi2", "f")]
            row.append(percent(method_rates["flagged"]))
            print(*row, flush=True)
            rows.append(row)
    header = ["Form", "T", "N", "Model", "Method", "Converged", "Covers: misspec", "correct"]
    write_table("size_gmm", [*header, "J rejects", "F form", "Called weak"], rows)


if __name__ == "__main__":
    main()
