"""Results as strict JSON, where an infinite end is the text "inf" or "-inf"."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..errors import UnavailableError
from ..models.identification import is_doubtful
from ..report.hypothesis import HypothesisTest
from ..version import __version__


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _attempt(compute: Callable[[], Any]) -> Any:
    try:
        value = compute()
    except UnavailableError as error:
        return {"not_available": str(error)}
    return _test(value) if isinstance(value, HypothesisTest) else value


def _test(test: HypothesisTest) -> dict[str, Any]:
    return {name: getattr(test, name) for name in ("null", "statistic", "pvalue", "distribution")}


def _confidence_set(joint: Any) -> dict[str, Any]:
    names: tuple[str, ...]
    names = "method", "alpha", "is_empty", "is_bounded", "priced", "excludes_zero", "redundant"
    names += ("strength",) * (joint.method == "fieller")
    intervals = {name: joint[name].intervals for name in joint}
    return {**{name: getattr(joint, name) for name in names}, "intervals": intervals}


def describe_fit(
    fit: Any, alpha: float, conf_set: Callable[[], Any], bootstrapped: HypothesisTest | None
) -> dict[str, Any]:
    sample = fit.model._sample
    record = {"formula": fit.model.formula, "model": type(fit.model).__name__}
    record |= {"start": str(sample.dates[0]), "end": str(sample.dates[-1]), "nobs": fit.nobs}
    record |= {"nassets": fit.nassets, "dropped_rows": sample.dropped, "cov_type": fit.cov_type}
    record |= {k: v for k, v in fit.model._options.items() if isinstance(v, str | bool | list)}
    record |= getattr(fit, "cov_kwds", {})
    record |= {
        name: getattr(fit, name).to_dict() for name in ("params", "bse", "tvalues", "pvalues")
    }
    record["conf_int"] = {name: [low, high] for name, low, high in fit.conf_int(alpha).itertuples()}
    for name in ("rsquared", "rsquared_se", "hj_distance", "hj_distance_corrected", "hj_se"):
        if hasattr(type(fit), name):
            record[name] = _attempt(lambda name=name: getattr(fit, name))  # type: ignore[misc]
    for name in ("r2_conf_int", "hj_conf_int"):
        if hasattr(fit, name):
            record[name] = _attempt(lambda: fit._jackknife().ends(alpha))
    names = "hj_test", "spec_test", "lr_test", "rank_test"
    tests = {name: getattr(fit, name) for name in names if hasattr(fit, name)}
    if hasattr(fit, "r2_test"):
        tests |= {"r2_test_0": lambda: fit.r2_test(0), "r2_test_1": lambda: fit.r2_test(1)}
    for name, member in (("r2_test_1", "r2_test"), ("hj_test",) * 2, ("rank_test",) * 2):
        if name in tests:
            tests[f"{name}_f"] = partial(getattr(fit, member), dist="f")
    if bootstrapped is not None:
        tests["spec_test_bootstrap"] = lambda: bootstrapped
    record["tests"] = {name: _attempt(compute) for name, compute in tests.items()}
    record["conf_set"] = _attempt(lambda: _confidence_set(conf_set()))
    record["fieller_set"] = _attempt(lambda: _confidence_set(fit.conf_set("fieller", alpha)))
    record["identification_doubtful"] = is_doubtful(fit)
    return record


def _difference(test: Any, alpha: float) -> dict[str, Any]:
    if test._jackknife is None:
        return {}
    if test._jackknife.figures is None:
        return {"conf_int": {"not_available": test._jackknife.reason}}
    return {"conf_int": test._jackknife.ends(alpha)}


def as_json(fits: list[dict[str, Any]], comparisons: dict[Any, Any], alpha: float) -> str:
    pairs = [
        {
            "a": int(a[1:]) - 1,
            "b": int(b[1:]) - 1,
            **{name: getattr(test, name) for name in ("relation", "difference", "pvalue", "nobs")},
            **_difference(test, alpha),
            "steps": {name: _test(step) for name, step in test.steps.items()},
        }
        for (a, b), test in comparisons.items()
    ]
    document = {"version": __version__, "models": fits, "comparisons": pairs}
    return json.dumps(_strict(document), indent=2, allow_nan=False)
