"""A confidence set in words and in pictures."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.distributions.critical_values import critical_wald
from ...core.linalg import Array, inverse
from ...core.sets.interval_set import IntervalSet
from ...core.sets.quadric import Quadric
from ...report.captions import term_axis_unit
from ...report.numbers import format_numbers
from ...report.plots.estimates import plot_sets
from ...report.plots.region import plot_region
from ...report.summary import Summary
from ...report.table import Table
from .content import SetContent
from .verdicts import paragraphs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Outside this range fixed decimals take too many digits, so a set prints in its default format.
_SMALLEST_FIXED = 1e-5
_LARGEST_FIXED = 1e6
_SIGNIFICANT_DIGITS = 3
# A set takes the decimals that are usual in its column if it needs at most this many more or fewer.
_DECIMALS_LEEWAY = 1
# Two parameters move as one if the cosine between their rows is this close to 1 or -1.
_PARALLEL_TOLERANCE = 1e-14
_PLAIN_SHAPES = {"line": "any value", "punctured line": "all but a point"}


def _level(content: SetContent) -> str:
    return f"{100 * (1 - content.alpha):g}%"


def _label(content: SetContent) -> str:
    return f"{_level(content)} {content.method.capitalize()}"


def _decimals_needed(values: IntervalSet) -> int | None:
    """Return the decimals that tell a set's ends apart; None if fixed decimals do not suit it."""
    ends = {end for pair in values.intervals for end in pair if np.isfinite(end)}
    largest = max(map(abs, ends), default=0.0)
    magnitude = largest
    if len(ends) > 1:
        # A narrow set needs more: its width must show, with one significant digit fewer.
        magnitude = min(largest, 10 * (max(ends) - min(ends)))
    if magnitude < _SMALLEST_FIXED or largest >= _LARGEST_FIXED:
        return None
    return max(0, _SIGNIFICANT_DIGITS - 1 - int(np.floor(np.log10(magnitude))))


def format_sets(sets: Iterable[IntervalSet]) -> list[str]:
    """Return the sets as text, with the same decimals where their scales allow."""
    sets = list(sets)
    needed = [_decimals_needed(values) for values in sets]
    ordered = sorted(decimals for decimals in needed if decimals is not None)
    usual = ordered[len(ordered) // 2] if ordered else 0
    texts = []
    for values, decimals in zip(sets, needed):
        if decimals is None:
            texts.append(str(values))
        elif abs(decimals - usual) <= _DECIMALS_LEEWAY:
            texts.append(format(values, f".{usual}f"))
        else:
            texts.append(format(values, f".{decimals}f"))
    return texts


def summarise_set(content: SetContent) -> Summary:
    frame = content.to_frame()
    names = [str(name) for name in content.names]
    columns = {"estimate": format_numbers(frame["estimate"], _SIGNIFICANT_DIGITS)}
    if content.factor_means:
        texts = format_numbers(content.factor_means.values(), _SIGNIFICANT_DIGITS)
        means = dict(zip(content.factor_means, texts))
        columns["factor mean"] = [means.get(name, "") for name in names]
    columns["set"] = format_sets(frame["set"])
    columns["shape"] = [_PLAIN_SHAPES.get(shape, shape) for shape in frame["shape"]]
    rows = [list(row) for row in zip(names, *columns.values())]
    table = Table([["", *columns]], rows, frame)
    noun = "sets" if content.method == "fieller" else "set"
    title = f"{_label(content)} confidence {noun} for {content.about}"
    return Summary(title, [table, *paragraphs(content)])


def plot_set(content: SetContent, names: list[str], scale: float, ax: Axes | None) -> Axes:
    """Plot the joint region for two names. Otherwise plot the set for the one name, or for all."""
    content = content.scaled(scale)
    unit = term_axis_unit(scale, names or content.names, content.return_terms)
    rows = [content.position(name) for name in names]
    label = f"{_label(content)} set"
    if content.method == "hotelling" and content.subject in ("premia", "prices", "theta"):
        label += " (ex-post)"
    if len(names) != 2:
        return plot_sets(
            {str(name): content.of(name) for name in names or content.names},
            estimates=pd.Series(content.estimates, map(str, content.names)),
            label=(label + unit).replace(") (", ", "),  # two brackets become one
            ax=ax,
        )
    region = _region_of_pair(content, names, rows)
    wald_label = f"{_level(content)} Wald ellipse"
    if content.ex_ante:
        wald_label += " (ex-ante)"
    return plot_region(
        region,
        [name + term_axis_unit(scale, [name], content.return_terms) for name in names],
        estimate=content.estimates[rows],
        wald=_wald_ellipse(content, rows),
        label=label,
        wald_label=wald_label,
        ax=ax,
    )


def _region_of_pair(content: SetContent, names: list[str], rows: list[int]) -> Quadric:
    """Return the joint set's projection on two parameters."""
    joint = content.joint
    offset, loading = content.parameters[rows, 0], content.parameters[rows, 1:]
    lengths = np.linalg.norm(loading, axis=1)
    are_parallel = abs(loading[0] @ loading[1]) >= (1 - _PARALLEL_TOLERANCE) * lengths.prod()
    if not lengths.all() or are_parallel:
        raise ValueError(
            f"{names[0]!r} and {names[1]!r} do not vary freely in this set, so they have no "
            "region. Choose another pair, or call plot() for each parameter's set."
        )
    return _moved(joint.quadric.marginal(loading), offset)


def _wald_ellipse(content: SetContent, rows: list[int]) -> Quadric | None:
    """Return the Wald ellipse to draw beside a Hotelling region, if there is one."""
    # A covariance matrix from a single cosine has rank 1, and so gives no ellipse.
    if content.method != "hotelling" or content.covariance is None or content.cosines == 1:
        return None
    matrix = np.diag([-critical_wald(content.alpha, 2, content.cosines), 0.0, 0.0])
    matrix[1:, 1:] = inverse(content.covariance[np.ix_(rows, rows)], "estimates")
    return _moved(Quadric(matrix), content.estimates[rows])


def _moved(quadric: Quadric, centre: Array) -> Quadric:
    """Return the set of ``centre + z``, for z in a quadric of two dimensions."""
    shift = np.block([[np.eye(1, 3)], [-centre[:, None], np.eye(2)]])
    sizes = np.abs(shift).T @ np.abs(quadric.matrix) @ np.abs(shift)
    return Quadric(shift.T @ quadric.matrix @ shift, sizes.diagonal())
