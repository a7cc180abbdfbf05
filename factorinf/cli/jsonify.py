"""Results as strict JSON, where an infinite end is the text "inf" or "-inf"."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..aliases import SetMethod
from ..comparison.result import Comparison, jackknife_of
from ..errors import UnavailableError
from ..inference.interfaces import Fit, Record, column_of
from ..inference.sets.confidence import ConfidenceSet
from ..report.hypothesis import HypothesisTest
from ..version import __version__

Json = dict[str, object]


def _strict(value: object) -> object:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _attempt(compute: Callable[[], object]) -> object:
    try:
        value = compute()
    except UnavailableError as error:
        return {"not_available": str(error)}
    return _test(value) if isinstance(value, HypothesisTest) else value


def _test(test: HypothesisTest) -> Json:
    return {name: getattr(test, name) for name in ("null", "statistic", "pvalue", "distribution")}


def _confidence_set(make: Callable[[SetMethod], ConfidenceSet], method: SetMethod) -> Json:
    sets = make(method)
    names = ["method", "alpha", "is_empty", "is_bounded", "priced", "excludes_zero", "redundant"]
    names += ["strength"] * (method == "fieller")
    intervals = {name: sets[name].intervals for name in sets}
    return {**{name: getattr(sets, name) for name in names}, "intervals": intervals}


def describe_fit(
    fit: Fit,
    record: Record,
    alpha: float,
    conf_set: Callable[[SetMethod], ConfidenceSet],
    bootstrapped: HypothesisTest | None,
) -> Json:
    found = dict(record.facts)
    found |= {
        name: getattr(fit, name).to_dict() for name in ("params", "bse", "tvalues", "pvalues")
    }
    found["conf_int"] = {name: [low, high] for name, low, high in fit.conf_int(alpha).itertuples()}
    found |= {name: _attempt(compute) for name, compute in record.figures.items()}
    tests = {name: _attempt(compute) for name, compute in record.tests.items()}
    if bootstrapped is not None:
        tests["spec_test_bootstrap"] = _test(bootstrapped)
    return found | {
        "tests": tests,
        "conf_set": _attempt(partial(_confidence_set, conf_set, "hotelling")),
        "fieller_set": _attempt(partial(_confidence_set, conf_set, "fieller")),
        "identification_doubtful": bool(column_of(fit).doubts()),
    }


def _difference(test: Comparison, alpha: float) -> Json:
    jackknife = jackknife_of(test)
    return {} if jackknife is None else {"conf_int": _attempt(partial(jackknife.ends, alpha))}


def as_json(
    fits: dict[str, Json], comparisons: dict[tuple[str, str], Comparison], alpha: float
) -> str:
    pairs = [
        {
            "a": list(fits).index(a),
            "b": list(fits).index(b),
            **{name: getattr(test, name) for name in ("relation", "difference", "pvalue", "nobs")},
            **_difference(test, alpha),
            "steps": {name: _test(step) for name, step in test.steps.items()},
        }
        for (a, b), test in comparisons.items()
    ]
    models = [{"name": name, **own} for name, own in fits.items()]
    document = {"version": __version__, "models": models, "comparisons": pairs}
    return json.dumps(_strict(document), indent=2, allow_nan=False)
