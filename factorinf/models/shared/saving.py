"""Save results as their model and options, and fit them again on loading.

The estimates and their covariance are saved too, but only to warn if the new fit differs.
"""

from __future__ import annotations

import os
from typing import IO, TypeVar

import numpy as np

from ...core.linalg import Array
from ...errors import UnavailableError, warn
from ...persist import Saved, State
from ...version import __version__
from ...writing import write_pickle
from .estimates import Estimates

R = TypeVar("R", bound="SavedResults")

# Beyond this many parameters, only their variances are saved: a first pass has N (K + 1).
_MAX_PARAMS_WITH_COVARIANCE = 200
# A change is material if it is more than this share of a standard error, or, for a covariance, of
# the product of two standard errors.
_MATERIAL_SHARE = 1e-4
# A fixed parameter has a standard error of 0, so rounding needs an allowance of its own: this share
# of the estimate, and this share of the largest variance.
_ESTIMATE_ROUNDING = 1e-8
_COVARIANCE_ROUNDING = 1e-14
# The warning names no more estimates than this, to stay short.
_MAX_NAMED_CHANGES = 3


class SavedResults(Saved, Estimates):
    """Estimates that can be pickled."""

    _is_use_t_chosen = False

    @property
    def use_t(self) -> bool:
        """Whether p-values and intervals are from the t distribution, and not the normal."""
        return self._use_t

    @use_t.setter
    def use_t(self, value: bool) -> None:
        self._use_t = bool(value)
        self._is_use_t_chosen = True

    def save(self, fname: str | os.PathLike[str] | IO[bytes], remove_data: bool = False) -> None:
        """Pickle the results. An earlier file is replaced only when the new one is whole.

        Parameters
        ----------
        fname : path or file
            Where to write: a path, or a file that is open for writing bytes.
        remove_data : bool
            Must be False, because loading fits the model again.
        """
        if remove_data:
            self.remove_data()
        write_pickle(self, fname)

    def _state(self) -> State:
        covariance = self._saved_covariance()
        options = dict(self._options)
        if self._is_use_t_chosen:
            options["use_t"] = self._use_t
        return {
            "model": self.model,
            "options": options,
            "release": __version__,
            "params": self._params,
            "covariance": covariance,
        }

    def _saved_covariance(self) -> Array | None:
        """Return the covariance, or its diagonal if it is large, or None if there is none."""
        try:
            if len(self._params) <= _MAX_PARAMS_WITH_COVARIANCE:
                return self._covariance
            return self._errors**2
        except UnavailableError:
            return None

    @classmethod
    def _from_state(cls: type[R], state: State) -> R:
        options = dict(state["options"])
        use_t = options.pop("use_t", None)  # no option of fit, but set by the user afterwards
        results = cls._refitted({**state, "options": options})
        if use_t is not None:
            results.use_t = use_t
        if state["params"] is not None:
            results._warn_of_changes(state)  # noqa: SLF001
        return results

    @classmethod
    def _refitted(cls: type[R], state: State) -> R:
        results: R = state["model"].fit(**state["options"])
        return results

    def _warn_of_changes(self, saved: State) -> None:
        """Warn if these results differ materially from the numbers that were saved."""
        new_covariance = self._saved_covariance()
        old_covariance = saved["covariance"]
        errors = np.zeros(len(self._params))
        if old_covariance is not None:
            variances = old_covariance if old_covariance.ndim == 1 else old_covariance.diagonal()
            errors = np.sqrt(np.abs(variances))

        names = list(self.params.index)
        changes = _changed_estimates(names, saved["params"], self._params, errors)
        if old_covariance is not None and _has_changed(old_covariance, new_covariance, errors):
            changes.append("the covariance matrix has changed")
        if changes:
            warn(
                f"These results were saved by factorinf {saved['release']}, and {__version__} "
                f"computes materially different ones from the same data: {'; '.join(changes)}. "
                "You now have the new figures. The manual's page on upgrading lists every "
                "correction."
            )


def _changed_estimates(names: list[str], old: Array, new: Array, errors: Array) -> list[str]:
    """Describe the first few estimates that have moved materially."""
    tolerance = _MATERIAL_SHARE * errors + _ESTIMATE_ROUNDING * np.abs(old)
    moved = np.flatnonzero(np.abs(new - old) > tolerance)[:_MAX_NAMED_CHANGES]
    return [f"{names[i]!r} was {old[i]:.6g} and is {new[i]:.6g}" for i in moved]


def _has_changed(old: Array, new: Array | None, errors: Array) -> bool:
    """Return whether a covariance matrix, or a vector of variances, has moved materially."""
    if new is None:
        return True
    sizes = errors**2 if old.ndim == 1 else np.outer(errors, errors)
    tolerance = _MATERIAL_SHARE * sizes + _COVARIANCE_ROUNDING * sizes.max()
    return bool((np.abs(new - old) > tolerance).any())
