"""Run long work as separately seeded pieces, on any number of workers, with a progress bar.

Each piece has its own random stream, and the outcomes come back in order. One seed therefore gives
one answer, however many workers there are.
"""

from __future__ import annotations

import numbers
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from typing import TypeVar

import numpy as np

from ..aliases import Seed
from ..core.threads import one_thread

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

BAR_DELAY = 2.0  # seconds of work before a progress bar appears

# Pieces are run in about this many chunks. Chunks ration the updates of the bar and the traffic to
# workers; they change no result.
_SERIAL_CHUNKS = 200
_PARALLEL_CHUNKS = 64

_LARGE_BLOCK_BYTES = 31_000_000  # just under the 32 MiB up to which glibc adapts its thresholds

# True while a piece is being run, so that work nested in it, such as a bootstrap in a Monte Carlo
# study, shows no bar of its own and does not limit the threads again.
_inside_a_task: ContextVar[bool] = ContextVar("inside_a_task", default=False)


def seed_sequence(seed: Seed) -> np.random.SeedSequence:
    """Return the root from which all the random streams of a run are derived.

    A Generator supplies the root by drawing from it, and so is advanced.
    """
    if seed is None:
        return np.random.SeedSequence()
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**63, size=2).tolist())
    if isinstance(seed, np.random.SeedSequence):
        return seed
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise ValueError(
            f"seed must be a whole number of at least 0, a NumPy Generator or None; got {seed!r}."
        )
    return np.random.SeedSequence(int(seed))


def generator(root: np.random.SeedSequence, number: int = 0) -> np.random.Generator:
    """Return the independent stream of one numbered piece of work, whichever worker runs it."""
    child = np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, number))
    return np.random.default_rng(child)


def run(
    task: Callable[[Piece], Outcome], pieces: Sequence[Piece], n_jobs: int | None, label: str
) -> list[Outcome]:
    """Return ``[task(piece) for piece in pieces]``, computed on ``n_jobs`` workers.

    The workers are those of joblib's active backend. ``label`` names the progress bar.
    """
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all; got {n_jobs!r}.")
    # The limit is set here too, so that it lasts for all the workers if they are threads.
    with one_thread():
        chunks = _outcomes_by_chunk(task, pieces, n_jobs)
        try:
            return _collect_with_progress(chunks, len(pieces), label)
        except BaseException as error:
            # This stops the workers after Ctrl-C. Closing the generator would too, but joblib
            # would then warn of the unfinished tasks.
            chunks.throw(error)
            raise


def _outcomes_by_chunk(
    task: Callable[[Piece], Outcome], pieces: Sequence[Piece], n_jobs: int | None
) -> Generator[list[Outcome], None, None]:
    """Return a generator that yields the outcomes of each chunk of pieces, in order."""
    chunk_count = _SERIAL_CHUNKS if n_jobs == 1 else _PARALLEL_CHUNKS
    size = max(1, len(pieces) // chunk_count)
    chunks = (pieces[start : start + size] for start in range(0, len(pieces), size))
    if n_jobs == 1:
        return (_run_chunk(task, chunk) for chunk in chunks)
    from joblib import Parallel, delayed, wrap_non_picklable_objects
    from joblib.parallel import LokyBackend, get_active_backend

    backend, _ = get_active_backend()
    if not isinstance(backend, LokyBackend):
        # Send the task as one pickle. The "multiprocessing" backend cannot pickle local functions,
        # and Dask sends arrays unaligned in memory, which changes the last digits of products.
        task = wrap_non_picklable_objects(task)
    calls = (delayed(_run_chunk)(task, chunk) for chunk in chunks)
    if getattr(backend, "supports_return_generator", True):
        return Parallel(n_jobs, return_as="generator")(calls)
    return (outcomes for outcomes in Parallel(n_jobs)(calls))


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


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each batch's memory to the system, which doubles a run's time.

    glibc keeps freed memory up to twice the largest block (of at most 32 MiB) that it has released,
    so each process allocates and frees one large block. The block is never touched, so it costs
    nothing, here or under any other allocator.
    """
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)


def _collect_with_progress(
    chunks: Iterator[list[Outcome]], total: int, label: str
) -> list[Outcome]:
    """Join the chunks' outcomes, and show a progress bar once the work proves to be slow."""
    outcomes: list[Outcome] = []
    may_show_bar = not _inside_a_task.get() and _is_watched()
    start_time = time.monotonic()
    bar = None
    try:
        for chunk in chunks:
            outcomes += chunk
            is_slow = time.monotonic() - start_time > BAR_DELAY
            if bar is not None:
                bar.update(len(chunk))
            elif may_show_bar and is_slow and len(outcomes) < total:
                # tqdm.auto warns in a notebook that has no widgets, where a text bar does well.
                if find_spec("ipywidgets") is None:
                    from tqdm import tqdm
                else:
                    from tqdm.auto import tqdm
                bar = tqdm(total=total, initial=len(outcomes), desc=label, leave=False)
    finally:
        if bar is not None:
            bar.close()
    return outcomes


def _is_watched() -> bool:
    """Say whether a person can see a bar: on a terminal or in a notebook, but not in a log file."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())
