"""Replications, run through the core a batch at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..aliases import Seed
from ..core.linalg import Array, SingularError
from ..errors import UnavailableError, check_replications, warn
from .runner import generator, run, seed_sequence

# Entries in a batch's largest array. This bounds memory, and keeps the work in the cache.
BATCH_ENTRIES = 400_000


@dataclass(frozen=True)
class Plan:
    """How many replications to run, from which seed, on how many workers."""

    reps: int
    seed: Seed = None
    n_jobs: int | None = 1

    @classmethod
    def of(cls, bootstrap: int | None, seed: Seed, n_jobs: int | None) -> Plan | None:
        """The plan that a test's ``bootstrap=`` asks for, if any."""
        if bootstrap is None or bootstrap is False or (type(bootstrap) is int and bootstrap == 0):
            return None
        return cls(
            check_replications("bootstrap, the number of replications,", bootstrap), seed, n_jobs
        )


@dataclass(frozen=True)
class Draws:
    """The replications that could be fitted, one to a row, and how many could not."""

    values: Array
    failed: int

    def pvalue(self, observed: Array | float, two_sided: bool = False) -> Array:
        """``(1 + #{draw >= observed}) / (draws + 1)``, or twice the smaller tail."""
        total = len(self.values) + 1
        upper = (1 + (self.values >= observed).sum(axis=0)) / total
        if not two_sided:
            return upper
        lower = (1 + (self.values <= observed).sum(axis=0)) / total
        return np.minimum(1.0, 2 * np.minimum(upper, lower))

    def cutoff(self, alpha: float) -> Array:
        """The value that an observation must exceed for its p-value to be at most ``alpha``."""
        rank = int(alpha * (len(self.values) + 1) + 1e-9)
        if rank < 1:
            raise ValueError(
                f"{len(self.values)} replications are too few for alpha={alpha}: "
                f"use at least {int(np.ceil(1 / alpha)) - 1}."
            )
        return np.sort(self.values, axis=0)[-rank]

    @property
    def details(self) -> dict[str, int]:
        return {"reps": len(self.values) + self.failed, "failed_reps": self.failed}

    def describe(self, scheme: str) -> str:
        failed = f", {self.failed} failed" if self.failed else ""
        return f"{scheme}, {len(self.values) + self.failed} reps{failed}"


def surviving(statistic: Callable[[Array], Array], batch: Array) -> tuple[Array, Array | None]:
    """The positions in a batch that can be fitted, and their statistics (None if none can)."""
    alive = np.arange(len(batch))
    while len(alive):
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                values = statistic(batch if len(alive) == len(batch) else batch[alive])
        except SingularError as error:
            if error.failed.shape != alive.shape:
                raise  # the fault is in what the whole batch shares
            alive = alive[~error.failed] if error.failed.any() else alive[:0]
        else:
            finite = np.isfinite(values).reshape(len(alive), -1).all(axis=1)
            return alive[finite], values[finite]
    return alive, None


def replicate(
    draw: Callable[[np.random.Generator, int], Array],
    statistic: Callable[[Array], Array],
    entries: int,
    plan: Plan,
) -> Draws:
    """Run ``statistic(draw(rng, size))`` in batches, for samples of ``entries`` numbers each."""
    reps, root = check_replications("reps", plan.reps), seed_sequence(plan.seed)
    size = min(max(1, BATCH_ENTRIES // entries), 256)

    def task(start: int) -> Array | None:
        return surviving(statistic, draw(generator(root, start), min(size, reps - start)))[1]

    batches = run(task, range(0, reps, size), plan.n_jobs, "Batches of replications")
    fitted = [batch for batch in batches if batch is not None]
    failed = reps - sum(map(len, fitted))
    if 2 * failed > reps:
        raise UnavailableError(
            f"{failed} of {reps} replications could not be fitted, because their matrices are "
            "singular. A resample repeats rows, so it needs well more periods than assets: use "
            "fewer assets, a longer sample, or the asymptotic test."
        )
    if failed:
        warn(
            f"{failed} of {reps} replications could not be fitted, because their matrices are "
            "singular. The result rests on the others."
        )
    return Draws(np.concatenate(fitted), failed)
