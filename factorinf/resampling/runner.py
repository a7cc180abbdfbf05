"""The one way to run long work: seeded pieces, in order, on any number of workers."""

from __future__ import annotations

import numbers
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np

from ..aliases import Seed
from ..core.threads import one_thread

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")
BAR_DELAY = 2.0  # seconds of work before a progress bar appears
_inside_a_task: ContextVar[bool] = ContextVar("inside_a_task", default=False)


def seed_sequence(seed: Seed) -> np.random.SeedSequence:
    """The root of a run's random numbers. A Generator is advanced, as any use of it would."""
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**63, size=2).tolist())
    if isinstance(seed, np.random.SeedSequence):
        return seed
    if seed is not None and (not isinstance(seed, numbers.Integral) or int(seed) < 0):
        raise ValueError(
            f"seed must be a whole number of at least 0, a NumPy Generator or None; got {seed!r}."
        )
    return np.random.SeedSequence(None if seed is None else int(seed))


def generator(root: np.random.SeedSequence, number: int = 0) -> np.random.Generator:
    """The independent stream of one piece of work, whichever worker runs it."""
    child = np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, number))
    return np.random.default_rng(child)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each batch's memory to the system, which doubles a run's time.

    It keeps freed memory up to twice the largest block (of at most 32 MiB) that it has released.
    This block is never touched, so it costs nothing, here or under any other allocator.
    """
    np.empty(31_000_000, np.uint8)


def _run_chunk(task: Callable[[Piece], Outcome], pieces: Sequence[Piece]) -> list[Outcome]:
    if _inside_a_task.get():
        return [task(piece) for piece in pieces]
    _keep_freed_memory()
    token = _inside_a_task.set(True)
    try:
        # One BLAS thread: workers then do not compete, and every sum is taken in one order.
        with one_thread():
            return [task(piece) for piece in pieces]
    finally:
        _inside_a_task.reset(token)


def _chunk_results(
    task: Callable[[Piece], Outcome], pieces: Sequence[Piece], n_jobs: int | None
) -> Generator[list[Outcome], None, None]:
    # Chunks only ration the traffic to workers and the updates of the bar; they change no result.
    size = max(1, len(pieces) // (200 if n_jobs == 1 else 64))
    chunks = (pieces[start : start + size] for start in range(0, len(pieces), size))
    if n_jobs == 1:
        return (_run_chunk(task, chunk) for chunk in chunks)
    from joblib import Parallel, delayed

    return Parallel(n_jobs, return_as="generator")(delayed(_run_chunk)(task, c) for c in chunks)


def _is_watched() -> bool:
    """Whether a person can see a bar: on a terminal or in a notebook, but not in a log file."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())


def _with_progress(chunks: Iterator[list[Outcome]], total: int, label: str) -> list[Outcome]:
    results: list[Outcome] = []
    watched, start, bar = not _inside_a_task.get() and _is_watched(), time.monotonic(), None
    try:
        for chunk in chunks:
            results += chunk
            if bar is not None:
                bar.update(len(chunk))
            elif watched and time.monotonic() - start > BAR_DELAY and len(results) < total:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # a notebook without widgets gets a text bar
                    from tqdm.auto import tqdm
                bar = tqdm(total=total, initial=len(results), desc=label, leave=False)
    finally:
        if bar is not None:
            bar.close()
    return results


def run(
    task: Callable[[Piece], Outcome], pieces: Sequence[Piece], n_jobs: int | None, label: str
) -> list[Outcome]:
    """``[task(piece) for piece in pieces]``, on ``n_jobs`` workers of joblib's active backend."""
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all; got {n_jobs!r}.")
    # Closing the generator is what stops the workers after Ctrl-C or an error.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*adjusting the input task iterator", UserWarning)
        with closing(_chunk_results(task, pieces, n_jobs)) as chunks:
            return _with_progress(chunks, len(pieces), label)
