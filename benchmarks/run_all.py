"""Rerun every benchmark and study, and rewrite the tables in docs/tables.

    python -m benchmarks.run_all

The replication, and the studies of R2 and of serial dependence, need French's files. They run only
if FACTORINF_TEST_DATA names the folder that holds them.
"""

import os

from benchmarks.replication import published as replication
from benchmarks.simulations import bootstrap as size_small
from benchmarks.simulations import default_inference as size
from benchmarks.simulations import gmm as size_gmm
from benchmarks.simulations import hotelling_sets as identification
from benchmarks.simulations import model_comparison as size_large
from benchmarks.simulations import r2_interval as size_r2
from benchmarks.simulations import screening_and_variants as neighbours
from benchmarks.simulations import serial_dependence as size_serial
from benchmarks.simulations import specialised_methods as size_others
from benchmarks.simulations import stocks as size_stocks
from benchmarks.simulations import unbalanced as size_gaps
from benchmarks.speed import limits
from benchmarks.speed import performance as speed

if __name__ == "__main__":
    speed.main()
    limits.main()
    if os.environ.get("FACTORINF_TEST_DATA"):
        replication.main(os.environ["FACTORINF_TEST_DATA"])
    if os.environ.get("FACTORINF_TEST_DATA"):
        size_r2.main()
        size_serial.main()
    size.main()
    size_gaps.main()
    size_stocks.main()
    size_gmm.main()
    size_others.main()
    identification.main()
    neighbours.main()
    size_large.main()
    size_small.main([])
