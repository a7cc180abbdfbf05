"""Which terms of a formula let an SDF's coefficients vary with conditioning variables."""

from __future__ import annotations

import ast
from dataclasses import dataclass

import numpy as np

from ...errors import UnavailableError, listing
from ..formulas.captured import Captured
from ..formulas.syntax import names_in, plain_name, quoted_name
from .new_data import fitted_formula
from .sample import Sample

_ASK = 'Name the scaled terms, as in scaled_test(terms=["z", "mkt:z"]).'


@dataclass(frozen=True)
class Scaling:
    """The columns that hold a conditioning variable, alone or times a factor; and the variables."""

    terms: list[str]
    variables: list[str]


def _parts(node: ast.expr) -> list[ast.expr]:
    """The two sides of a product, however it is written: ``I(a * b)`` is ``a:b``."""
    match node:
        case ast.Call(func=ast.Name(id="I"), args=[inner]):
            return _parts(inner)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _parts(left) + _parts(right)
    return [node] if names_in(node) else []


def _variables(codes: list[str]) -> dict[str, ast.expr]:
    nodes = [part for code in codes for part in _parts(ast.parse(code, mode="eval").body)]
    return {plain_name(ast.unparse(node)): node for node in nodes}


def has_products(sample: Sample) -> bool:
    """Whether a sample's formula multiplies two different variables."""
    text = sample.formula
    if text is None or not set(text) & set("*:/"):
        return False
    terms = (sample.captured or Captured()).formula(text).terms
    return any(len(_variables([own.code for own in term.factors])) > 1 for term in terms)


def _is_lagged(node: ast.expr) -> bool:
    """Whether all of a variable is known a period ahead."""
    match node:
        case ast.Call(func=ast.Name(id="lag")):
            return True
        case ast.Call(args=parts) if quoted_name(node) is None:
            pass
        case _:
            parts = [own for own in ast.iter_child_nodes(node) if isinstance(own, ast.expr)]
    inner = [own for own in parts if names_in(own)]
    return quoted_name(node) is None and bool(inner) and all(map(_is_lagged, inner))


def scaling(sample: Sample) -> Scaling:
    """Tell conditioning variables from factors, by the formula's products.

    In a product, the conditioning variable is the one that is lagged, categorical or a dummy.
    Failing that, it is the one that never stands alone, or the one written after several factors.
    """
    if not has_products(sample):
        raise ValueError(
            'The model has no scaled terms that a formula shows, as "returns ~ mkt * lag(cay)" '
            f"has. {_ASK}"
        )
    try:
        info = fitted_formula(sample)[1]
    except ValueError as error:
        raise UnavailableError(f"{error} {_ASK}") from None
    assert info is not None
    terms, marked = [], set()
    for term, place in info.term_slices.items():
        own = _variables([factor.code for factor in term.factors])
        names = sample.factor_names[max(place.start - 1, 0) : place.stop - 1]
        terms.append((list(own), names))
        marked |= {name for name, node in own.items() if _is_marked(name, node, sample)}
    for factor, coding in info.factor_infos.items():
        marked |= set(_variables([factor.code])) if coding.type == "categorical" else set()
    products = [own for own, _ in terms if len(own) > 1]
    alone = {own[0] for own, _ in terms if len(own) == 1}
    found = [_conditioning(product, products, marked, alone) for product in products]
    variables = list(dict.fromkeys(name for own in found for name in own))
    unclear = [
        ":".join(product)
        for product, own in zip(products, found)
        if not own or set(product) <= set(variables)
    ]
    if unclear:
        raise UnavailableError(
            f"The formula does not show which part of {listing(unclear)} is the conditioning "
            f"variable, and which the factor. {_ASK}"
        )
    return Scaling(
        [n for own, names in terms if set(own) & set(variables) for n in names], variables
    )


def _is_marked(name: str, node: ast.expr, sample: Sample) -> bool:
    if _is_lagged(node) or isinstance(node, ast.Compare):
        return True
    if name in sample.factor_names:
        return len(np.unique(sample.factors[:, sample.factor_names.index(name)])) == 2
    return False


def _conditioning(
    product: list[str], products: list[list[str]], marked: set[str], alone: set[str]
) -> list[str]:
    """The conditioning variables of one product; none if the formula does not tell."""
    if marked & set(product):
        return [name for name in product if name in marked]
    if not alone >= set(product):
        # If no part stands alone, either choice tests the same terms.
        return [name for name in product if name not in alone][-1:]
    *factors, last = product
    partners = [sum(name in other for other in products) for name in product]
    is_shared = len(factors) == 1 and partners[0] == 1 < partners[1]
    return [last] if is_shared and all(o[-1] == last for o in products if last in o) else []
