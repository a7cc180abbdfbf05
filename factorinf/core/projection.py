"""Weighted least squares across assets: the second pass of every model.

For a target ``mu`` (usually the mean returns), regressors X (N x p) and a weighting matrix W::

    g = (X'WX)^-1 X'W mu        e = mu - X g        Q = e'We

These are eq. 4, 5 and 8 of Kan, Robotti and Shanken (2009). They are computed by QR, so ``X'WX`` is
never formed. With ``W = F'F``, a column is "whitened" once it is multiplied by F.
"""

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

# A column is dependent if the earlier ones leave less than this share of its squared length. QR
# does not square the condition number as a Cholesky factor does, so it can accept a smaller share.
_QR_RANK_TOLERANCE = RANK_TOLERANCE**1.5
# A distance below this share of ``mu'W mu`` is rounding error: the errors are 1e-11 of the target.
_EXACT_FIT_SHARE = 1e-22
# With more assets, forming an N x N basis costs more than it saves.
_MAX_ASSETS_FOR_FULL_BASIS = 200


@dataclass(frozen=True)
class Weight:
    """A weighting matrix W, held as a factor F with ``W = F'F``. It is the identity by default."""

    scale: Array | None = None  # F = diag(scale)
    root: Array | None = None  # the lower triangular L in W = L L'
    inverse_root: Array | None = None  # the lower triangular L in W = (L L')^-1

    def whiten(self, columns: Array, transposed: bool = False) -> Array:
        """Return ``F @ columns``, or ``F' @ columns``."""
        if self.inverse_root is not None:
            return solve_lower(self.inverse_root, columns, transposed)
        if self.root is not None:
            return (self.root if transposed else self.root.T) @ columns
        if self.scale is not None:
            return self.scale[..., None] * columns
        return columns


class Projection:
    """The g that minimises ``e'We``, for ``e = target - design @ g``.

    Attributes
    ----------
    params, errors, distance : ndarray
        The estimates g, the pricing errors e, and ``Q = e'We``.
    white_errors : ndarray
        ``F e``.
    basis : ndarray
        An orthonormal basis (N x p) of the whitened regressors ``F X``.
    bread_root : ndarray
        The upper triangular matrix with ``F X @ bread_root = basis``.
    scores : ndarray
        The coordinates of the whitened target on the basis.
    """

    def __init__(self, design: Array, target: Array, weight: Weight) -> None:
        self.design = design
        self.weight = weight

        whitened = weight.whiten(join([design, target[..., None]], axis=-1))
        white_target = whitened[..., -1]
        lengths = np.sqrt(np.einsum("...np,...np->...p", whitened, whitened))
        self._target_size = lengths[..., -1] ** 2

        # Columns of unit length make the decision on rank free of the regressors' units.
        column_lengths = np.where(lengths > 0, lengths, 1.0)[..., None, :-1]
        self._unit_columns = whitened[..., :-1] / column_lengths
        self.basis, triangle = _full_rank_qr(self._unit_columns)
        self.bread_root = np.linalg.inv(triangle) / transpose(column_lengths)

        self.scores = apply(transpose(self.basis), white_target)
        self.params = apply(self.bread_root, self.scores)
        self.errors = target - apply(design, self.params)
        self.white_errors = white_target - apply(self.basis, self.scores)
        self.distance = (self.white_errors**2).sum(axis=-1)

    @property
    def is_exact(self) -> bool:
        """Whether the errors are zero but for rounding."""
        return bool(self.distance <= _EXACT_FIT_SHARE * self._target_size)

    @cached_property
    def bread(self) -> Array:
        """``H = (X'WX)^-1``, the outer matrix of a sandwich covariance."""
        return self.bread_root @ transpose(self.bread_root)

    @cached_property
    def portfolios(self) -> Array:
        """``A = H X'W`` (p x N): the portfolios whose mean returns are the estimates."""
        return self._as_portfolios(self.basis @ transpose(self.bread_root))

    @cached_property
    def error_portfolio(self) -> Array:
        """``e'W`` (1 x N): the portfolio whose mean return is the distance Q."""
        return self._as_portfolios(self.white_errors[..., None])

    def unexplained(self, returns: Array) -> tuple[Array, Array]:
        """Return the errors and the returns (T x N) in the n = N - p directions that X leaves.

        These are ``P'F e`` and ``P'F R_t`` (n x T), for an orthonormal basis P of the complement
        of ``F X``. With more such directions than periods, ``PP'`` stands in for ``P'``: lengths
        are the same, and nothing is N x N.
        """
        nobs, nassets = returns.shape[-2:]
        nparams = self._unit_columns.shape[-1]
        if nassets - nparams > nobs:
            white_returns = self.weight.whiten(transpose(returns))
            explained = self.basis @ (transpose(self.basis) @ white_returns)
            return self.white_errors, white_returns - explained
        if nassets > _MAX_ASSETS_FOR_FULL_BASIS and returns.ndim == 2:
            white_returns = self.weight.whiten(returns.T)
            errors = self._on_complement(self.white_errors[:, None])[:, 0]
            return errors, self._on_complement(white_returns)
        errors = apply(transpose(self._complement), self.white_errors)
        return errors, self._as_portfolios(self._complement) @ transpose(returns)

    def _as_portfolios(self, white_columns: Array) -> Array:
        """Turn combinations of the whitened assets (columns) into portfolios of assets (rows)."""
        return transpose(self.weight.whiten(white_columns, transposed=True))

    @cached_property
    def _complement(self) -> Array:
        """P, an orthonormal basis (N x n) of the directions orthogonal to ``F X``."""
        full_basis, _ = np.linalg.qr(self._unit_columns, mode="complete")
        return full_basis[..., self._unit_columns.shape[-1] :]

    def _on_complement(self, columns: Array) -> Array:
        """Return ``P' @ columns`` without forming P.

        ``P'`` is the last n rows of the product of QR's p reflections ``I - tau_j v_j v_j'``. With
        the v as the rows of V, that product is ``I - V' diag(tau) M^-1 V``. The coupling M is the
        identity plus the part of ``V V' diag(tau)`` below the diagonal.
        """
        packed, tau = np.linalg.qr(self._unit_columns, mode="raw")
        nparams = len(tau)
        reflectors = np.triu(packed, 1) + np.eye(*packed.shape)
        coupling = np.eye(nparams) + np.tril(reflectors @ reflectors.T, -1) * tau
        along_reflectors = tau[:, None] * np.linalg.solve(coupling, reflectors @ columns)
        shift = reflectors[:, nparams:].T @ along_reflectors
        return np.subtract(columns[nparams:], shift, out=shift)


def _full_rank_qr(unit_columns: Array) -> tuple[Array, Array]:
    """Return the QR factors of columns of unit length, or raise if they are linearly dependent."""
    basis, triangle = np.linalg.qr(unit_columns)
    is_independent = diagonal(triangle) ** 2 > _QR_RANK_TOLERANCE
    if not is_independent.all():
        failed = ~is_independent.all(axis=-1)
        raise SingularError("loadings", failed, transpose(unit_columns) @ unit_columns)
    return basis, triangle
