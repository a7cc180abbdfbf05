"""Weighted least squares across assets: the second pass of every model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .linalg import (
    RANK_TOLERANCE,
    Array,
    SingularError,
    apply,
    diagonal,
    join,
    solve_lower,
    transpose,
)

_MANY = 200  # assets, beyond which an N x N basis costs more than it saves


@dataclass(frozen=True)
class Weight:
    """A weighting matrix W, held as a factor F with ``W = F'F``; the identity by default."""

    scale: Array | None = None  # F = diag(scale)
    root: Array | None = None  # W = L L'
    inverse_root: Array | None = None  # W = (L L')^-1

    def whiten(self, columns: Array, transposed: bool = False) -> Array:
        """``F @ columns``, or ``F' @ columns``."""
        if self.inverse_root is not None:
            return solve_lower(self.inverse_root, columns, transposed)
        if self.root is not None:
            return (self.root if transposed else self.root.T) @ columns
        return columns if self.scale is None else self.scale[..., None] * columns


class Projection:
    """Minimise ``e'We`` for ``e = target - X g``, by QR on whitened, equilibrated columns.

    Attributes are ``params`` (g), ``errors`` (e), ``distance`` (e'We) and ``white_errors``. The
    whitened X times ``bread_root`` is the orthonormal ``basis``; the target has ``scores`` on it.
    """

    def __init__(self, design: Array, target: Array, weight: Weight) -> None:
        self.design, self.weight = design, weight
        white = weight.whiten(join([design, target[..., None]], axis=-1))
        norms = np.sqrt(np.einsum("...np,...np->...p", white, white))
        self._target_size = norms[..., -1] ** 2
        norms = np.where(norms > 0, norms, 1.0)[..., None, :-1]
        self._columns = white[..., :-1] / norms
        self.basis, triangle = np.linalg.qr(self._columns)
        is_sound = diagonal(triangle) ** 2 > RANK_TOLERANCE**1.5
        if not is_sound.all():
            failed = ~is_sound.all(axis=-1)
            raise SingularError("loadings", failed, transpose(self._columns) @ self._columns)
        self.bread_root = np.linalg.inv(triangle) / transpose(norms)
        self.scores = apply(transpose(self.basis), white[..., -1])
        self.params = apply(self.bread_root, self.scores)
        self.errors = target - apply(design, self.params)
        self.white_errors = white[..., -1] - apply(self.basis, self.scores)
        self.distance = (self.white_errors**2).sum(axis=-1)

    @property
    def is_exact(self) -> bool:
        """Whether the errors are zero but for rounding."""
        return bool(self.distance <= 1e-22 * self._target_size)

    @cached_property
    def bread(self) -> Array:
        """``H = (X'WX)^-1``."""
        return self.bread_root @ transpose(self.bread_root)

    def _as_portfolios(self, white: Array) -> Array:
        return transpose(self.weight.whiten(white, transposed=True))

    @cached_property
    def portfolios(self) -> Array:
        """``A = H X'W`` (p x N): the portfolios whose mean returns are the estimates."""
        return self._as_portfolios(self.basis @ transpose(self.bread_root))

    @cached_property
    def error_portfolio(self) -> Array:
        """``e'W`` (1 x N)."""
        return self._as_portfolios(self.white_errors[..., None])

    @cached_property
    def _complement(self) -> Array:
        return np.linalg.qr(self._columns, mode="complete")[0][..., self._columns.shape[-1] :]

    def _reflected(self, columns: Array) -> Array:
        """``P' @ columns`` without forming P: QR's p reflections are ``I - V M V'`` together."""
        packed, sizes = np.linalg.qr(self._columns, mode="raw")
        count = len(sizes)
        vectors = np.triu(packed, 1) + np.eye(*packed.shape)
        inner = np.eye(count) + np.tril(vectors @ vectors.T, -1) * sizes
        moved = vectors[:, count:].T @ (sizes[:, None] * np.linalg.solve(inner, vectors @ columns))
        return np.subtract(columns[count:], moved, out=moved)

    def unexplained(self, returns: Array) -> tuple[Array, Array]:
        """The errors and the returns (as n x T) in the directions that X does not span.

        These are ``P'F e`` and ``P'F R_t`` for an orthonormal basis P. With more assets than
        periods ``PP'`` stands in for ``P'``: lengths are the same, and nothing is N x N.
        """
        nobs, nassets = returns.shape[-2:]
        if nassets - self._columns.shape[-1] > nobs:
            white = self.weight.whiten(transpose(returns))
            return self.white_errors, white - self.basis @ (transpose(self.basis) @ white)
        if nassets > _MANY and returns.ndim == 2:
            white = self.weight.whiten(returns.T)
            return self._reflected(self.white_errors[:, None])[:, 0], self._reflected(white)
        errors = apply(transpose(self._complement), self.white_errors)
        return errors, self._as_portfolios(self._complement) @ transpose(returns)
