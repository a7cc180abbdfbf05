"""Size and power of the comparison tests at T = 5,000, each step under its own null.

python -m benchmarks.simulations.model_comparison
"""

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.populations import MEASURES, draw_pair, pair_population

NOBS, NASSETS, DRAWS = 5000, 10, 4000
NULLS = {
    "nested": "Nested, both wrong",
    "same_sdf": "Same SDF",
    "both_correct": "Both correct",
    "equal_fit": "Equal fit",
}
ALTERNATIVES = {"nested, unequal": "Power: nested", "unequal": "Power: non-nested"}


def rejection_rates(case, measure, draws, nobs=NOBS, alpha=0.05, n_jobs=1):
    """The rates of the case's own step and of the whole test, in the Wald and weighted forms."""
    population = pair_population(case, measure, NASSETS)

    def replication(rng):
        a, b = draw_pair(population, case, measure, nobs, "normal", rng)
        pvalues = {}
        for form in ("wald", "weighted"):
            whole = fi.compare(a, b, test=form)
            pvalues[f"step, {form}"] = whole.steps.get(case, whole).pvalue
            pvalues[f"whole, {form}"] = whole.pvalue
        return pvalues

    seed = [*NULLS, *ALTERNATIVES].index(case)
    return fi.monte_carlo(replication, draws, seed, n_jobs).rejection_rates(alpha)["rate"]


def main():
    rows = []
    for case, label in (NULLS | ALTERNATIVES).items():
        for measure in MEASURES:
            is_null = case in NULLS
            rates = rejection_rates(case, measure, DRAWS if is_null else 1000, n_jobs=-1)
            step = [rates[f"step, {form}"] for form in ("wald", "weighted")]
            whole = [rates[f"whole, {form}"] for form in ("wald", "weighted")]
            cells = [percent(rate, 0.035, 0.065) if is_null else "" for rate in step]
            cells += [percent(rate, 0, 0.065 if is_null else 1) for rate in whole]
            rows.append([label, measure, *cells])
    steps = ["Own step, Wald", "Own step, weighted", "Whole test, Wald", "Whole test, weighted"]
    write_table("size_large", ["Population", "Measure", *steps], rows)


if __name__ == "__main__":
    main()
