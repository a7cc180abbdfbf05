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


def verdicts(cs: SetContent) -> list[str]:
    if cs.region.is_empty:
        return [
            "The set is empty: no values of the parameters fit these assets, so the model is "
            f"rejected at the {100 * cs.alpha:g}% level. {_TO_FIELLER}"
        ]
    words = [] if cs.region.is_bounded else [_UNBOUNDED]
    if cs.is_nearly_empty:
        words.append(
            "The set is nearly empty: the model is close to being rejected, and that, not "
            f"precision, is what narrows the set. {_TO_FIELLER}"
        )
    if isinstance(cs.region, SeparateSets):
        words.append(
            f"The strength of identification is {cs.region.strength:.2f}; bounded sets need "
            f"more than {cs.region.cutoff:.2f}."
        )
    words += _on_factors(cs)
    if not all(estimate in cs.of(name) for name, estimate in zip(cs.names, cs.estimates)):
        words.append("An estimate may lie outside its set: it minimises another criterion.")
    return words


def _on_factors(cs: SetContent) -> list[str]:
    starred, redundant = cs.excludes_zero, cs.redundant
    fixed = [name for name in starred if name in cs.assumed]
    groups = {
        "Priced, since a premium of 0 is ruled out and the betas are more than noise: {}.": [
            name for name in cs.priced if name not in fixed
        ],
        "Not shown to be priced: {}.": [name for name in cs.premia if name not in cs.priced],
        "A premium of 0 is excluded by assumption, not by a test, for {}: traded= or spreads= "
        "fixes it at the sample mean.": fixed,
        "Redundant: {}. The betas do not differ significantly from 0 (or from 1, for a traded "
        "factor), so the assets cannot tell such a factor from noise.": redundant,
        "A premium of 0 lies outside the set for {}, but that is no evidence of pricing: "
        f"{_WITHOUT_BETAS[cs.method]}. Pure noise gets such sets too.": [
            name for name in starred if name in redundant and name not in fixed
        ],
    }
    return [text.format(listing(names, 12)) for text, names in groups.items() if names]
