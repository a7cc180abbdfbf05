"""What a confidence set says about a model and its factors, in words."""

from __future__ import annotations

from ...errors import listing
from .content import SetContent
from .fieller import SeparateSets

_TO_FIELLER = (
    'For sets that allow for a wrong model, use conf_set(method="fieller") on a two-pass '
    "regression or an SDF."
)
_UNBOUNDED = (
    "The set is unbounded: the data do not identify all the parameters, and point estimates and "
    "their standard errors cannot be trusted."
)
# Why a set can exclude 0 for a factor whose betas may all be 0.
_WITHOUT_BETAS = {
    "hotelling": "0 is excluded only because the model without such a factor is rejected",
    "fieller": "0 is excluded only because the noise in the betas lines up with pricing errors",
    "wald": "0 is excluded only because a Wald set takes the betas to be more than noise",
}


def verdicts(content: SetContent) -> list[str]:
    """Return the sentences that a set's summary prints below its table."""
    region = content.region
    if region.is_empty:
        return [
            "The set is empty: no values of the parameters fit these assets, so the model is "
            f"rejected at the {100 * content.alpha:g}% level. {_TO_FIELLER}"
        ]
    sentences = []
    if not region.is_bounded:
        sentences.append(_UNBOUNDED)
    if content.is_nearly_empty:
        sentences.append(
            "The set is nearly empty: the model is close to being rejected, and that, not "
            f"precision, is what narrows the set. {_TO_FIELLER}"
        )
    if isinstance(region, SeparateSets):
        sentences.append(
            f"The strength of identification is {region.strength:.2f}; bounded sets need "
            f"more than {region.cutoff:.2f}."
        )
    sentences += _on_factors(content)
    estimates = zip(content.names, content.estimates)
    if any(estimate not in content.of(name) for name, estimate in estimates):
        sentences.append("An estimate may lie outside its set: it minimises another criterion.")
    return sentences


def _on_factors(content: SetContent) -> list[str]:
    """Return a sentence for each verdict that applies to some factor."""
    excludes_zero = content.excludes_zero
    priced = content.priced
    redundant = content.redundant
    assumed = [name for name in excludes_zero if name in content.assumed]
    priced_by_test = [name for name in priced if name not in assumed]
    not_priced = [name for name in content.premia if name not in priced]
    spurious = [name for name in excludes_zero if name in redundant and name not in assumed]

    sentences = []
    if priced_by_test:
        sentences.append(
            "Priced, since a premium of 0 is ruled out and the betas are more than noise: "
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
        sentences.append(
            f"Redundant: {listing(redundant, 12)}. The betas do not differ significantly from 0 "
            "(or from 1, for a traded factor), so the assets cannot tell such a factor from noise."
        )
    if spurious:
        sentences.append(
            f"A premium of 0 lies outside the set for {listing(spurious, 12)}, but that is no "
            f"evidence of pricing: {_WITHOUT_BETAS[content.method]}. Pure noise gets such sets too."
        )
    return sentences
