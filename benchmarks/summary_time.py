"""The time of a printed summary, in this checkout and in release 0.1, which git supplies."""

import json
import os
import subprocess
import sys
import tempfile
import timeit
from itertools import product
from pathlib import Path

import numpy as np

import factorinf as fi

ROOT, RELEASE = Path(__file__).resolve().parent.parent, "240183c"


def times():
    """One factor is useless, so that the summary is at its longest, with the Fieller sets."""
    found, rng = {}, np.random.default_rng(0)
    for nassets, weight in product((25, 500), ("ols", "gls")):
        factors = rng.normal(0.005, 0.04, (720, 3))
        returns = rng.normal(0, 0.02, (720, nassets))
        returns += factors[:, :2] @ rng.normal(0.5, 0.5, (2, nassets))

        def report(data=(returns, factors), weight=weight):
            return str(fi.TwoPass(*data, weight=weight).fit().summary())

        seconds = timeit.repeat(report, number=1, repeat=2500 // nassets)
        found[f"{weight}, N = {nassets}"] = np.median(seconds)
    return found


def against_release():
    """Each case, with our time and the release's: medians over three runs of each in turn."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "factorinf"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        runs = [
            json.loads(
                subprocess.check_output(
                    [sys.executable, __file__], env=os.environ | {"PYTHONPATH": str(path)}
                )
            )
            for path in (ROOT, folder) * 3
        ]
    return [
        (case, *(np.median([run[case] for run in runs[first::2]]) for first in (0, 1)))
        for case in runs[0]
    ]


if __name__ == "__main__":
    print(json.dumps(times()))
