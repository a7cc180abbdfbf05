"""When a fit's identification is doubtful: one rule for summaries, tables and the command."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ..errors import UnavailableError
from ..report.hypothesis import HypothesisTest

LEVEL = 0.05


def doubts(results: Any, rank: HypothesisTest | None) -> list[str]:
    """The reasons for doubt, given the finite-sample rank test if there is one.

    A rank test that rejects shows only that the betas are not all noise. Wald intervals need more,
    so the Fieller sets must be bounded as well.
    """
    reasons = []
    if rank is not None and rank.pvalue > LEVEL:
        reasons.append("the finite-sample rank test does not reject at 5%")
    with suppress(UnavailableError):
        if not results._coefficient_sets.is_strong(LEVEL):
            reasons.append("the 95% Fieller sets are unbounded")
    return reasons


def is_doubtful(results: Any) -> bool:
    if not hasattr(results, "conf_set"):
        return False
    rank = None
    with suppress(UnavailableError):
        rank = results.rank_test(dist="f")
    return bool(doubts(results, rank))
