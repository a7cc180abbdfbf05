"""Which factors the chosen components miss, and whether more components would capture them."""

from __future__ import annotations

import numpy as np

from ...core.estimators.three_pass import Components
from ...core.moments import Moments
from ..shared.choices import name_list
from ..shared.spanning import adjusted, chance_pvalues

# The components hardly reflect a factor with a lower R2 than this.
_WEAK_RSQUARED = 0.1
# They miss a factor if they explain less than this share of what more components do.
_MISSED_SHARE = 0.5
# The number of components that is suggested reaches this share of it.
_ENOUGH_SHARE = 0.75
# Many components explain anything by chance, so each one needs this many periods.
_PERIODS_PER_COMPONENT = 4
# They must also explain more than chance does, at this level.
_LEVEL = 0.01


class Coverage:
    """Each factor's R2 on the first ``count`` components, beside its R2 on more of them.

    ``max_count`` is the most components that a fit can take.

    Attributes
    ----------
    missed : list of int
        The positions of the factors that more components would capture far better.
    weak : list of int
        Those of the other factors that the components hardly reflect.
    """

    def __init__(self, data: Moments, components: Components, count: int, max_count: int) -> None:
        self._count = count
        self._max_count = max_count
        self._is_all = len(components.variances) <= data.nobs // _PERIODS_PER_COMPONENT
        self._most = min(len(components.variances), data.nobs // _PERIODS_PER_COMPONENT)
        loadings = data.factors @ components.series[: max(self._most, count)].T / data.nobs
        # Column j holds each factor's R2 on the first j + 1 components.
        self._rsquared = np.cumsum(loadings**2, axis=1) / data.factor_cov.diagonal()[:, None]
        in_fit = self._rsquared[:, count - 1]

        is_missed = np.zeros(data.nfactors, dtype=bool)
        if self._most > count:
            counts = np.arange(1, self._most + 1)
            self._adjusted = adjusted(self._rsquared, counts, data.nobs)
            reachable = self._adjusted[:, -1]
            is_real = chance_pvalues(self._rsquared[:, -1], self._most, data.nobs) <= _LEVEL
            is_missed = is_real & (reachable >= _WEAK_RSQUARED)
            is_missed &= in_fit < _MISSED_SHARE * reachable
        self.missed: list[int] = np.flatnonzero(is_missed).tolist()
        self.weak: list[int] = np.flatnonzero(~is_missed & (in_fit < _WEAK_RSQUARED)).tolist()

    def cautions(self, names: list[str]) -> list[str]:
        """Return a caution for each factor that is missed, and one for all that are weak."""
        cautions = [self._missed_caution(row, names[row]) for row in self.missed]
        if self.weak:
            cautions.append(
                f"The components explain under {_WEAK_RSQUARED:.0%} of the variance of "
                f"{name_list(names[row] for row in self.weak)}, and more components are not shown "
                "to explain much more. A premium near 0 may then mean only that these assets "
                "hardly move with the factor, and not that it is unpriced."
            )
        return cautions

    def _missed_caution(self, row: int, name: str) -> str:
        shares = self._rsquared[row]
        is_enough = self._adjusted[row] >= _ENOUGH_SHARE * self._adjusted[row, -1]
        enough = int(is_enough.argmax()) + 1
        in_use = "1 component explains" if self._count == 1 else f"{self._count} components explain"
        more = "the assets together" if self._is_all else f"the first {self._most}"
        if enough <= self._max_count:
            advice = f"Use more components: components={enough} explains {shares[enough - 1]:.0%}."
        else:
            advice = "Use more components, which needs more assets."
        return (
            f"{in_use} only {shares[self._count - 1]:.0%} of the variance of {name}, while {more} "
            f"explain {shares[-1]:.0%}. So the estimate leaves out most of that factor, and may be "
            f"far from its premium. {advice}"
        )
