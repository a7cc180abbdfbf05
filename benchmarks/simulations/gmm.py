"""How often GMM's intervals cover and its J test rejects, in real rows.

python -m benchmarks.simulations.gmm
"""

import warnings
from contextlib import suppress
from itertools import product

import numpy as np

import factorinf as fi
from benchmarks.reporting import averages, percent, write_table
from benchmarks.simulations.designs import CASES, Design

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


def study(form, design, names):
    """The last factor's interval is judged against the same estimator in the population."""

    def fits(sample):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fi.FactorinfWarning)  # failures are counted
            model = fi.GMM(*sample.on(names), **FORMS[form])
            return {method: model.fit(method) for method in METHODS}

    truth = dict.fromkeys(METHODS, 0.0)
    if names[-1] != "useless":
        truth = {method: fit.params.iloc[-1] for method, fit in fits(design.population).items()}

    def replication(rng):
        found = {}
        for method, fit in fits(design.draw(rng)).items():
            found[method, "converged"] = False
            with suppress(fi.UnavailableError):  # there is no estimate, or it has no errors
                for kind in ("misspec", "correct"):
                    error = np.sqrt(fit.robust_cov(kind).iloc[-1, -1])
                    found[method, kind] = abs(fit.params.iloc[-1] - truth[method]) <= 1.96 * error
                for dist in ("chi2", "f"):
                    found[method, dist] = fit.j_test(dist=dist).pvalue <= 0.05
                found[method, "flagged"] = "Weak" in " ".join(fit.j_test().notes)
                found[method, "converged"] = True
        return found

    return replication


def main():
    rows = []
    for (form, nobs, nassets, draws), (case, (share, names)) in product(CELLS, CASES.items()):
        rates = averages(study(form, Design(nobs, nassets, share, "rows"), names), draws)
        bounds = (0.02, 0.08) if case == "true" else (0, 1)
        for method, words in METHODS.items():
            own = rates[method]
            rows.append(
                [form, nobs, nassets, case, words, percent(own["converged"])]
                + [percent(own[kind], 0.9) for kind in ("misspec", "correct")]
                + [
                    *(percent(own[dist], *bounds) for dist in ("chi2", "f")),
                    percent(own["flagged"]),
                ]
            )
            print(*rows[-1], flush=True)
    header = ["Form", "T", "N", "Model", "Method", "Converged", "Covers: misspec", "correct"]
    write_table("size_gmm", [*header, "J rejects", "F form", "Called weak"], rows)


if __name__ == "__main__":
    main()
