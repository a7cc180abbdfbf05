"""New data, coded as the factors of a fitted sample were."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import formula as formulas
from .aligned import Aligned
from .dates import earlier_rows
from .design import Design, Scope, build_design
from .frames import with_dates
from .sample import Sample
from .source import Source, as_numbers, caller_namespace


def new_factors(sample: Sample, exog: Any, transform: bool) -> tuple[np.ndarray, pd.Index | None]:
    """New data as rows of the sample's factors, through its formula if it has one."""
    exog = with_dates(exog)
    if not isinstance(exog, pd.DataFrame | pd.Series | Mapping):
        values = np.asarray(exog, dtype=float)
        values = values.reshape(-1, 1) if sample.nfactors == 1 and values.ndim < 2 else values
        values = np.atleast_2d(values)
        if values.ndim != 2 or values.shape[1] != sample.nfactors:
            raise ValueError(
                f"exog needs a column for each of the {sample.nfactors} factors and no constant; "
                f"got shape {values.shape}."
            )
        return values, None
    if isinstance(exog, pd.Series):
        one_row = set(exog.index) >= set(sample.history or sample.factor_names)
        exog = exog.to_frame().T if one_row else exog.to_frame(exog.name or sample.factor_names[0])
    by_formula = transform and sample.formula is not None
    namespace = caller_namespace() if by_formula else {}
    source = Source(exog, namespace)
    names = list(sample.history) if by_formula else sample.factor_names
    aligned = Aligned(Source(exog, {}).variables(names, sample.formula or ""), source.index)
    if by_formula:
        values = _through_formula(sample, aligned, namespace)
    else:
        values = np.column_stack([as_numbers(aligned.variables[name], name) for name in names])
    index = aligned.originals[names[0]]
    return values[aligned.dates.get_indexer(aligned.calendars[names[0]])], index


def _fitted_scope(sample: Sample, namespace: Mapping[str, Any], calendars: list[pd.Index]) -> Scope:
    """The scope of the fit. Lags follow the last of ``calendars``, to which it adds its own."""
    old = Aligned(sample.history)
    calendars.append(old.dates)
    scope = Scope(old.variables, namespace, lambda steps: earlier_rows(calendars[-1], steps))
    scope.rows = old.dates.isin(sample.dates)
    return scope


def fitted_design(sample: Sample, namespace: Mapping[str, Any]) -> Design:
    """The right side of the sample's formula, built again: patsy's own record cannot be saved."""
    calendars: list[pd.Index] = []
    scope = _fitted_scope(sample, namespace, calendars)
    return build_design(formulas.parse(str(sample.formula)), scope, len(calendars[0]))


def _through_formula(sample: Sample, new: Aligned, namespace: Mapping[str, Any]) -> np.ndarray:
    """Learn levels and means from the fitted data again, and code the new data by them."""
    formula = formulas.parse(str(sample.formula))
    calendars: list[pd.Index] = []
    scope = _fitted_scope(sample, namespace, calendars)
    info = build_design(formula, scope, len(calendars[0])).info
    calendars.append(new.dates)
    scope.update(new.variables)
    return build_design(formula, scope, len(new.dates), info).values
