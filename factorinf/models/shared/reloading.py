"""Results are refitted on loading. This says so if that gives other numbers than were saved."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ...core.linalg import Array
from ...errors import warn
from ...persist import State
from ...version import __version__

# A change is material if it is more than this share of a standard error.
_MATERIAL = 1e-4


def warn_of_changes(names: list[str], found: Array, ours: Array | None, saved: State) -> None:
    """``found`` and ``ours`` are the estimates and their covariance as computed now."""
    params, covariance, spread = saved["params"], saved["covariance"], np.zeros(len(found))
    if covariance is not None:
        spread = np.sqrt(np.abs(covariance if covariance.ndim == 1 else covariance.diagonal()))
    moved = np.abs(found - params) > _MATERIAL * spread + 1e-8 * np.abs(params)
    changes = [
        f"{name!r} was {old:.6g} and is {new:.6g}"
        for name, old, new in compress(zip(names, params, found), moved)
    ][:3]
    if covariance is not None:
        sizes = spread**2 if covariance.ndim == 1 else np.outer(spread, spread)
        slack = _MATERIAL * sizes + 1e-14 * sizes.max()
        if ours is None or (np.abs(ours - covariance) > slack).any():
            changes.append("the covariance matrix has changed")
    if changes:
        warn(
            f"These results were saved by factorinf {saved['release']}, and {__version__} computes "
            f"materially different ones from the same data: {'; '.join(changes)}. You now have "
            f"the new figures. The manual's page on upgrading lists every correction."
        )
