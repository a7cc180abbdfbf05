"""Which estimates a table shows, on which rows, and under which labels.

Factor regressions name their estimates by asset, as in "NoDur:mkt". There "mkt" alone stands for
every asset's, and regressions with one asset each share one row for it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..aliases import Names
from ..errors import check_choice
from ..inference.interfaces import Column, Fit
from ..report.escape import typeset
from .names import as_label

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Term:
    """A row of estimates."""

    name: str  # in the index of ``to_frame()``
    parameters: dict[str, str]  # its name among the ``params`` of each model that has it
    regressor: str | None = None  # if all those models are factor regressions
    asset: str | None = None  # if the row is for one asset of such regressions

    def label(self, labels: Mapping[str, str]) -> str:
        """Return the printed label, given the user's replacements."""
        for key in (self.name, *self.parameters.values()):
            if key in labels:
                return as_label(labels[key])
        if self.regressor is None:
            return self.name
        regressor = "alpha" if self.regressor == INTERCEPT else self.regressor
        label = as_label(labels.get(self.regressor, labels.get(regressor, regressor)))
        if self.asset is not None:
            label = typeset("{}: {}", as_label(labels.get(self.asset, self.asset)), label)
            return as_label(labels.get(label, label))
        return label


def only_assets(columns: Mapping[str, Column]) -> dict[str, str]:
    """Return the asset of each factor regression if every one has a single asset; else nothing."""
    assets = {}
    for model, column in columns.items():
        distinct = {asset for asset, _ in column.by_asset.values()}
        if len(distinct) > 1:
            return {}
        if distinct:
            assets[model] = distinct.pop()
    return assets


def chosen_terms(keys: Names, fits: Mapping[str, Fit], columns: Mapping[str, Column]) -> list[Term]:
    """Return the rows that ``keys`` names or, for None, the default ones."""
    by_full_name = _rows(fits, columns, share_assets=False)
    shares_rows = bool(only_assets(columns))
    rows = _rows(fits, columns, share_assets=True) if shares_rows else by_full_name
    if keys is None:
        # The betas of many assets would fill pages, so those regressions show only their alphas.
        shown = [row for row in rows if row.asset is None or row.regressor == INTERCEPT]
        # The intercept comes first, and the other terms keep their order.
        return sorted(shown, key=lambda row: row.name != INTERCEPT)

    rows_by_key: dict[str, list[Term]] = {}
    for row in rows:
        key = row.name if row.regressor is None else row.regressor
        rows_by_key.setdefault(key, []).append(row)
    for row in by_full_name:
        rows_by_key.setdefault(row.name, [row])
    known = list(rows_by_key)
    chosen = {}
    for key in [keys] if isinstance(keys, str) else keys:
        for row in rows_by_key[check_choice("terms", key, known)]:
            chosen[row.name] = row
    return list(chosen.values())


def _rows(fits: Mapping[str, Fit], columns: Mapping[str, Column], share_assets: bool) -> list[Term]:
    """Return a row for every estimate. With ``share_assets``, its name leaves out the asset."""
    parameters_by_row: dict[str, dict[str, str]] = {}
    for model, fit in fits.items():
        by_asset = columns[model].by_asset
        for parameter in fit.params.index:
            name = by_asset[parameter][1] if share_assets and by_asset else parameter
            parameters_by_row.setdefault(name, {})[model] = parameter

    rows = []
    for name, parameters in parameters_by_row.items():
        if all(columns[model].by_asset for model in parameters):
            model, parameter = next(iter(parameters.items()))
            asset, regressor = columns[model].by_asset[parameter]
            rows.append(Term(name, parameters, regressor, None if share_assets else asset))
        else:
            rows.append(Term(name, parameters))
    return rows
