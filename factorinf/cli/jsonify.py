"""Results as strict JSON, where an infinite end is the text "inf" or "-inf"."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ..aliases import SetMethod
from ..comparison.result import Comparison, jackknife_of
from ..errors import UnavailableError
from ..inference.interfaces import Column, Fit, Record, column_of
from ..inference.sets.confidence import ConfidenceSet
from ..report.hypothesis import HypothesisTest
from ..version import __version__

Json = dict[str, object]


def _strict(value: object) -> object:
    """Return the value in JSON's own types, with NaN as null and an infinity as text."""
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _attempt(compute: Callable[[], object]) -> object:
    """Return what ``compute`` gives, or the reason why it is not available."""
    try:
        value = compute()
    except UnavailableError as error:
        return {"not_available": str(error)}
    return _describe_test(value) if isinstance(value, HypothesisTest) else value


def _describe_test(test: HypothesisTest) -> Json:
    return {name: getattr(test, name) for name in ("null", "statistic", "pvalue", "distribution")}


def _describe_set(conf_set: Callable[[SetMethod], ConfidenceSet], method: SetMethod) -> Json:
    sets = conf_set(method)
    fields = ["method", "alpha", "is_empty", "is_bounded", "priced", "excludes_zero", "redundant"]
    if method == "fieller":
        fields.append("strength")
    intervals = {term: sets[term].intervals for term in sets}
    return {**{field: getattr(sets, field) for field in fields}, "intervals": intervals}


def describe_fit(
    fit: Fit,
    record: Record,
    alpha: float,
    conf_set: Callable[[SetMethod], ConfidenceSet],
    bootstrapped: HypothesisTest | None,
    diagnosis: pd.DataFrame | None,
) -> Json:
    """Return a model's entry in the document: its facts, estimates, tests, sets and cautions."""
    entry = dict(record.facts)
    for name in ("params", "bse", "tvalues", "pvalues"):
        entry[name] = getattr(fit, name).to_dict()
    entry["conf_int"] = {name: [low, high] for name, low, high in fit.conf_int(alpha).itertuples()}
    entry |= {name: _attempt(compute) for name, compute in record.figures.items()}
    tests = {name: _attempt(compute) for name, compute in record.tests.items()}
    if bootstrapped is not None:
        tests["spec_test_bootstrap"] = _describe_test(bootstrapped)
    column = column_of(fit)
    entry |= {
        "tests": tests,
        "conf_set": _attempt(partial(_describe_set, conf_set, "hotelling")),
        "fieller_set": _attempt(partial(_describe_set, conf_set, "fieller")),
        "identification_doubtful": _is_doubtful(column),
        "cautions": list(column.cautions),
    }
    if diagnosis is not None:
        entry["diagnosis"] = diagnosis.to_dict("index")
    return entry


def _is_doubtful(column: Column) -> bool | None:
    """Return whether the identification is doubtful; None if nothing checked it."""
    if column.doubts():
        return True
    return False if column.is_identification_checked() else None


def _describe_comparison(comparison: Comparison, alpha: float) -> Json:
    entry: Json = {
        "relation": comparison.relation,
        "difference": comparison.difference,
        "pvalue": comparison.pvalue,
        "nobs": comparison.nobs,
    }
    jackknife = jackknife_of(comparison)
    if jackknife is not None:
        entry["conf_int"] = _attempt(partial(jackknife.ends, alpha))
    entry["steps"] = {name: _describe_test(step) for name, step in comparison.steps.items()}
    return entry


def as_json(
    fits: dict[str, Json], comparisons: dict[tuple[str, str], Comparison], alpha: float
) -> str:
    """Return the whole document. A comparison refers to its two models by their positions."""
    names = list(fits)
    pairs = [
        {"a": names.index(a), "b": names.index(b), **_describe_comparison(comparison, alpha)}
        for (a, b), comparison in comparisons.items()
    ]
    models = [{"name": name, **entry} for name, entry in fits.items()]
    document = {"version": __version__, "alpha": alpha, "models": models, "comparisons": pairs}
    return json.dumps(_strict(document), indent=2, allow_nan=False)
