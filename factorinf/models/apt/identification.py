"""Whether an APT model's premia are identified, and what is weak if they are not."""

from __future__ import annotations

from dataclasses import replace

from ...inference.estimate import PricingEstimate
from ...inference.interfaces import estimate_of
from ...inference.sets.confidence import ConfidenceSet
from ...inference.standard_questions import DOUBTFUL, is_it_identified
from ...inference.weak_cause import weak_cause
from ...report.questions import NOT_TESTED, Answer
from ..shared.choices import name_list
from ..twopass import TwoPass
from .likelihood import Likelihood


class Identification:
    """The verdict on an APT model, from its 95% Hotelling set ``joint``.

    The two-pass regression has the same regressors, so its verdict must be good as well. That one
    allows for heteroskedasticity, but takes no account of ``traded`` and ``spreads``.
    """

    def __init__(self, likelihood: Likelihood, joint: ConfidenceSet) -> None:
        self._likelihood = likelihood
        self._joint = joint
        self._two_pass = _two_pass_estimate(likelihood)
        self.answer = self._answer()
        self.is_doubtful = self.answer.words == DOUBTFUL

    def _answer(self) -> Answer:
        words = "yes" if self._joint.is_bounded else DOUBTFUL
        by_set = Answer("Are the estimates identified?", words, "conf_set()")
        if self._two_pass is None:
            return by_set
        answer = is_it_identified(self._two_pass)
        if answer.words == NOT_TESTED or (answer.words == "yes" and words == DOUBTFUL):
            return by_set
        if answer.test is None:  # these results have no Fieller sets of their own
            return replace(answer, test_name="Fieller sets of fi.twopass")
        return answer

    def note(self) -> str:
        """Return the sentences that name the cause of a doubt, and its effect."""
        return (
            f"Weak identification: {self.cause()}. So the estimates and their standard errors may "
            "mislead, and the test of the model can pass a wrong one."
        )

    def cause(self) -> str:
        """Return what is weak, as a clause."""
        restricted = self._likelihood.traded + self._likelihood.spreads
        noisy = [name for name in self._joint.redundant if name not in restricted]
        if restricted and noisy:
            return f"the betas on {name_list(noisy)} cannot be told from 0"
        if self._two_pass is None:
            return "the betas behind the free premia are too noisy or too much alike"
        clause = weak_cause(self._two_pass).clause
        return f"with every premium left free, {clause}" if restricted else clause


def _two_pass_estimate(likelihood: Likelihood) -> PricingEstimate | None:
    """Return the two-pass fit of the same factors; None if only the restrictions allow a fit."""
    setup = likelihood.setup
    try:
        return estimate_of(TwoPass(setup.sample, None, intercept=setup.intercept).fit())
    except ValueError:  # too few assets, or collinear betas
        return None
