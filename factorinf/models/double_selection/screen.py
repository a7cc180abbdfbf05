"""Which controls cannot be told from noise.

The sample covariances of noise lie near the span of the true factors' betas. So they help to
explain mean returns, and the lassos select them unless they are screened out first.
"""

from __future__ import annotations

from ...core.hypotheses.noise import noise_pvalues
from ...core.linalg import Array
from ...core.moments import Moments
from ...report.questions import LEVEL


def looks_like_noise(data: Moments, nnew: int) -> Array:
    """Return a mask of the controls, the factors after the first ``nnew``, that fail the screen.

    The level is divided among the controls, so that it bounds the chance that any noise passes.
    """
    controls = data.returns.with_factors(data.raw_factors[nnew:])
    return noise_pvalues(controls) > LEVEL / controls.nfactors
