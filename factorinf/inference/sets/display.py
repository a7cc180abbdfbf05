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
from ...report.captions import axis_unit
from ...report.numbers import format_numbers
from ...report.plots.estimates import plot_sets
from ...report.plots.region import plot_region
from ...report.summary import Summary
from ...report.table import Table
from .content import SetContent
from .verdicts import verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _label(cs: SetContent) -> str:
    return f"{100 * (1 - cs.alpha):g}% {cs.method.capitalize()}"


def format_sets(sets: Iterable[IntervalSet]) -> list[str]:
    """Sets with common decimals where their scales allow: enough to tell each one's ends apart."""
    sets, places = list(sets), []
    for values in sets:
        ends = {end for pair in values.intervals for end in pair if np.isfinite(end)}
        largest = max(map(abs, ends), default=0.0)
        detail = min(largest, 10 * (max(ends) - min(ends))) if len(ends) > 1 else largest
        readable = detail >= 1e-5 and largest < 1e6
        places.append(max(0, 2 - int(np.floor(np.log10(detail)))) if readable else None)
    known = sorted(own for own in places if own is not None)
    usual = known[len(known) // 2] if known else 0
    return [
        str(values)
        if own is None
        else format(values, f".{usual if abs(own - usual) < 2 else own}f")
        for values, own in zip(sets, places)
    ]


def summarise_set(cs: SetContent) -> Summary:
    frame = cs.to_frame()
    columns = {"estimate": format_numbers(frame["estimate"], 3)}
    if cs.factor_means:
        means = dict(zip(cs.factor_means, format_numbers(cs.factor_means.values(), 3)))
        columns["factor mean"] = [means.get(name, "") for name in map(str, cs.names)]
    columns |= {"set": format_sets(frame["set"]), "shape": list(frame["shape"])}
    rows = [[str(name), *cells] for name, *cells in zip(cs.names, *columns.values())]
    title = f"{_label(cs)} confidence set{'s' * (cs.method == 'fieller')} for {cs.about}"
    return Summary(title, [Table([["", *columns]], rows, frame), *verdicts(cs), *cs.notes])


def _moved(quadric: Quadric, centre: Array) -> Quadric:
    """The quadric of ``centre + z``."""
    shift = np.block([[np.eye(1, 3)], [-centre[:, None], np.eye(2)]])
    sizes = np.abs(shift).T @ np.abs(quadric.matrix) @ np.abs(shift)
    return Quadric(shift.T @ quadric.matrix @ shift, sizes.diagonal())


def plot_set(cs: SetContent, names: list[str], scale: float, ax: Axes | None) -> Axes:
    cs, unit = cs.scaled(scale), axis_unit(scale, cs.are_returns)
    rows = [cs.position(name) for name in names]
    ex_post = cs.method == "hotelling" and cs.subject in ("premia", "theta")
    label = f"{_label(cs)} set" + " (ex-post)" * ex_post
    if len(names) != 2:
        estimates = pd.Series(cs.estimates, map(str, cs.names))
        return plot_sets(
            {str(n): cs.of(n) for n in names or cs.names},
            estimates=estimates,
            label=(label + unit).replace(") (", ", "),
            ax=ax,
        )
    joint = cs.joint
    offset, loading = cs.parameters[rows, 0], cs.parameters[rows, 1:]
    lengths = np.linalg.norm(loading, axis=1)
    if not lengths.all() or abs(loading[0] @ loading[1]) >= (1 - 1e-14) * lengths.prod():
        raise ValueError(
            f"{names[0]!r} and {names[1]!r} do not vary freely in this set, so they have no "
            "region. Choose another pair, or call plot() for each parameter's set."
        )
    region = _moved(joint.quadric.marginal(loading), offset)
    estimate, wald = cs.estimates[rows], None
    # One cosine gives two estimates no ellipse.
    if cs.method == "hotelling" and cs.covariance is not None and cs.cosines != 1:
        matrix = np.diag([-critical_wald(cs.alpha, 2, cs.cosines), 0.0, 0.0])
        matrix[1:, 1:] = inverse(cs.covariance[np.ix_(rows, rows)], "estimates")
        wald = _moved(Quadric(matrix), estimate)
    wald_label = f"{100 * (1 - cs.alpha):g}% Wald ellipse" + " (ex-ante)" * cs.ex_ante
    return plot_region(
        region,
        [name + unit for name in names],
        estimate=estimate,
        wald=wald,
        label=label,
        wald_label=wald_label,
        ax=ax,
    )
