"""When a fit's identification is doubtful: one rule for summaries, tables and the command."""

from __future__ import annotations

from contextlib import suppress

from ..errors import UnavailableError
from ..report.hypothesis import HypothesisTest
from ..report.questions import LEVEL
from .rank_test import rank_test
from .sets.build import SetSource


def doubts(
    estimate: SetSource, rank: HypothesisTest | None = None, level: float = LEVEL
) -> list[str]:
    """Return the reasons for doubt. ``rank`` is the finite-sample rank test, if that is at hand.

    A rank test that rejects shows only that the betas are not all noise. Wald intervals need more,
    so the Fieller sets must be bounded as well.
    """
    reasons = []
    with suppress(UnavailableError):
        if rank is None:
            rank = rank_test(estimate.setup, estimate.restriction, "f", simulation=None)
        if rank.pvalue > level:
            reasons.append(f"the finite-sample rank test does not reject at {100 * level:g}%")
    with suppress(UnavailableError):
        if not estimate.coefficient_sets.is_strong(level):
            reasons.append(f"the {100 * (1 - level):g}% Fieller sets are unbounded")
    return reasons


def is_checked(estimate: SetSource) -> bool:
    """Return whether the fit has either of the two checks that ``doubts`` rests on."""
    # The sets come first because a fit keeps them, whereas the rank test would be run again.
    with suppress(UnavailableError):
        estimate.coefficient_sets.is_strong(LEVEL)
        return True
    with suppress(UnavailableError):
        rank_test(estimate.setup, estimate.restriction, "f", simulation=None)
        return True
    return False
