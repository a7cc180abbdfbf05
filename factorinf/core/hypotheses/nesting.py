"""How two sets of factors overlap, decided from their data and not from their names.

Kan, Robotti and Shanken (2009) compare two models by the factors that they share and those that
only one has. Finding these three groups from the principal angles between the two spans is ours.
It also recognises a shared factor that was renamed, rescaled or mixed with others.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..linalg import RANK_TOLERANCE, Array


@dataclass(frozen=True)
class Overlap:
    """The series (rows) that two sets of factors share, and those that each adds to them.

    Within ``first``, and within ``second``, the rows are orthogonal and have a mean square of 1.
    """

    common: Array
    first_only: Array
    second_only: Array

    @property
    def relation(self) -> str:
        """Whether the two spans are "identical", "nested" or "nonnested"."""
        first_adds = len(self.first_only) > 0
        second_adds = len(self.second_only) > 0
        if first_adds and second_adds:
            return "nonnested"
        if first_adds or second_adds:
            return "nested"
        return "identical"

    @property
    def first(self) -> Array:
        """Series that span the first set, starting with the common ones."""
        return np.vstack([self.common, self.first_only])

    @property
    def second(self) -> Array:
        """Series that span the second set, starting with the common ones."""
        return np.vstack([self.common, self.second_only])


def overlap(first: Array, second: Array) -> Overlap:
    """Split the spans of two K x T sets of series into what they share and what each adds."""
    first_basis, _ = np.linalg.qr(first.T)
    second_basis, _ = np.linalg.qr(second.T)
    first_ordered, sines = _ordered_by_angle(first_basis, second_basis)
    second_ordered, _ = _ordered_by_angle(second_basis, first_basis)
    # A squared sine is the share of a direction's variance that the other set leaves unexplained.
    ncommon = int((sines**2 <= RANK_TOLERANCE).sum())
    scale = np.sqrt(first.shape[1])
    return Overlap(
        common=scale * first_ordered[:, :ncommon].T,
        first_only=scale * first_ordered[:, ncommon:].T,
        second_only=scale * second_ordered[:, ncommon:].T,
    )


def union(factor_sets: list[Array]) -> Array:
    """Return linearly independent series that span all of several K x T sets."""
    combined = factor_sets[0]
    for factors in factor_sets[1:]:
        combined = np.vstack([combined, overlap(combined, factors).second_only])
    return combined


def _ordered_by_angle(basis: Array, other: Array) -> tuple[Array, Array]:
    """Rotate a basis so that its angles to another span increase, and return it with their sines.

    The sines come from the part outside the other span. Cosines would blur the small angles.
    """
    outside = basis - other @ (other.T @ basis)
    _, sines, rotation = np.linalg.svd(outside, full_matrices=False)
    return basis @ rotation[::-1].T, sines[::-1]
