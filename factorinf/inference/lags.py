"""The options ``maxlags``, ``kernel`` and ``prewhiten``, which mean the same in every model."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypedDict, TypeVar, get_args

from ..aliases import Kernel, LagRule, Lags
from ..core.linalg import Array
from ..core.variance.influence import Variance
from ..core.variance.long_run import LongRun, automatic_lags
from ..errors import check_choice, check_flag, refuse_unknown

T = TypeVar("T")


class LagOptions(TypedDict):
    maxlags: Lags
    kernel: Kernel
    prewhiten: bool


NO_LAGS = LagOptions(maxlags=0, kernel="bartlett", prewhiten=False)
LAG_OPTIONS = tuple(NO_LAGS)
LAG_RULES = get_args(LagRule)
#: The way out, for whatever cosine errors cannot serve.
NEWEY_WEST_INSTEAD = 'fit with maxlags="auto" in place of kernel="cosine"'


def lag_options(
    maxlags: Lags,
    kernel: Kernel,
    prewhiten: bool,
    cov_kwds: Mapping[str, object] | None = None,
    others: Iterable[str] = (),
) -> LagOptions:
    """Return the three options, checked, whether each came directly or in ``cov_kwds``.

    ``others`` names the further keys that ``cov_kwds`` may hold.
    """
    refuse_unknown(cov_kwds or {}, [*LAG_OPTIONS, *others], "cov_kwds")
    maxlags = from_cov_kwds(cov_kwds, "maxlags", maxlags, 0)
    kernel = check_choice("kernel", from_cov_kwds(cov_kwds, "kernel", kernel, "bartlett"), Kernel)
    prewhiten = check_flag("prewhiten", from_cov_kwds(cov_kwds, "prewhiten", prewhiten, False))
    if kernel == "qs" and maxlags == 0:  # without a width, the kernel would do nothing
        maxlags = "auto"
    if kernel == "cosine" and prewhiten:
        raise ValueError(
            'kernel="cosine" takes no prewhitening, which would spoil its t and F distributions. '
            "Leave one of the two out."
        )
    return LagOptions(maxlags=maxlags, kernel=kernel, prewhiten=prewhiten)


def with_changes(options: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    """Return a fit's options with some changed. A change to cosines drops the old lags.

    The changes may hold lag options in statsmodels' ``cov_kwds``.
    """
    cov_kwds = changes.get("cov_kwds")
    if isinstance(cov_kwds, Mapping):
        # These replace the fit's options. Passed beside them, they would count as given twice.
        changes = {**{name: cov_kwds[name] for name in LAG_OPTIONS if name in cov_kwds}, **changes}
    if changes.get("kernel") == "cosine":
        return {**options, **NO_LAGS, **changes}
    return {**options, **changes}


def dependence_asked(options: LagOptions) -> str:
    """Return the option that allows for serial dependence, as written; empty if none does."""
    if options["kernel"] != "bartlett":
        return f"kernel={options['kernel']!r}"
    if options["maxlags"] != 0:
        return f"maxlags={options['maxlags']!r}"
    return "prewhiten=True" if options["prewhiten"] else ""


def resolve_lags(
    options: LagOptions,
    nobs: int,
    series: Callable[[], Array],
    maxlags: Lags | None = None,
    group: int = 0,
) -> Variance:
    """Return the estimator for a fit's options, or for those with another ``maxlags``.

    A rule that chooses the lags looks at ``series()``.
    """
    kernel = options["kernel"]
    if kernel == "cosine" and maxlags is None:
        _refuse_lags_with_cosines(options["maxlags"])
        return Variance.with_cosines(nobs)
    if kernel == "cosine":  # as for any kernel, a later maxlags=0 asks for independent periods
        _refuse_lags_with_cosines(maxlags)
        return Variance()
    if maxlags is None:
        maxlags = options["maxlags"]
    rule = maxlags if isinstance(maxlags, str) and maxlags in LAG_RULES else ""
    if rule == "nw94" and kernel == "qs":
        raise ValueError(
            'maxlags="nw94" chooses Newey-West lags, not the bandwidth of kernel="qs". Use '
            'maxlags="auto".'
        )
    variance = Variance(0, kernel, options["prewhiten"], rule, group=group)
    if variance.prewhiten:
        variance = replace(variance, reach=max(automatic_lags(series(), rule or "auto"), 1))
    if rule:
        return variance.chosen_for(series())
    width = _checked_width(maxlags, kernel, nobs)
    return replace(variance, width=width) if width else variance


def _checked_width(maxlags: Lags, kernel: Kernel, nobs: int) -> float:
    """Return ``maxlags`` as a bandwidth for the quadratic spectral kernel, or as whole lags."""
    is_bandwidth = kernel == "qs"
    number_type = numbers.Real if is_bandwidth else numbers.Integral
    if isinstance(maxlags, bool | str) or not isinstance(maxlags, number_type):
        expected = "bandwidth" if is_bandwidth else "whole number"
        raise ValueError(f'maxlags must be a {expected}, "auto" or "nw94"; got {maxlags!r}.')
    if not 0 <= maxlags <= nobs - 1:
        raise ValueError(f"maxlags must lie between 0 and T - 1 = {nobs - 1}; got {maxlags}.")
    return float(maxlags) if is_bandwidth else int(maxlags)


def _refuse_lags_with_cosines(maxlags: Lags | None) -> None:
    if maxlags != 0:
        raise ValueError(
            f'kernel="cosine" takes no maxlags, since T sets its number of cosines; got '
            f'maxlags={maxlags!r}. Leave maxlags out, or fit with kernel="bartlett".'
        )


def describe_lags(long_run: LongRun) -> str:
    """Return the text of a summary's row "Lags"."""
    if long_run.cosines:
        return f"{long_run.cosines} cosines"
    details = []
    if long_run.automatic:
        details.append("1994 rule" if long_run.rule == "nw94" else "automatic")
    if long_run.prewhiten:
        details.append("prewhitened")
    if long_run.kernel == "qs":
        return f"bandwidth {long_run.width:.3g} ({', '.join(['quadratic spectral', *details])})"
    if not long_run.width and not details:
        return "0"
    return f"{long_run.width} ({', '.join(['Newey-West', *details])})"


def count_lags(count: float, noun: str = "lag") -> str:
    """Return "1 lag", "2 lags" and so on."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def lags_in_note(long_run: LongRun) -> list[str]:
    """Return the phrases for a table's note; none for independent periods."""
    if long_run.cosines:
        return [f"long-run variance from {long_run.cosines} cosines"]
    phrases = []
    if long_run.width and long_run.kernel == "qs":
        phrases.append(f"quadratic spectral kernel of bandwidth {long_run.width:.3g}")
    elif long_run.width:
        phrases.append(count_lags(long_run.width, "Newey-West lag"))
    if long_run.prewhiten:
        phrases.append("prewhitened")
    return phrases


def from_cov_kwds(cov_kwds: Mapping[str, Any] | None, name: str, direct: T, default: T) -> T:
    """Return an option that statsmodels' ``cov_kwds`` may give instead. Refuse two values."""
    value: T = (cov_kwds or {}).get(name, direct)
    if direct != default and direct != value:
        raise ValueError(f"{name} is given twice: as {direct!r}, and as {value!r} in cov_kwds.")
    return value
