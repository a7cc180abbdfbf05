"""The lag options of a test that takes fits: each is the fits' own unless the caller gives it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..inference.interfaces import Fit, column_of
from ..inference.lags import LAG_OPTIONS, NO_LAGS, LagOptions, lag_options


class AsFitted:
    """The default of an option that fits supply. It prints as the value that holds without fits."""

    def __init__(self, option: str) -> None:
        self._option = option

    def __repr__(self) -> str:
        return repr(dict(NO_LAGS)[self._option])


def inherited_lags(fits: Sequence[Fit], **arguments: object) -> LagOptions:
    """Return the lag options: the caller's, and the fits' for each argument that is ``AsFitted``.

    An option is not inherited if it would undo or contradict one of the caller's.
    """
    options: dict[str, Any] = {
        name: value for name, value in arguments.items() if not isinstance(value, AsFitted)
    }
    if options.get("kernel") == "cosine":  # cosines take neither lags nor prewhitening
        options = {**NO_LAGS, **options}
    fitted = [_options_of(fit) for fit in fits] or [dict(NO_LAGS)]
    fitted = [_without_conflict(fit_options, options) for fit_options in fitted]
    for name in LAG_OPTIONS:
        if name not in options:
            options[name] = _agreed(name, [fit_options[name] for fit_options in fitted])
    return lag_options(**options)


def _options_of(fit: Fit) -> dict[str, object]:
    """Return the lag options that give a fit's long-run variance."""
    long_run = column_of(fit).long_run
    width = long_run.width
    if float(width).is_integer():  # a bandwidth of 3.0 can then serve as 3 lags
        width = int(width)
    return {
        "maxlags": long_run.rule or width,
        "kernel": long_run.kernel,
        "prewhiten": long_run.prewhiten,
    }


def _without_conflict(fitted: dict[str, object], asked: Mapping[str, object]) -> dict[str, object]:
    """Return a fit's options, with Newey-West's kernel if its own cannot do what is asked."""
    if fitted["kernel"] == "cosine":
        has_conflict = "maxlags" in asked or bool(asked.get("prewhiten"))
    else:  # the quadratic spectral kernel would read 0 as "auto", and has no rule "nw94"
        has_conflict = asked.get("maxlags") in (0, "nw94")
    return fitted | {"kernel": "bartlett"} if has_conflict else fitted


def _agreed(option: str, values: Sequence[object]) -> object:
    """Return the fits' one value of an option, or refuse fits that differ in it."""
    if len(set(values)) > 1:
        raise ValueError(
            f"The models were fitted with different lags ({option} is {values[0]!r} in A but "
            f"{values[1]!r} in B). Pass {option}= to say which to use."
        )
    return values[0]
