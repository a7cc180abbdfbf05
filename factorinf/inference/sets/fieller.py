"""Fieller sets: one for each coefficient, with no joint region behind them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.linalg import Array
from ...core.sets.interval_set import IntervalSet
from ...errors import UnavailableError
from ...persist import Saved

NOTE = (
    "Like conf_int(), each set is for the true value of one coefficient at a time. It also allows "
    "for weak factors, and for a wrong model. The method is factorinf's own, and the evidence for "
    "it is from simulations."
)


def not_joint() -> UnavailableError:
    """Return the error for asking Fieller sets what only a joint set can tell."""
    return UnavailableError(
        "Fieller sets are per coefficient, so they have no joint region, joint test or set for a "
        'combination. Use conf_set(method="hotelling") for those.'
    )


@dataclass(frozen=True, eq=False)
class SeparateSets(Saved, kind="separate sets"):
    """A Fieller set for each coefficient. It takes the place of a joint set's ``Region``."""

    sets: list[IntervalSet]
    strength: float
    cutoff: float  # the strength that bounded sets need

    def project(self, row: Array) -> IntervalSet:
        """Return the set for ``row @ (1, coefficients)``, which may use only one coefficient."""
        used = np.flatnonzero(row[1:])
        if len(used) > 1:
            raise not_joint()
        position = used.max(initial=0)
        return self.sets[position].affine(row[1 + position], row[0])

    @property
    def is_empty(self) -> bool:
        return False

    @property
    def is_bounded(self) -> bool:
        return all(values.is_bounded for values in self.sets)
