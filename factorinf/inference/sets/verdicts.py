"""What a confidence set says about a model and its factors, in words."""

from __future__ import annotations

from ...errors import listing
from ..weak_cause import INTERCEPT, WeakCause
from .content import SetContent
from .fieller import SeparateSets

_TO_FIELLER = (
    'For sets that allow for a wrong model, use conf_set(method="fieller") on a two-pass '
    "regression or an SDF."
)
_UNBOUNDED = (
    "these assets cannot pin down all the parameters, so the estimates and their standard errors "
    "cannot be trusted."
)
_HOTELLING = (
    "The set holds the values that an exact test of the model (Hotelling's) does not reject, for "
    "all the parameters at once. It takes the model to be true, and its errors to be normal."
)
_CAUSE_OPENING = "Why sets are unbounded here:"
# Why a set can exclude 0 for a factor whose betas may all be 0.
_WITHOUT_BETAS = {
    "hotelling": "0 is excluded only because the model without such a factor is rejected",
    "fieller": "0 is excluded only because the noise in the betas lines up with pricing errors",
    "wald": "0 is excluded only because a Wald set takes the betas to be more than noise",
}


def cause_note(cause: WeakCause) -> str:
    """Return the note that says why Fieller sets are unbounded, and what would cure that."""
    note = f"{_CAUSE_OPENING} {cause.clause}."
    cures = [
        "the intercept (- 1 in the formula)" if removal.term == INTERCEPT else removal.term
        for removal in cause.removals
        if removal.is_identified and removal.term in cause.blamed
    ]
    if cures:
        note += f" The model without {cures[0]} is identified."
    return note


def paragraphs(content: SetContent) -> list[str]:
    """Return all that a set's summary prints below its table: the verdicts, then the notes."""
    causes = [note for note in content.notes if note.startswith(_CAUSE_OPENING)]
    notes = [note for note in content.notes if note not in causes]
    if content.region.is_empty:
        verdicts = [
            "The set is empty: no values of the parameters fit these assets, so the model is "
            f"rejected at the {100 * content.alpha:g}% level. {_TO_FIELLER}"
        ]
    else:
        verdicts = [*_on_shape(content), *causes, *_on_factors(content), *_on_estimates(content)]
    return [*verdicts, *_on_method(content), *notes]


def _on_shape(content: SetContent) -> list[str]:
    """Return the sentences on a set that is unbounded, or nearly empty."""
    sentences = []
    if not content.region.is_bounded:
        subject = "The set is"
        if content.method == "fieller":
            is_any_bounded = any(content.of(name).is_bounded for name in content.names)
            subject = "Some sets are" if is_any_bounded else "The sets are"
        sentences.append(f"{subject} unbounded: {_UNBOUNDED}")
    if content.is_nearly_empty:
        sentences.append(
            "The set is nearly empty: the model is close to being rejected, and that, not "
            f"precision, is what narrows the set. {_TO_FIELLER}"
        )
    return sentences


def _on_estimates(content: SetContent) -> list[str]:
    """Return the sentence on estimates that lie outside their sets; none if there are none."""
    estimates = zip(content.names, content.estimates)
    outside = [name for name, estimate in estimates if estimate not in content.of(name)]
    if not outside:
        return []
    return [
        f"The estimate lies outside its set for {listing(outside, 12)}. That can happen, since "
        "the set comes from a test, and is not built around the estimate."
    ]


def _on_method(content: SetContent) -> list[str]:
    """Return the sentences that say what Fieller sets need, or what a Hotelling set is."""
    region = content.region
    if isinstance(region, SeparateSets):
        return [
            "Bounded sets need betas that are more than noise, and that tell the terms apart. The "
            f"t-ratio for that is {region.strength:.2f} here, and must exceed {region.cutoff:.2f}."
        ]
    if content.method == "hotelling" and content.subject != "loadings":
        return [_HOTELLING]
    return []


def _noise_sentence(content: SetContent) -> str:
    """Return the sentence on the factors that ``redundant`` lists."""
    is_restricted = content.parameters.shape[1] <= len(content.names)
    if content.method != "hotelling":  # without an exact test, the jackknife looks for a mix
        alternative = ", or else from a mix of the other regressors"
    elif is_restricted:
        alternative = " (or from 1, for a factor named in traded=)"
    else:
        alternative = ""
    return (
        f"May be mere noise: {listing(content.redundant, 12)}. The assets' betas on such a factor "
        f"are not shown to differ from 0{alternative}."
    )


def _on_factors(content: SetContent) -> list[str]:
    """Return a sentence for each verdict that applies to some factor."""
    excludes_zero = content.excludes_zero
    priced = content.priced
    redundant = content.redundant
    assumed = [name for name in excludes_zero if name in content.assumed]
    priced_by_test = [name for name in priced if name not in assumed]
    not_priced = [name for name in content.premia if name not in priced]
    spurious = [name for name in excludes_zero if name in redundant and name not in assumed]

    noun = "coefficient" if content.subject == "sdf" else "premium"
    sentences = []
    if priced_by_test:
        sentences.append(
            f"Priced, since a {noun} of 0 is ruled out and the betas are more than noise: "
            f"{listing(priced_by_test, 12)}."
        )
    if not_priced:
        sentences.append(f"Not shown to be priced: {listing(not_priced, 12)}.")
    if assumed:
        sentences.append(
            f"A premium of 0 is excluded by assumption, not by a test, for {listing(assumed, 12)}: "
            "traded= or spreads= fixes it at the sample mean."
        )
    if redundant:
        sentences.append(_noise_sentence(content))
    if spurious:
        sentences.append(
            f"A {noun} of 0 lies outside the set for {listing(spurious, 12)}, but that is no "
            f"evidence of pricing: {_WITHOUT_BETAS[content.method]}. Pure noise gets such sets too."
        )
    return sentences
