"""Weigh the models in each draw of the moments, and average the outcomes over the draws."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...core.bayes.drawn_moments import MomentPosterior
from ...core.bayes.spike_and_slab import SpikeAndSlab, Weighed
from ...core.linalg import Array
from ...resampling.batches import BATCH_ENTRIES, Plan
from ...resampling.runner import generator, run, seed_sequence

# Each piece of work has its own random stream, so a change to either limit changes seeded results.
# Every piece returns sums for all the models, so their number must not grow with the draws.
_MAX_PIECES = 40
# A smaller piece would spend most of its time on the overhead of NumPy's calls.
_MIN_PIECE_DRAWS = 100
# The full sum's largest arrays have about this many entries for each model, in each draw.
_ENTRIES_PER_MODEL = 2
# The outcomes of which only sums are kept.
_AVERAGED = ("inclusion", "mean_prices", "models", "drift")


@dataclass(frozen=True)
class Average:
    """The mean of independent draws, held as sums that can be added."""

    count: int
    total: Array
    squares: Array

    @classmethod
    def of(cls, draws: Array) -> Average:
        return cls(len(draws), draws.sum(axis=0), (draws**2).sum(axis=0))

    def __add__(self, other: Average) -> Average:
        return Average(
            self.count + other.count, self.total + other.total, self.squares + other.squares
        )

    @property
    def mean(self) -> Array:
        return self.total / self.count

    @property
    def error(self) -> Array:
        """The Monte Carlo standard error of the mean."""
        variance = np.maximum(self.squares / self.count - self.mean**2, 0)
        return np.sqrt(variance / (self.count - 1))


@dataclass(frozen=True)
class Tally:
    """The outcomes of some draws: averages by their names in `Weighed`, and each draw's model."""

    averages: dict[str, Average]
    chosen: list[Array]
    prices: list[Array]

    @classmethod
    def of(cls, batch: Weighed) -> Tally:
        outcomes = batch._asdict()
        averages = {
            name: Average.of(outcomes[name]) for name in _AVERAGED if outcomes[name] is not None
        }
        return cls(averages, [batch.chosen], [batch.prices])

    def __add__(self, other: Tally) -> Tally:
        averages = {name: average + other.averages[name] for name, average in self.averages.items()}
        return Tally(averages, self.chosen + other.chosen, self.prices + other.prices)


def tally_draws(
    posterior: MomentPosterior, prior: SpikeAndSlab, sweeps: int | None, plan: Plan
) -> Tally:
    """Return the outcomes of all the draws: by chains of so many sweeps, or by the full sum."""
    entries = posterior.entries
    if sweeps is None:
        entries = max(entries, _ENTRIES_PER_MODEL * 2 ** len(prior.slab_variances))
    batch_size = max(1, BATCH_ENTRIES // entries)
    npieces = min(_MAX_PIECES, max(1, plan.reps // _MIN_PIECE_DRAWS))
    root = seed_sequence(plan.seed)

    def run_batch(rng: np.random.Generator, count: int) -> Tally:
        products = prior.cross_products(posterior.moments(posterior.draw(rng, count)))
        if sweeps is None:
            return Tally.of(prior.sum_over_models(products, rng))
        return Tally.of(prior.run_chains(products, rng, sweeps))

    def run_piece(number: int) -> Tally:
        rng = generator(root, number)
        count = len(range(number, plan.reps, npieces))
        sizes = (min(batch_size, count - first) for first in range(0, count, batch_size))
        return reduce(Tally.__add__, (run_batch(rng, size) for size in sizes))

    return reduce(Tally.__add__, run(run_piece, range(npieces), plan.n_jobs, "Batches of draws"))
