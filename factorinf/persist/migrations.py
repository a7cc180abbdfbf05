"""The steps that bring a saved object from each format to the next.

A step takes the object's kind and its fields, and returns the fields of the next format. It uses
none of the package's classes, so it keeps working when they change.
"""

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
# Format 1 saved these printed names. Format 2 saves their keys.
_MEASURE_KEYS = {"R2": "r2", "squared HJ distance": "hj", "squared Sharpe ratio": "sharpe"}
_SUBJECT_KEYS = {"risk premia": "premia", "theta": "theta", "SDF coefficients": "sdf"}


def _from_1(kind: str, old: Fields) -> Fields:
    renamed = _RENAMED_IN_2.get(kind, {})
    new = {renamed.get(name, name.removeprefix("_")): value for name, value in old.items()}
    if kind in ("comparison", "bootstrap"):
        new |= {"measure": _MEASURE_KEYS[new["measure"]], "jackknife": None}
    elif kind == "confidence set":
        new |= _subject_and_term(new["subject"])
    elif kind == "region":
        factors = None if new["factors"] is None else new["factors"].T
        new |= {"factors": factors, "factor_rows": None}
    elif kind == "fama-macbeth":
        new["absent"] = "drop_period"
    elif kind == "sample":
        new |= {"formula_variables": _ordered(new["formula_variables"]), "formula_names": None}
    elif kind == "panel":
        new |= {"formula_coding": _ordered_coding(new["formula_coding"]), "formula_names": None}
    elif kind.endswith(" results"):
        new |= {"release": "0.1.0", "params": None, "covariance": None}
        _warn_of_kappa(new["options"])
    return new


def _subject_and_term(description: str) -> Fields:
    """Return the two fields that replace a confidence set's printed description."""
    if description in _SUBJECT_KEYS:
        return {"subject": _SUBJECT_KEYS[description], "term": None}
    return {"subject": "loadings", "term": description.removeprefix("the coefficients on ")}


def _ordered_coding(coding: Fields | None) -> Fields | None:
    if not coding:
        return None
    return coding | {"variables": _ordered(coding["variables"])}


def _ordered(variables: Fields) -> Fields:
    """Return the variables with every categorical one marked as ordered.

    Format 1 kept the order of the categories, but not whether that order matters. Marking an
    unordered variable as ordered does no harm.
    """
    ordered = dict(variables)
    for name, values in variables.items():
        if values.ndim == 1 and values.dtype == "category":
            ordered[name] = values.cat.as_ordered()
    return ordered


def _warn_of_kappa(options: Fields) -> None:
    """Warn if a fit's standard errors have changed since release 0.1.0.

    Later formats save the covariance, so a change shows on loading. Format 1 does not, so this
    looks for the options whose covariance is known to have been corrected.
    """
    cov_type = options.get("cov_type")
    if (
        cov_type in ("shanken", "jw", "correct")
        and options["kappa"] is not None
        and options["maxlags"] == 0
    ):
        warn(
            "This fit was saved by factorinf 0.1.0, which ignored kappa for "
            f"cov_type={cov_type!r}. Its standard errors now use it. "
            f"results.model.fit({cov_type!r}) gives the old ones."
        )


def _from_2(kind: str, old: Fields) -> Fields:
    if kind == "sample":
        return old | {"asset_blocks": None}
    if kind.endswith("table"):
        return old | {"label": ""}
    return old


def _from_3(kind: str, old: Fields) -> Fields:
    if kind in ("confidence set", "region"):
        return old | {"cosines": 0}
    if kind == "bootstrap":
        # An SDF's coefficients are not returns. Format 3 does not say which betas a two-pass
        # regression used, so its estimates are all taken to be returns.
        return_terms = old["terms"] if old["measure"] == "r2" else []
        return old | {"inversion": None, "return_terms": return_terms}
    if kind.endswith(" results"):
        options = old["options"]
        # In format 3, "auto" was the rule of Newey and West (1994), which is now "nw94". The
        # automatic bandwidth of the "qs" kernel has not changed.
        if options.get("maxlags") == "auto" and options.get("kernel") != "qs":
            return old | {"options": options | {"maxlags": "nw94"}}
    return old


#: Each step, under the format that it starts from.
STEPS: dict[int, Callable[[str, Fields], Fields]] = {1: _from_1, 2: _from_2, 3: _from_3}
