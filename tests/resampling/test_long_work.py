"""Seeds, workers, memory, progress and interruption."""

import io
import os
import signal
import subprocess
import sys
import tracemalloc

import joblib
import numpy as np
import pytest
from support import draw, frames
from threadpoolctl import threadpool_info, threadpool_limits

import factorinf as fi
from factorinf.resampling import runner

R, F = frames(0, nfactors=3)
FIT = fi.TwoPass(R, F, weight="gls").fit(maxlags=2)


def everything(n_jobs):
    fit = FIT
    study = fi.monte_carlo(lambda rng: fit.spec_test(bootstrap=19, seed=rng), 6, 3, n_jobs)
    return [
        fit.bootstrap(600, seed=1, n_jobs=n_jobs).draws.to_numpy().tolist(),
        fit.r2_test(0, bootstrap=600, seed=2, n_jobs=n_jobs).pvalue,
        study.to_frame()["pvalue"].tolist(),
        fi.scan("R ~ F", n_jobs=n_jobs)["rsquared_se"].tolist(),
    ]


def test_one_seed_gives_one_answer_for_any_number_of_workers():
    assert everything(1) == everything(2)
    draws = [FIT.bootstrap(600, seed).draws.iloc[:, 0] for seed in (1, 2, None, None)]
    assert len(set(np.concatenate(draws))) == 2400


def test_the_same_calls_run_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        workers = set(client.run(os.getpid).values())
        with joblib.parallel_config(backend="dask"):
            answers = everything(-1)
            used = set(fi.monte_carlo(lambda rng: os.getpid(), 8, n_jobs=-1).results)
    assert used <= workers and answers == everything(1)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_work_runs_on_one_blas_thread(n_jobs):
    def threads(rng):
        # scikit-learn's OpenMP pool is no BLAS, and is there only if another test loaded it.
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2), joblib.parallel_config(backend="loky", inner_max_num_threads=2):
        assert fi.monte_carlo(threads, 2, n_jobs=n_jobs).results == [1, 1]
        assert threads(None) == 2


def test_memory_does_not_grow_with_the_replications():
    fit, peaks = fi.TwoPass(*draw(0, 720, 25, 3)).fit(), []
    for reps in (50, 1000):
        tracemalloc.start()
        fit.bootstrap(reps, seed=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < 30e6


class Screen(io.StringIO):
    terminal = True

    def isatty(self):
        return self.terminal


@pytest.mark.parametrize(
    ("terminal", "delay", "shown"), [(True, 0, True), (False, 0, False), (True, 1e9, False)]
)
def test_a_bar_shows_only_for_long_work_on_a_terminal(monkeypatch, terminal, delay, shown):
    screen = Screen()
    screen.terminal = terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(runner, "BAR_DELAY", delay)
    fi.monte_carlo(lambda rng: FIT.bootstrap(300, rng).bse, 3)
    assert ("/3 " in screen.getvalue()) == shown and "/2 " not in screen.getvalue()


INTERRUPTED = """
import os, time
import factorinf as fi

def slow(rng):
    print(os.getpid(), flush=True)
    time.sleep(600)

try:
    fi.monte_carlo(slow, 100, n_jobs=2)
except KeyboardInterrupt:
    print("stopped", flush=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_workers():
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED], preexec_fn=as_in_a_terminal, **pipes
    ) as child:
        worker = int(child.stdout.readline())
        child.send_signal(signal.SIGINT)
        output, errors = child.communicate(timeout=120)
    assert output.endswith("stopped\n") and "Traceback" not in errors
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_study_reports_rates_and_failures():
    def replication(rng):
        if rng.random() < 0.1:
            fi.TwoPass(R[:5], F, weight="gls")
        return {"p": rng.random(), "hit": rng.random() < 0.3, "estimate": rng.normal()}

    with pytest.warns(fi.FactorinfWarning, match="of 400 replications could not be fitted"):
        study = fi.monte_carlo(replication, 400, seed=0)
    frame, rates = study.to_frame(), study.rejection_rates(0.1)
    assert len(frame) + study.failed_reps == study.reps == 400 and 20 < study.failed_reps < 60
    assert rates["rate"].to_dict() == {"p": (frame["p"] <= 0.1).mean(), "hit": frame["hit"].mean()}
    assert rates.loc["hit", "std_error"] == pytest.approx(frame["hit"].astype(float).sem(ddof=0))
    assert "could not be fitted" in str(study)
    with pytest.raises(ZeroDivisionError):
        fi.monte_carlo(lambda rng: 1 / 0, 3)


def test_a_study_tells_indicators_from_p_values():
    def replication(rng):
        return float(rng.random() < 0.2), FIT.t_test("f1 = 99"), FIT.t_test("f1 = 0.05").pvalue

    study = fi.monte_carlo(replication, 30, seed=0)
    assert list(study.rejection_rates()["rate"]) == [study.to_frame()[0].mean(), 1, 1]
