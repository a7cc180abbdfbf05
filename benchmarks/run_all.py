"""Rerun every benchmark and study, and rewrite the tables in docs/tables.

    python benchmarks/run_all.py

The replication of published figures runs too if FACTORINF_TEST_DATA names the folder of data files.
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
import size_small
import size_stocks
import speed

if __name__ == "__main__":
    speed.main()
    limits.main()
    if os.environ.get("FACTORINF_TEST_DATA"):
        replication.main(os.environ["FACTORINF_TEST_DATA"])
    size.main()
    size_gaps.main()
    size_stocks.main()
    size_gmm.main()
    size_others.main()
    identification.main()
    neighbours.main()
    size_large.main()
    size_small.main([])
