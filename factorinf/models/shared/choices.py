"""The words in which a table states a model's options."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...aliases import Labelled
from ...core.estimators.sdf import SDFEstimator
from ...inference.estimate import PricingDefinition

# More names than this would make a table's cell too wide.
_MAX_NAMES = 4


def name_list(names: Iterable[object]) -> str:
    """Return a few names in full, or the first of many and a count of the rest."""
    texts = [str(name) for name in names]
    if len(texts) <= _MAX_NAMES:
        return ", ".join(texts)
    shown = texts[: _MAX_NAMES - 1]
    return f"{', '.join(shown)} and {len(texts) - len(shown)} more"


def zero_beta_choice(intercept: bool) -> dict[str, str]:
    """Return the fact that a model has no zero-beta rate; nothing if it has one."""
    return {} if intercept else {"Zero-beta rate": "fixed at 0"}


def definition_choices(definition: PricingDefinition) -> dict[str, str]:
    """Return the facts on a pricing model's constant, costs and characteristics, if it has any."""
    choices: dict[str, str] = {}
    if not isinstance(definition.estimator, SDFEstimator):
        choices |= zero_beta_choice(definition.setup.intercept)
    elif not definition.setup.intercept:
        choices["Constant in the SDF"] = "none"
    costs = definition.by_asset.get("costs")
    if costs is not None:
        choices["Costs"] = _describe_costs(costs)
    characteristics = definition.by_asset.get("characteristics")
    if characteristics is not None:
        choices["Characteristics"] = name_list(characteristics.columns)
    return choices


def _describe_costs(costs: Labelled) -> str:
    values = np.asarray(costs)
    if values.min() == values.max():
        return f"all {values.min():g}"
    return f"{values.min():g} to {values.max():g}, mean {values.mean():.3g}"
