"""Size and power of the comparison tests at T = 5,000, each step under its own null.

python -m benchmarks.simulations.model_comparison
"""

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.populations import MEASURES, draw_pair, pair_population

NOBS = 5000
NASSETS = 10
SIZE_DRAWS = 4000
POWER_DRAWS = 1000
SIZE_LOW, SIZE_HIGH = 0.035, 0.065  # the target for a 5% test
FORMS = ("wald", "weighted")
NULLS = {
    "nested": "Nested, both wrong",
    "same_sdf": "Same SDF",
    "both_correct": "Both correct",
    "equal_fit": "Equal fit",
}
ALTERNATIVES = {"nested, unequal": "Power: nested", "unequal": "Power: non-nested"}


def rejection_rates(case, measure, draws, nobs=NOBS, alpha=0.05, n_jobs=1):
    """Return how often the case's step and the whole test reject, in each form."""
    population = pair_population(case, measure, NASSETS)

    def replication(rng):
        a, b = draw_pair(population, case, measure, nobs, "normal", rng)
        pvalues = {}
        for form in FORMS:
            whole = fi.compare(a, b, test=form)
            pvalues[f"step, {form}"] = whole.steps.get(case, whole).pvalue
            pvalues[f"whole, {form}"] = whole.pvalue
        return pvalues

    seed = [*NULLS, *ALTERNATIVES].index(case)
    return fi.monte_carlo(replication, draws, seed, n_jobs).rejection_rates(alpha)["rate"]


def table_entries(case, measure):
    if case in ALTERNATIVES:
        rates = rejection_rates(case, measure, POWER_DRAWS, n_jobs=-1)
        return ["", "", *(percent(rates[f"whole, {form}"]) for form in FORMS)]
    rates = rejection_rates(case, measure, SIZE_DRAWS, n_jobs=-1)
    step = [percent(rates[f"step, {form}"], SIZE_LOW, SIZE_HIGH) for form in FORMS]
    whole = [percent(rates[f"whole, {form}"], 0, SIZE_HIGH) for form in FORMS]
    return step + whole


def main():
    rows = [
        [label, measure, *table_entries(case, measure)]
        for case, label in (NULLS | ALTERNATIVES).items()
        for measure in MEASURES
    ]
    steps = ["Own step, Wald", "Own step, weighted", "Whole test, Wald", "Whole test, weighted"]
    write_table("size_large", ["Population", "Measure", *steps], rows)


if __name__ == "__main__":
    main()
