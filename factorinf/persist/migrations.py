"""From each saved format to the next. A step sees plain fields, and never a class."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..errors import warn

Fields = dict[str, Any]

_RENAMED_IN_2 = {
    "sample": {
        "index": "row_labels",
        "dropped": "dropped_rows",
        "history": "formula_variables",
        "riskless": "riskless_rate",
    },
    "panel": {"index": "row_labels", "labels": "date_labels", "history": "formula_coding"},
    "comparison": {"_setting": "facts", "_error": "std_error", "_ratios": "bootstrap_ratios"},
    "bootstrap": {"_names": "terms"},
    "confidence set": {"_means": "factor_means"},
}
# Format 1 used these printed words as keys.
_MEASURES = {"R2": "r2", "squared HJ distance": "hj", "squared Sharpe ratio": "sharpe"}
_SUBJECTS = {"risk premia": "premia", "theta": "theta", "SDF coefficients": "sdf"}


def _from_1(kind: str, old: Fields) -> Fields:
    renamed = _RENAMED_IN_2.get(kind, {})
    new = {renamed.get(name, name.removeprefix("_")): value for name, value in old.items()}
    if kind in ("comparison", "bootstrap"):
        new |= {"measure": _MEASURES[new["measure"]], "jackknife": None}
    elif kind == "confidence set":
        words = new["subject"]
        term = None if words in _SUBJECTS else words.removeprefix("the coefficients on ")
        new |= {"subject": _SUBJECTS.get(words, "loadings"), "term": term}
    elif kind == "region":
        factors = None if new["factors"] is None else new["factors"].T
        new |= {"factors": factors, "factor_rows": None}
    elif kind == "fama-macbeth":
        new["absent"] = "drop_period"
    elif kind == "sample":
        new |= {"formula_variables": _ordered(new["formula_variables"]), "formula_names": None}
    elif kind == "panel":
        coding = new["formula_coding"] or None
        coding = coding and coding | {"variables": _ordered(coding["variables"])}
        new |= {"formula_coding": coding, "formula_names": None}
    elif kind.endswith(" results"):
        new |= {"release": "0.1.0", "params": None, "covariance": None}
        _warn_of_kappa(new["options"])
    return new


def _ordered(variables: Fields) -> Fields:
    """Format 1 kept the order of categories but not whether it counts. Saying so does no harm."""
    return {
        name: own.cat.as_ordered() if own.ndim == 1 and own.dtype == "category" else own
        for name, own in variables.items()
    }


def _warn_of_kappa(options: Fields) -> None:
    """Format 1 has no covariance to compare, but this one is known to have been corrected."""
    kind = options.get("cov_type")
    if (
        kind in ("shanken", "jw", "correct")
        and options["kappa"] is not None
        and options["maxlags"] == 0
    ):
        warn(
            f"This fit was saved by factorinf 0.1.0, which ignored kappa for cov_type={kind!r}. "
            f"Its standard errors now use it. results.model.fit({kind!r}) gives the old ones."
        )


def _from_2(kind: str, old: Fields) -> Fields:
    if kind == "sample":
        return old | {"asset_blocks": None}
    return old | {"label": ""} if kind.endswith("table") else old


def _from_3(kind: str, old: Fields) -> Fields:
    if kind in ("confidence set", "region"):
        return old | {"cosines": 0}
    if kind == "bootstrap":
        return old | {"inversion": None}
    if kind.endswith(" results"):
        options = old["options"]
        # "auto" then named the published rule. The bandwidth of the "qs" kernel has not changed.
        if options.get("maxlags") == "auto" and options.get("kernel") != "qs":
            return old | {"options": options | {"maxlags": "nw94"}}
    return old


STEPS: dict[int, Callable[[str, Fields], Fields]] = {1: _from_1, 2: _from_2, 3: _from_3}
