"""Time and peak memory at and past the limits, each case in a fresh process (Linux or macOS).

python -m benchmarks.speed.limits
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

import factorinf as fi
from benchmarks.reporting import write_table
from benchmarks.speed.workbooks import workbook_with

KEYS = {"entity": "permno", "time": "date"}


def crsp():
    """Return 30,000 stocks that each live 167 of 1,200 months: 5 million rows."""
    rng = np.random.default_rng(0)
    month = (rng.integers(0, 1034, (30_000, 1)) + np.arange(167)).ravel()
    table = pd.DataFrame({"permno": np.repeat(np.arange(10_001, 40_001), 167)})
    table["date"] = pd.date_range("1925-01-01", periods=1200, freq="MS")[month]
    table["mkt"] = rng.normal(0.006, 0.045, 1200).round(4)[month]
    beta = np.repeat(rng.uniform(0, 2, 30_000), 167)
    table["ret"] = (beta * table["mkt"] + rng.normal(0, 0.1, len(table))).round(6)
    return table.assign(me=rng.lognormal(5, 2, len(table)).round(2))


def sparse():
    """Return 30,000 stocks that each live 4 of 30,000 dates."""
    ids = np.repeat(np.arange(30_000), 4)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"permno": ids, "date": (ids + np.tile(np.arange(4), 30_000)) % 30_000})
    return table.assign(ret=rng.normal(0, 0.1, len(ids)), mkt=np.sin(table["date"]) / 20)


def write_files(folder):
    crsp().to_csv(folder / "crsp.csv", index=False)
    with zipfile.ZipFile(folder / "short.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", "date,a\n" + "200101,1\n" * 22_000_000)
    workbook_with(folder / "row.xlsx", '<row r="2000000000"><c><v>1</v></c></row>')
    far = (f'<row r="{i}"><c r="XFD{i}"/></row>' for i in range(4, 100_000))
    workbook_with(folder / "column.xlsx", "".join(far))


def blocks():
    data = fi.datasets.load_french()
    return {"y": data["mkt"], "x": data["smb"], **dict.fromkeys("abcde", data["returns"])}


def no_input():
    """Stand in for the input of a case that reads a file from ``write_files``."""


# Each case is what makes its input, and what is then timed.
CASES = {
    "CRSP-sized csv, read long": (no_input, lambda _: fi.read_table("crsp.csv", entity="permno")),
    "the same, as dates by stocks": (
        no_input,
        lambda _: fi.read_table("crsp.csv", entity="permno", value="ret"),
    ),
    "CRSP-sized `fama_macbeth`, with a lag": (
        crsp,
        lambda data: fi.fama_macbeth("ret ~ np.log(lag(me))", data, **KEYS).fit().summary(),
    ),
    "CRSP-sized `rolling_betas`": (
        crsp,
        lambda data: fi.rolling_betas("ret ~ mkt", data, 60, 24, **KEYS),
    ),
    "CRSP-sized `stock_premia`": (
        crsp,
        lambda data: fi.stock_premia("ret ~ mkt", data, **KEYS).fit().summary(),
    ),
    "CRSP-sized `twopass` on available dates": (
        crsp,
        lambda data: fi.twopass("ret ~ mkt", data, missing="available", **KEYS).fit().bse,
    ),
    "a zip of 200 MB of short rows": (no_input, lambda _: fi.read_table("short.zip")),
    "a sheet with row 2,000,000,000": (no_input, lambda _: fi.read_table("row.xlsx")),
    "a sheet with 100,000 empty cells in column XFD": (
        no_input,
        lambda _: fi.read_table("column.xlsx"),
    ),
    "`bootstrap(10**9)`": (blocks, lambda data: fi.twopass("a ~ x", data).fit().bootstrap(10**9)),
    "120,000 rows over 30,000 stocks and dates": (
        sparse,
        lambda data: fi.twopass("ret ~ mkt", data, **KEYS),
    ),
    "`C(id)` with 30,000 levels": (
        sparse,
        lambda data: fi.fama_macbeth("ret ~ C(permno)", data, **KEYS),
    ),
    "five blocks interacted": (blocks, lambda data: fi.twopass("y ~ a:b:c:d:e", data)),
    "1,500 terms inside `I()`": (
        blocks,
        lambda data: fi.twopass(f"a ~ I({'+'.join('x' * 1500)})", data),
    ),
}


def peak_bytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak  # Linux counts in kilobytes


def run_case(name):
    """Print the outcome, the seconds and the peak gigabytes of one case, separated by "|"."""
    make_input, task = CASES[name]
    data = make_input()
    outcome = "works"
    warnings.simplefilter("ignore", fi.FactorinfWarning)
    start = time.perf_counter()
    try:
        task(data)
    except ValueError as error:
        if "limit" not in str(error):
            raise
        outcome = "refused"
    print(f"{outcome}|{time.perf_counter() - start:.1f}|{peak_bytes() / 1e9:.1f}")


def in_fresh_process(folder, job):
    """Return the fields that a new process prints for a job: "files", or the name of a case."""
    command = [sys.executable, "-m", "benchmarks.speed.limits", folder, job]
    return subprocess.check_output(command, text=True).strip().split("|")


def run_job(folder, job):
    os.chdir(folder)
    if job == "files":
        write_files(Path())
    else:
        run_case(job)


def main():
    with tempfile.TemporaryDirectory() as folder:
        in_fresh_process(folder, "files")
        rows = [[name, *in_fresh_process(folder, name)] for name in CASES]
    write_table("limits", ["Input", "Outcome", "Seconds", "Peak GB"], rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_job(*sys.argv[1:])
    else:
        main()
