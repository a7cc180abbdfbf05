"""Influence series, and their variance: long-run, or under i.i.d. elliptical data.

Every influence series in the package is a sum of products of two affine functions of the data.
Keeping the two sides apart lets one definition give both the series and its elliptical variance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg import Array, average, equilibrate, join, square_root, transpose
from ..moments import variance_floor
from .long_run import LongRun


class Term(NamedTuple):
    """``loading @ (left * right)``. Each side is m x T or 1 x T; a missing one is 1."""

    left: Array
    right: Array | None = None
    loading: Array | None = None
    # Whether the null makes the left side uncorrelated with every right side, its own or not.
    uncorrelated: bool = False


@dataclass(frozen=True)
class Influence:
    """A p x T series, the sum of its terms; demeaned unless ``centred`` is False."""

    terms: list[Term]
    centred: bool = True

    def values(self) -> Array:
        """A new array."""
        total = None
        for left, right, loading, _ in self.terms:
            part = left if right is None else left * right
            part = part if loading is None else loading @ part
            total = part if total is None else total + part
        assert total is not None
        if self.centred:
            return total - average(total)
        return total.copy() if total is self.terms[0].left else total

    def __sub__(self, other: Influence) -> Influence:
        return Influence([*self.terms, *(term._replace(left=-term.left) for term in other.terms)])


@dataclass(frozen=True)
class Variance(LongRun):
    """How the asymptotic variance of series is estimated.

    As a long-run variance; or, given ``kappa``, as for i.i.d. elliptical data with that
    kurtosis parameter (0 for normal data).
    """

    kappa: float | Array | None = None

    def of(self, *series: Influence) -> Array:
        """The joint variance of the series, stacked."""
        if self.kappa is None:
            root = self.root(*series)
            return root @ transpose(root)
        rows = [join([self._between(a, b) for b in series], axis=-1) for a in series]
        return join(rows, axis=-2)

    def root(self, *series: Influence) -> Array:
        """A matrix R such that ``R R'`` is the joint variance."""
        if self.kappa is not None:
            return square_root(self.of(*series))
        values = join([one.values() for one in series], axis=-2)
        if self.width or self.prewhiten or self.cosines:
            return self.factor(values)
        # In place, since a copy of many series takes as long as their product.
        values /= math.sqrt(values.shape[-1])
        return values

    def _between(self, first: Influence, second: Influence) -> Array:
        kappa = np.asarray(self.kappa)[..., None, None]
        ours, theirs = ([_Parts(term) for term in one.terms] for one in (first, second))
        return sum(a.covariance(b, kappa) for a in ours for b in theirs)  # type: ignore[return-value]


class _Parts:
    """A term split into a linear part and a product of two mean-zero series."""

    def __init__(self, term: Term) -> None:
        right = np.ones((1, term.left.shape[-1])) if term.right is None else term.right
        left_mean, right_mean = (side.mean(axis=-1, keepdims=True) for side in (term.left, right))
        self.left, self.right = term.left - left_mean, right - right_mean
        self.linear = left_mean * self.right + right_mean * self.left
        self.mean = (self.left * self.right).mean(axis=-1, keepdims=True)
        self.loading, self.uncorrelated = term.loading, term.uncorrelated

    def covariance(self, other: _Parts, kappa: Array) -> Array:
        """Odd moments vanish, and ``E[abcd] = (1 + kappa)(V_ab V_cd + V_ac V_bd + V_ad V_bc)``."""

        def cov(a: Array, b: Array) -> Array:
            return a @ transpose(b) / a.shape[-1]

        pairs = cov(self.left, other.left) * cov(self.right, other.right)
        if not (self.uncorrelated and other.uncorrelated):
            pairs = pairs + cov(self.left, other.right) * cov(self.right, other.left)
        total = cov(self.linear, other.linear) + (1 + kappa) * pairs
        total = total + kappa * self.mean * transpose(other.mean)
        total = total if self.loading is None else self.loading @ total
        return total if other.loading is None else total @ transpose(other.loading)


def kurtosis(series: Array) -> tuple[Array, Array]:
    """Mardia's ``kappa = mean(d_t^2) / (P (P + 2)) - 1`` for a series, and its rank P.

    ``d_t`` is the squared Mahalanobis distance. The series may be linearly dependent.
    """
    mean = series.mean(axis=-1)
    centred = series - mean[..., None]
    covariance = centred @ transpose(centred) / series.shape[-1]
    scaled, scale = equilibrate(covariance, covariance.diagonal(0, -2, -1) + variance_floor(mean))
    values, vectors = np.linalg.eigh(scaled)
    kept = values > 1e-11 * values[..., -1:]
    scores = transpose(vectors) @ (centred / scale[..., None])
    distances = ((kept / np.where(kept, values, 1.0))[..., None] * scores**2).sum(axis=-2)
    rank = kept.sum(axis=-1)
    return (distances**2).mean(axis=-1) / (rank * (rank + 2)) - 1, rank
