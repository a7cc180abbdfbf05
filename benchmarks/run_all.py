"""Rerun every benchmark and study, and rewrite the tables in docs/tables.

    python -m benchmarks.run_all

The replication, and the studies of R2, serial dependence, alphas and diagnose, need French's files.
They run only if FACTORINF_TEST_DATA names the folder that holds them.
"""

import os

from benchmarks.replication import published
from benchmarks.simulations import (
    alpha_tests,
    bootstrap,
    choosing_factors,
    default_inference,
    diagnosis,
    gmm,
    gmm_lags,
    hotelling_sets,
    model_comparison,
    posterior,
    r2_interval,
    screening_and_variants,
    serial_dependence,
    specialised_methods,
    stocks,
    unbalanced,
)
from benchmarks.speed import alpha_test, bayes, limits, performance
from benchmarks.speed import diagnosis as diagnosis_speed


def main():
    performance.main()
    limits.main()
    alpha_test.main()
    bayes.main()
    diagnosis_speed.main()
    data_folder = os.environ.get("FACTORINF_TEST_DATA")
    if data_folder:
        published.main(data_folder)
        r2_interval.main()  # before default_inference, whose overview reads its cells
        serial_dependence.main()
        alpha_tests.main()
        diagnosis.main()
    default_inference.main()
    unbalanced.main()
    stocks.main()
    gmm.main()
    gmm_lags.main()
    specialised_methods.main()
    choosing_factors.main()
    hotelling_sets.main()
    screening_and_variants.main()
    model_comparison.main()
    bootstrap.main()
    posterior.main()


if __name__ == "__main__":
    main()
