"""The fits of an alpha table, by set of assets and by model: as given, or built from formulas."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..aliases import Data, Subset
from ..data.formulas.syntax import sides_of
from ..data.samples.sample import Sample
from ..errors import holding_warnings, listing, warn
from ..inference.interfaces import as_named
from ..inference.lags import LAG_OPTIONS
from ..models.factor_regression import FactorRegression, FactorRegressionResults
from ..models.shared.model import setup_of

#: The fits, by the name of their set of assets and then by the name of their model.
Panels: TypeAlias = dict[str, dict[str, FactorRegressionResults]]
#: Fits, or pieces of formulas: by name, in a list, or one alone.
Models: TypeAlias = (
    Mapping[Any, FactorRegressionResults | str]
    | Iterable[FactorRegressionResults | str]
    | FactorRegressionResults
    | str
)
AssetSets: TypeAlias = Mapping[str, str] | Iterable[str] | str

_READING_OPTIONS = ("missing", "entity", "time")
_FIT_OPTIONS = ("cov_type", *LAG_OPTIONS, "cov_kwds")
#: The options that serve only to build fits.
BUILDING_OPTIONS = (*_READING_OPTIONS, *_FIT_OPTIONS)


def sample_of(fit: FactorRegressionResults) -> Sample:
    return setup_of(fit.model).sample


def panels_of(
    models: Models,
    data: Data,
    subset: Subset,
    assets: AssetSets | None,
    options: Mapping[str, Any],
) -> Panels:
    """Return the panels. Models given as text are fitted first, with ``options``."""
    named = _by_name(models)
    if not named:
        raise ValueError("alpha_table needs at least one model.")
    if all(isinstance(model, str) for model in named.values()):
        formulas = named if assets is None else _crossed(assets, named)
        named = _all_fitted(formulas, data, subset, options)
    else:
        _check_fits(named)
        if options or any(option is not None for option in (data, subset, assets)):
            raise ValueError(
                "These models are already fitted, so data, subset, assets and the options of a "
                'fit would be ignored. Leave those out, or give the models as text: "mkt + smb".'
            )
    if any(isinstance(key, tuple) for key in named):
        return _panels_by_key(named)
    return _panels_by_assets(as_named(named, "M"))


def _by_name(items: Models | AssetSets) -> dict[Any, Any]:
    """Return the items by name. Text without a name is its own, and fits are numbered."""
    if isinstance(items, Mapping):
        return dict(items)
    listed = list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    return {
        item if isinstance(item, str) else f"M{number}": item
        for number, item in enumerate(listed, start=1)
    }


def _crossed(assets: AssetSets, models: Mapping[Hashable, str]) -> dict[Any, str]:
    """Return the formula of each model on each set of assets."""
    # Going through a frame would give its column names, and make each asset a set of its own.
    left_sides = {} if isinstance(assets, pd.DataFrame) else _by_name(assets)
    if not left_sides or not all(isinstance(left, str) for left in left_sides.values()):
        raise ValueError(
            'assets takes left sides of formulas, such as {"Industries": "industries - rf"}. Put '
            "the returns themselves in data, for example with fi.align."
        )
    return {
        (set_name, model_name): f"{left} ~ {right}"
        for set_name, left in left_sides.items()
        for model_name, right in models.items()
    }


def _all_fitted(
    formulas: Mapping[Any, str], data: Data, subset: Subset, options: Mapping[str, Any]
) -> dict[Any, FactorRegressionResults]:
    """Return each formula's fit. A warning about the data is given once, and not for each model."""
    with holding_warnings() as messages:
        fits = {key: _fitted(formula, data, subset, options) for key, formula in formulas.items()}
    for message in dict.fromkeys(messages):
        warn(message)
    return fits


def _fitted(
    formula: str, data: Data, subset: Subset, options: Mapping[str, Any]
) -> FactorRegressionResults:
    if "~" not in formula:
        raise ValueError(
            f'{formula!r} names no assets. Pass assets="returns", or give whole formulas such as '
            '"returns ~ mkt".'
        )
    reading = {name: options[name] for name in _READING_OPTIONS if name in options}
    fitting = {name: options[name] for name in _FIT_OPTIONS if name in options}
    return FactorRegression.from_formula(formula, data, subset, **reading).fit(**fitting)


def _check_fits(models: Mapping[Hashable, object]) -> None:
    others = [key for key, fit in models.items() if not isinstance(fit, FactorRegressionResults)]
    if others:
        raise ValueError(
            "alpha_table takes the results of fi.factor_regression(...).fit(), which "
            f"{listing(others)} is not; a two-pass fit has them as first_pass. Or give every model "
            "as text."
        )


def _panels_by_key(fits: Mapping[Any, FactorRegressionResults]) -> Panels:
    """Return the panels that keys of the form (set of assets, model) name."""
    odd_keys = [key for key in fits if not isinstance(key, tuple) or len(key) != 2]
    if odd_keys:
        raise ValueError(
            "The keys must all be models' names, or all be pairs (set of assets, model); "
            f"{listing(odd_keys)} is no pair."
        )
    by_set: dict[Hashable, dict[Any, FactorRegressionResults]] = {}
    for (set_name, model_name), fit in fits.items():
        by_set.setdefault(set_name, {})[model_name] = fit
    panels: Panels = {}
    for set_name, panel in by_set.items():
        name = set_name if isinstance(set_name, str) else str(set_name)
        panels[_unused(name, panels)] = as_named(panel, "M")
    return panels


def _panels_by_assets(fits: Mapping[str, FactorRegressionResults]) -> Panels:
    """Return a panel for each distinct set of assets, named by the left side of its formula."""
    panels: Panels = {}
    for model_name, fit in fits.items():
        sample = sample_of(fit)
        for panel in panels.values():
            if have_same_assets(sample, sample_of(next(iter(panel.values())))):
                panel[model_name] = fit
                break
        else:
            name = sides_of(sample.formula)[0] if sample.formula else f"Set {len(panels) + 1}"
            panels[_unused(name, panels)] = {model_name: fit}
    return panels


def _unused(name: str, panels: Panels) -> str:
    """Return the name, or the name with the panel's number if another panel has it."""
    return f"{name} ({len(panels) + 1})" if name in panels else name


def have_same_assets(first: Sample, second: Sample) -> bool:
    """Return whether the assets have the same names, and the same returns on any shared dates.

    Names alone would not do: value-weighted and equal-weighted portfolios share theirs.
    """
    columns = second.assets.get_indexer(first.assets)
    if first.nassets != second.nassets or (columns < 0).any():
        return False
    row_of_date = {date: row for row, date in enumerate(second.dates)}
    rows = np.array([row_of_date.get(date, -1) for date in first.dates])
    is_shared = rows >= 0
    second_returns = second.returns[np.ix_(rows[is_shared], columns)]
    return np.allclose(first.returns[is_shared], second_returns, equal_nan=True)
