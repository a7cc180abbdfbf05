"""The figure of realised against fitted mean returns, for any model that has fitted means."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...aliases import ByName
from ...core.linalg import Array
from ...errors import checked_options, warn
from ...report.captions import axis_unit, check_scale
from ...report.plots.pricing import MAX_LABELLED_ASSETS, plot_pricing
from .results import AssetResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def warn_if_too_many_to_name(nassets: int) -> None:
    if nassets > MAX_LABELLED_ASSETS:
        warn(
            f"{nassets} assets are too many to name in the figure, which has room for "
            f"{MAX_LABELLED_ASSETS}. Pass labels=False, and blocks= to tell them apart."
        )


class WithPricingPlot(AssetResults):
    """Results with a fitted mean return for each asset, which a subclass gives by ``_means``."""

    def _means(self) -> tuple[Array, Array]:
        """Return the assets' realised mean returns, and their fitted ones."""
        raise NotImplementedError

    def _assets_with_means(self) -> Array:
        """Return the positions in the sample of the assets that ``_means`` covers."""
        return np.arange(self._sample.nassets)

    @checked_options
    def plot_pricing(
        self,
        *,
        labels: bool = True,
        blocks: ByName | None = None,
        scale: float = 1.0,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot realised against fitted mean returns, and return the Axes.

        Parameters
        ----------
        labels : bool
            Whether to name the assets. More than 60 are not named, with a warning.
        blocks : Series, dict or list, optional
            Each asset's block, which gets its own colour. By default, the blocks on the left of the
            formula, or the first level of the returns' columns.
        scale : float
            Multiplies the returns: 100 for percent.
        ax : Axes, optional
        """
        scale = check_scale(scale)
        sample = self._sample
        positions = self._assets_with_means()
        assets = sample.assets[positions]
        realised, fitted = (pd.Series(means * scale, assets) for means in self._means())
        groups = sample.asset_blocks
        if blocks is not None:
            groups = list(map(str, self._setup.user_sample.by_asset(blocks, "blocks")))
            # An SDF may have added the riskless asset, which is in none of the user's blocks.
            groups += ["other"] * (sample.nassets - len(groups))
        if groups is not None:
            groups = [groups[position] for position in positions]
        if labels:
            warn_if_too_many_to_name(len(assets))
        return plot_pricing(
            realised, fitted, labels=labels, blocks=groups, unit=axis_unit(scale), ax=ax
        )
