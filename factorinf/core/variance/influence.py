"""Influence series, and their variance: long-run, or under i.i.d. elliptical data.

Every influence series in the package is a sum of products of two affine functions of the data.
Keeping the two sides apart lets one definition give both the series and its elliptical variance.
That general form is ours. For particular series it gives the closed forms of Kan, Robotti and
Shanken (2009, Lemmas 1-2) and of Kan and Robotti (2007, Lemmas 1-2).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg import (
    RANK_TOLERANCE,
    Array,
    average,
    diagonal,
    equilibrate,
    join,
    square_root,
    transpose,
)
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
        """Return the series as a new array, which the caller may overwrite."""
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
        negated = [term._replace(left=-term.left) for term in other.terms]
        return Influence([*self.terms, *negated])


@dataclass(frozen=True)
class Variance(LongRun):
    """How the asymptotic variance of series is estimated.

    As a long-run variance; or, given ``kappa``, as for i.i.d. elliptical data with that
    kurtosis parameter (0 for normal data).
    """

    kappa: float | Array | None = None

    def of(self, *series: Influence) -> Array:
        """Return the joint variance of the series, stacked."""
        if self.kappa is None:
            root = self.root(*series)
            return root @ transpose(root)
        rows = [join([self._elliptical_covariance(a, b) for b in series], axis=-1) for a in series]
        return join(rows, axis=-2)

    def root(self, *series: Influence) -> Array:
        """Return a matrix R such that ``R R'`` is the joint variance."""
        if self.kappa is not None:
            return square_root(self.of(*series))
        values = join([influence.values() for influence in series], axis=-2)
        if self.width or self.prewhiten or self.cosines:
            return self.factor(values)
        # In place, since a copy of many series takes as long as their product.
        values /= math.sqrt(values.shape[-1])
        return values

    def _elliptical_covariance(self, first: Influence, second: Influence) -> Array:
        kappa = np.asarray(self.kappa)[..., None, None]
        first_parts = [_Parts(term) for term in first.terms]
        second_parts = [_Parts(term) for term in second.terms]
        return sum(a.covariance(b, kappa) for a in first_parts for b in second_parts)  # type: ignore[return-value]


class _Parts:
    """A term split into a linear part and a product of two mean-zero series."""

    def __init__(self, term: Term) -> None:
        right = np.ones((1, term.left.shape[-1])) if term.right is None else term.right
        left_mean = term.left.mean(axis=-1, keepdims=True)
        right_mean = right.mean(axis=-1, keepdims=True)
        self.left = term.left - left_mean
        self.right = right - right_mean
        self.linear = left_mean * self.right + right_mean * self.left
        self.mean = (self.left * self.right).mean(axis=-1, keepdims=True)
        self.loading = term.loading
        self.uncorrelated = term.uncorrelated

    def covariance(self, other: _Parts, kappa: Array) -> Array:
        """Return the covariance of two terms, for elliptical data.

        Odd moments vanish, and ``E[abcd] = (1 + kappa)(V_ab V_cd + V_ac V_bd + V_ad V_bc)``.
        """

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
    """Return Mardia's ``kappa = mean(d_t^2) / (P (P + 2)) - 1`` for a series, and its rank P.

    ``d_t`` is the squared Mahalanobis distance. The series may be linearly dependent. This is
    eq. 26 of Kan and Robotti (2007), where the square is misplaced.
    """
    mean = series.mean(axis=-1)
    centred = series - mean[..., None]
    covariance = centred @ transpose(centred) / series.shape[-1]
    scaled, scale = equilibrate(covariance, diagonal(covariance) + variance_floor(mean))
    eigenvalues, eigenvectors = np.linalg.eigh(scaled)
    is_spanned = eigenvalues > RANK_TOLERANCE * eigenvalues[..., -1:]
    # 1 / eigenvalue in the directions that the series span, and 0 in the others.
    precisions = is_spanned / np.where(is_spanned, eigenvalues, 1.0)
    scores = transpose(eigenvectors) @ (centred / scale[..., None])
    distances = (precisions[..., None] * scores**2).sum(axis=-2)
    rank = is_spanned.sum(axis=-1)
    return (distances**2).mean(axis=-1) / (rank * (rank + 2)) - 1, rank
