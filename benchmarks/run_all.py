"""Rerun every benchmark and study, and rewrite the tables in docs/tables.

    python benchmarks/run_all.py

The replication, and the studies of R2 and of serial dependence, need French's files. They run only
if FACTORINF_TEST_DATA names the folder that holds them.
"""

import os

import identification
import limits
import neighbours
import replication
import size
import size_gaps
import size_gmm
import size_large
import size_others
import size_r2
import size_serial
import size_small
import size_stocks
import speed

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
