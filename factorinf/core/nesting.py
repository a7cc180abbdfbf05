"""How two sets of factors overlap, decided from their data and not from their names."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .linalg import RANK_TOLERANCE, Array


@dataclass(frozen=True)
class Overlap:
    """Orthonormal series (rows) for what two sets of factors share, and what each adds to that."""

    common: Array
    first_only: Array
    second_only: Array

    @property
    def relation(self) -> str:
        extras = bool(len(self.first_only)) + bool(len(self.second_only))
        return ("identical", "nested", "nonnested")[extras]

    @property
    def first(self) -> Array:
        return np.vstack([self.common, self.first_only])

    @property
    def second(self) -> Array:
        return np.vstack([self.common, self.second_only])


def overlap(first: Array, second: Array) -> Overlap:
    """Split the spans of two K x T sets of series by their principal angles."""
    nobs = first.shape[1]
    ours, theirs = np.linalg.qr(first.T)[0], np.linalg.qr(second.T)[0]
    our_rotation, our_sines = _by_angle(ours, theirs)
    shared = int((our_sines**2 <= RANK_TOLERANCE).sum())
    ours, theirs = ours @ our_rotation, theirs @ _by_angle(theirs, ours)[0]
    parts = ours[:, :shared], ours[:, shared:], theirs[:, shared:]
    return Overlap(*(np.sqrt(nobs) * part.T for part in parts))


def union(factor_sets: list[Array]) -> Array:
    """Independent series that span all of several K x T sets."""
    spanned = factor_sets[0]
    for factors in factor_sets[1:]:
        spanned = np.vstack([spanned, overlap(spanned, factors).second_only])
    return spanned


def _by_angle(basis: Array, other: Array) -> tuple[Array, Array]:
    """Order a basis by the sine of its angle to another span; cosines blur small angles."""
    _, sines, rotation = np.linalg.svd(basis - other @ (other.T @ basis), full_matrices=False)
    return rotation[::-1].T, sines[::-1]
