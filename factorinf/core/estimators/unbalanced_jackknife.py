"""The jackknife of an unbalanced two-pass fit: each asset's first pass, downdated."""

from __future__ import annotations

import numpy as np

from ..linalg import (
    RANK_TOLERANCE,
    Array,
    SingularError,
    apply,
    cholesky,
    diagonal,
    join,
    transpose,
)
from ..moments_with_gaps import GappedMoments
from ..projection import Projection, Weight
from ..variance.jackknife import Blocks
from .two_pass import TwoPassFit

_CHUNK = 500_000  # entries of the downdated Gram matrices that are held at once


class UnbalancedRefits:
    """What ``Refits`` gives, with the blocks last. A few blocks at a time are refitted together."""

    def __init__(self, fit: TwoPassFit, blocks: Blocks, adjusted: bool) -> None:
        assert isinstance(fit.data, GappedMoments)
        self._fit, self._data, self.blocks, self._adjusted = fit, fit.data, blocks, adjusted
        width = fit.data.nfactors + 1
        step = max(1, _CHUNK // (fit.data.nassets * width * max(width, blocks.ones.shape[1])))
        parts = []
        for start in range(0, blocks.count, step):
            try:
                parts.append(self._refit(slice(start, start + step)))
            except SingularError as error:
                failed = np.zeros(blocks.count, dtype=bool)
                failed[start : start + step] = error.failed.reshape(len(error.failed), -1).any(
                    axis=1
                )
                raise SingularError(error.what, failed, np.zeros((1, 1))) from None
        params, bread, self.distance, self._total, volume = map(np.concatenate, zip(*parts))
        self.params, self.bread_diagonal = params.T, bread.T
        whole = self._second_pass(fit.data.betas.T, fit.means, fit.projection.weight)
        self.determinant = np.exp(volume - _log_volume(whole))

    def distance_with(self, count: int) -> Array:
        """Q0."""
        return self._total

    def _second_pass(self, betas: Array, means: Array, weight: Weight) -> Projection:
        design, slopes = self._fit.design, self._fit.slopes
        columns = [design[:, : slopes.start], betas, design[:, slopes.stop :]]
        return Projection(join(columns, axis=-1), means, weight)

    def _refit(self, part: slice) -> tuple[Array, ...]:
        fit, data, blocks, returns = self._fit, self._data, self.blocks, self._data.returns
        x, present, residuals, squares = (
            blocks.take(table, part=part)
            for table in (data.regressors, returns.present, data.residuals, data.squares)
        )
        width = data.nfactors + 1
        gram = data.gram - (transpose(present) @ squares).reshape(len(x), -1, width, width)
        cholesky(gram, "assets' own factors", 100 * diagonal(data.gram))
        scores = transpose(residuals) @ x
        shift = np.linalg.solve(gram, scores[..., None])[..., 0]
        coefficients, counts = data.coefficients - shift, gram[..., 0, 0]
        left = (data.nobs - blocks.sizes[part])[:, None]
        mean = -x[..., 1:].sum(axis=1) / left
        if self._adjusted:
            means = coefficients[..., 0] + apply(coefficients[..., 1:], mean)
        else:
            lost = blocks.take(returns.filled, part=part).sum(axis=1)
            means = (returns.counts * returns.mean - lost) / counts
        weight = fit.projection.weight
        if fit.estimator.weight == "wls":
            total = data.residual_squares - (residuals**2).sum(axis=1) - (shift * scores).sum(-1)
            exact = total <= 100 * RANK_TOLERANCE * data.residual_squares
            if exact.any():
                raise SingularError("residuals", exact, np.zeros((1, 1)))
            weight = Weight(scale=np.sqrt(counts / total))
        second = self._second_pass(coefficients[..., 1:], means, weight)
        baseline = Projection(fit.design[:, : fit.slopes.start], means, weight)
        to_params = np.tile(np.eye(len(fit.params)), (len(x), 1, 1))
        if fit.estimator.betas != "multiple":
            covariance = (data.nobs * data.factor_cov - transpose(x[..., 1:]) @ x[..., 1:]) / left[
                ..., None
            ]
            covariance -= mean[:, :, None] * mean[:, None, :]
            sizes = diagonal(covariance)[..., None] if fit.estimator.betas == "simple" else 1.0
            to_params[:, fit.slopes, fit.slopes] = sizes * np.linalg.inv(covariance)
        bread = ((to_params @ second.bread_root) ** 2).sum(axis=-1)
        return (
            apply(to_params, second.params),
            bread,
            second.distance,
            baseline.distance,
            _log_volume(second),
        )


def _log_volume(projection: Projection) -> Array:
    """``log det(X'WX)``."""
    return np.asarray(-2 * np.log(np.abs(diagonal(projection.bread_root))).sum(axis=-1))
