"""Which terms of a formula let an SDF's coefficients vary with conditioning variables.

In ``"returns ~ mkt * lag(cay)"``, the conditioning variable is ``lag(cay)``, and the scaled terms
are ``lag(cay)`` and ``mkt:lag(cay)``. Here a "part" is one of the things that a term multiplies.
"""

from __future__ import annotations

import ast
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import patsy

from ...errors import UnavailableError, listing
from ..formulas.captured import Captured
from ..formulas.syntax import names_in, parse_expression, plain_name, variable_name
from .new_data import fitted_formula
from .sample import Sample

_NAME_THE_TERMS = 'Name the scaled terms, as in scaled_test(terms=["z", "mkt:z"]).'


@dataclass(frozen=True)
class Scaling:
    """How a formula scales its factors."""

    terms: list[str]  # the columns that hold a conditioning variable, alone or times a factor
    variables: list[str]  # the conditioning variables


class _Term(NamedTuple):
    parts: list[str]
    columns: list[str]


def has_products(sample: Sample) -> bool:
    """Return whether a sample's formula multiplies two different variables."""
    text = sample.formula
    # Without one of these signs, the formula need not be parsed.
    if text is None or not any(sign in text for sign in "*:/"):
        return False
    captured = sample.captured or Captured()
    return any(len(_parts_of(term.factors)) > 1 for term in captured.formula(text).terms)


def scaling(sample: Sample) -> Scaling:
    """Tell conditioning variables from factors, by the formula's products.

    In a product, the conditioning variable is the one that is lagged, categorical or a dummy.
    Failing that, it is the one that never stands alone, or the one written after several factors.
    """
    if not has_products(sample):
        raise ValueError(
            'The model has no scaled terms that a formula shows, as "returns ~ mkt * lag(cay)" '
            f"has. {_NAME_THE_TERMS}"
        )
    try:
        _, info = fitted_formula(sample)
    except ValueError as error:
        raise UnavailableError(f"{error} {_NAME_THE_TERMS}") from None
    assert info is not None

    terms = _terms(info, sample.factor_names)
    products = [term.parts for term in terms if len(term.parts) > 1]
    standing_alone = {term.parts[0] for term in terms if len(term.parts) == 1}
    evident = _evident_conditioning_variables(info, sample)
    by_product = [
        _conditioning_variables(product, products, evident, standing_alone) for product in products
    ]
    variables = list(dict.fromkeys(name for names in by_product for name in names))

    # Each product needs a conditioning variable, and also a part that is not one.
    unclear = [
        ":".join(product)
        for product, names in zip(products, by_product)
        if not names or set(product) <= set(variables)
    ]
    if unclear:
        raise UnavailableError(
            f"The formula does not show which part of {listing(unclear)} is the conditioning "
            f"variable, and which the factor. {_NAME_THE_TERMS}"
        )
    scaled_terms = [term for term in terms if set(term.parts) & set(variables)]
    return Scaling([column for term in scaled_terms for column in term.columns], variables)


def _terms(info: patsy.DesignInfo, factor_names: list[str]) -> list[_Term]:
    """Return each term but the intercept, with its parts and its columns."""
    column_names = ["Intercept", *factor_names]  # as patsy counts the columns
    return [
        _Term(list(_parts_of(term.factors)), column_names[columns])
        for term, columns in info.term_slices.items()
        if term.factors
    ]


def _parts_of(factors: tuple[patsy.EvalFactor, ...]) -> dict[str, ast.expr]:
    """Return the distinct parts that some of patsy's factors multiply, by their printed names."""
    nodes = [node for factor in factors for node in _multiplicands(parse_expression(factor.code))]
    return {plain_name(ast.unparse(node)): node for node in nodes}


def _multiplicands(node: ast.expr) -> list[ast.expr]:
    """Split a product, so that ``I(a * b)`` counts as ``a:b``. Numbers are left out."""
    match node:
        case ast.Call(func=ast.Name(id="I"), args=[inner]):
            return _multiplicands(inner)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _multiplicands(left) + _multiplicands(right)
    return [node] if names_in(node) else []


def _evident_conditioning_variables(info: patsy.DesignInfo, sample: Sample) -> set[str]:
    """Return the parts that are lagged, categorical or dummies."""
    evident = set()
    for factor, factor_info in info.factor_infos.items():
        is_category = factor_info.type == "categorical"
        for name, node in _parts_of((factor,)).items():
            if is_category or _is_lagged(node) or _is_dummy(name, node, sample):
                evident.add(name)
    return evident


def _is_lagged(node: ast.expr) -> bool:
    """Return whether every variable in an expression is inside a ``lag()``."""
    if variable_name(node) is not None:
        return False
    match node:
        case ast.Call(func=ast.Name(id="lag")):
            return True
        case ast.Call():
            operands = node.args
        case _:
            children = ast.iter_child_nodes(node)
            operands = [child for child in children if isinstance(child, ast.expr)]
    with_variables = [operand for operand in operands if names_in(operand)]
    return bool(with_variables) and all(map(_is_lagged, with_variables))


def _is_dummy(name: str, node: ast.expr, sample: Sample) -> bool:
    """Return whether a part is a comparison, or a column of the sample with only two values."""
    if isinstance(node, ast.Compare):
        return True
    if name not in sample.factor_names:
        return False
    column = sample.factors[:, sample.factor_names.index(name)]
    return len(np.unique(column)) == 2


def _conditioning_variables(
    product: list[str], products: list[list[str]], evident: set[str], standing_alone: set[str]
) -> list[str]:
    """Return the conditioning variables of one product; none if the formula does not tell."""
    evident_parts = [name for name in product if name in evident]
    if evident_parts:
        return evident_parts
    never_alone = [name for name in product if name not in standing_alone]
    if never_alone:
        # If no part stands alone, either choice tests the same terms.
        return [never_alone[-1]]
    if _last_scales_several_factors(product, products):
        return [product[-1]]
    return []


def _last_scales_several_factors(product: list[str], products: list[list[str]]) -> bool:
    """Return whether a product is like ``mkt:z`` in ``(mkt + smb) * z``.

    Its first part is in no other product. Its second is in several, and is always written last.
    """
    if len(product) != 2:
        return False
    first, last = product
    with_first = [other for other in products if first in other]
    with_last = [other for other in products if last in other]
    is_always_last = all(other[-1] == last for other in with_last)
    return len(with_first) == 1 and len(with_last) > 1 and is_always_last
