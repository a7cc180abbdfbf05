"""Published figures beside ours. The tests check them, and running this writes the docs' table.

    python -m benchmarks.replication.published FOLDER

FOLDER holds the data files that docs/replication.md lists.
"""

import sys
from pathlib import Path

from benchmarks.replication.figures import Figure
from benchmarks.replication.papers import hj_distance, hotelling_sets, two_pass
from benchmarks.replication.programs import bond_run, matlab_run, other_programs
from benchmarks.reporting import write_table

# Each takes the data's folder and yields figures. Its name is part of its table's file name.
SOURCES = [two_pass, hj_distance, hotelling_sets, matlab_run, bond_run, other_programs]
HEADER = ["Case", "Figure", "Theirs", "factorinf", "Tolerance", "Met"]


def formatted(value, digits):
    return value if isinstance(value, str) else f"{value:.{digits}g}"


def table_row(figure: Figure):
    tolerance = "exact" if figure.tolerance is None else f"{figure.tolerance:g}"
    verdict = "yes" if figure.agrees else f"**no** ({figure.miss or 'unexplained'})"
    values = [formatted(figure.published, 6), formatted(figure.ours, 4)]
    return [figure.case, figure.name, *values, tolerance, verdict]


def main(folder):
    for source in SOURCES:
        figures = list(source(Path(folder)))
        header = HEADER
        rows = [table_row(figure) for figure in figures]
        if any(figure.alike for figure in figures):
            header = [*HEADER, "Would pass too"]
            rows = [[*row, figure.alike] for row, figure in zip(rows, figures)]
        write_table(f"replication_{source.__name__}", header, rows)


if __name__ == "__main__":
    main(sys.argv[1])
