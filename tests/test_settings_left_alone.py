"""No call leaves a global setting changed, also when calls overlap in several threads."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import pytest
from support import frames
from threadpoolctl import threadpool_info

import factorinf as fi

R, F = frames(0, nobs=60, nassets=12)
CALLS = [
    lambda: fi.GMM(R.iloc[:, :5], F).fit().bse,
    lambda: fi.ThreePass(R, F, components=2).fit("misspec").bse,
    lambda: fi.TwoPass(R, F).fit().bootstrap(19, seed=0),
    lambda: fi.double_selection("R ~ f1", {"R": R, **F}, ["f2"], seed=0),
    lambda: fi.twopass("R ~ f1 * lag(f2)", {"R": R, **F}).fit().summary(),
]


def settings():
    pools = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    return pools, list(warnings.filters), sys.getrecursionlimit()


def run_in_threads():
    """Fit in four threads, in a process whose BLAS no test has taken charge of."""
    for call in CALLS:  # a library may add filters when it is first imported
        call()
    before = settings()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda call: call(), 8 * CALLS))
    return before, settings()


def test_fits_in_threads_leave_every_setting_as_it_was():
    with joblib.parallel_config(backend="loky", inner_max_num_threads=2):
        [(before, after)] = joblib.Parallel(2)([joblib.delayed(run_in_threads)()])
    assert max(before[0]) == 2 and after == before


def test_only_the_command_touches_the_warning_filters():
    """``catch_warnings`` swaps them for the whole process, so overlapping uses corrupt them."""
    package = Path(fi.__file__).parent
    users = [
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if any(
            f"warnings.{call}(" in path.read_text(encoding="utf-8")
            for call in ("catch_warnings", "simplefilter", "filterwarnings")
        )
    ]
    assert users == ["cli/command.py"]


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_every_joblib_backend_gives_the_same_answer(backend):
    fit = fi.TwoPass(R, F).fit()
    with joblib.parallel_config(backend=backend):
        drawn = fit.bootstrap(300, seed=0, n_jobs=2).draws
    assert drawn.equals(fit.bootstrap(300, seed=0).draws)
