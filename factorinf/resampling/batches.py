"""Run replications a batch at a time, and turn their statistics into p-values and cutoffs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..aliases import Seed
from ..core.linalg import Array, SingularError
from ..errors import UnavailableError, check_replications, warn
from .runner import generator, run, seed_sequence

# Each batch has its own random stream, so a change to either limit changes every seeded result.
# The entries in a batch's largest array. This bounds memory, and keeps the work in the cache.
BATCH_ENTRIES = 400_000
# The replications in a batch. With small samples, this leaves several batches to share out.
_MAX_BATCH_SIZE = 256

# A product such as 0.29 * 100 falls just short of its whole number, and must not be rounded down.
_ROUNDING_ALLOWANCE = 1e-9


@dataclass(frozen=True)
class Plan:
    """How many replications to run, from which seed, on how many workers."""

    reps: int
    seed: Seed = None
    n_jobs: int | None = 1

    @classmethod
    def of(cls, bootstrap: int | None, seed: Seed, n_jobs: int | None) -> Plan | None:
        """Return the plan that a test's ``bootstrap=`` asks for; None, False and 0 ask for none."""
        if bootstrap is None or (isinstance(bootstrap, int | np.integer) and bootstrap == 0):
            return None
        reps = check_replications("bootstrap, the number of replications,", bootstrap)
        return cls(reps, seed, n_jobs)


@dataclass(frozen=True)
class Draws:
    """The replications that could be fitted, one to a row, and how many could not."""

    values: Array
    failed: int

    def pvalue(self, observed: Array | float, two_sided: bool = False) -> Array:
        """Return ``(1 + #{draw >= observed}) / (draws + 1)``, or twice the smaller tail.

        The added ones count the observed statistic as one of the draws.
        """
        total = len(self.values) + 1
        upper_tail = (1 + (self.values >= observed).sum(axis=0)) / total
        if not two_sided:
            return upper_tail
        lower_tail = (1 + (self.values <= observed).sum(axis=0)) / total
        return np.minimum(1.0, 2 * np.minimum(upper_tail, lower_tail))

    def cutoff(self, alpha: float) -> Array:
        """Return the value that a statistic must exceed for its p-value to be at most ``alpha``."""
        rank_from_top = int(alpha * (len(self.values) + 1) + _ROUNDING_ALLOWANCE)
        if rank_from_top < 1:
            raise ValueError(
                f"{len(self.values)} replications are too few for alpha={alpha}: "
                f"use at least {int(np.ceil(1 / alpha)) - 1}."
            )
        return np.sort(self.values, axis=0)[-rank_from_top]

    @property
    def _reps(self) -> int:
        return len(self.values) + self.failed

    @property
    def details(self) -> dict[str, int]:
        """The counts of replications, for a test's ``details``."""
        return {"reps": self._reps, "failed_reps": self.failed}

    def describe(self, scheme: str) -> str:
        """Return the name of a test's distribution, such as "wild bootstrap, 999 reps"."""
        description = f"{scheme}, {self._reps} reps"
        if self.failed:
            description += f", {self.failed} failed"
        return description


def fit_where_possible(
    statistic: Callable[[Array], Array], batch: Array
) -> tuple[Array, Array | None]:
    """Return the positions of the samples in a batch that can be fitted, and their statistics.

    One singular sample stops the whole batch, so the batch is tried again without it. A sample
    whose statistic is not finite is dropped too. If every sample is singular, the statistics are
    None.
    """
    positions = np.arange(len(batch))
    while len(positions):
        samples = batch if len(positions) == len(batch) else batch[positions]  # avoids a copy
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                values = statistic(samples)
        except SingularError as error:
            if error.failed.shape != positions.shape:
                raise  # the fault is in what the whole batch shares
            if not error.failed.any():
                return positions[:0], None  # no sample is to blame, so a retry would fail alike
            positions = positions[~error.failed]
        else:
            is_finite = np.isfinite(values).reshape(len(positions), -1).all(axis=1)
            return positions[is_finite], values[is_finite]
    return positions, None


def replicate(
    draw: Callable[[np.random.Generator, int], Array],
    statistic: Callable[[Array], Array],
    entries: int,
    plan: Plan,
) -> Draws:
    """Run ``statistic(draw(rng, size))`` in batches, for samples of ``entries`` numbers each."""
    reps = check_replications("reps", plan.reps)
    root = seed_sequence(plan.seed)
    batch_size = min(max(1, BATCH_ENTRIES // entries), _MAX_BATCH_SIZE)

    def run_batch(first_rep: int) -> Array | None:
        batch = draw(generator(root, first_rep), min(batch_size, reps - first_rep))
        _, values = fit_where_possible(statistic, batch)
        return values

    batches = run(run_batch, range(0, reps, batch_size), plan.n_jobs, "Batches of replications")
    fitted = [values for values in batches if values is not None]
    failed = reps - sum(map(len, fitted))
    _report_failures(failed, reps)
    return Draws(np.concatenate(fitted), failed)


def _report_failures(failed: int, reps: int) -> None:
    """Refuse a result if most replications failed, and warn if any did."""
    if failed > reps / 2:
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
