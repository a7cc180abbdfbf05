"""Name the points of a scatter plot, keeping the labels clear of the markers and of each other.

Each label tries a ring of directions at several distances from its marker, and takes the candidate
position that costs least. Lengths are in typographic points. A box is a centre and its half-sizes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.linalg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_PER_INCH = 72
_MANY_LABELS = 30  # more than this get smaller type
_LABEL_PADDING = 0.7  # keeps adjacent labels from touching

# The candidates: a distance from the marker to the label's edge, and a unit vector, for each.
_TOUCHING = 4  # a label any further from its marker gets a leader line
_DIRECTION_COUNT = 24
_DISTANCES, _TURNS = (
    grid.ravel()
    for grid in np.meshgrid([_TOUCHING, 10, 16, 24, 34, 46, 60, 78], range(_DIRECTION_COUNT))
)
_ANGLES = 2 * np.pi * _TURNS / _DIRECTION_COUNT
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# A leader line is tested for collisions at these shares of its length.
_LEADER_SHARES = np.linspace(0.2, 1, 6)[:, None]

# A candidate costs its distance, plus the following. The first three hide something or leave the
# axes, so each costs more than the longest distance; the others only make a label less neat.
_COST_ON_LABEL = 400
_COST_OUTSIDE_AXES = 300
_COST_ON_MARKER = 200
_COST_ON_LEADER = 12  # for each tested point of a leader that lies under a label
_COST_AMBIGUOUS = 10  # with no leader, a label beside another marker could be taken for that one's
_COST_VERTICAL = 3  # breaks ties in favour of a label beside its marker, not above or below

# How near counts as a collision.
_MARKER_CLEARANCE = 2
_LEADER_CLEARANCE = 1
_AMBIGUOUS_CLEARANCE = 5

_CROWDING_RANGE = 20  # a neighbour's weight in a marker's crowding decays over this distance
_ROUNDS = 3  # later rounds undo early bad choices

_LEADER_STYLE = {"arrowstyle": "-", "color": "0.55", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}


def label_points(ax: Axes, points: Array, names: list[str]) -> None:
    """Write each name near its point, a row of ``points`` in data coordinates."""
    figure = ax.figure.canvas.figure  # the whole figure, even if the Axes are in a subfigure
    figure.draw_without_rendering()  # settles the layout, and with it every distance
    points_per_pixel = _POINTS_PER_INCH / figure.dpi
    markers = ax.transData.transform(points) * points_per_pixel
    axes_corners = ax.bbox.get_points() * points_per_pixel

    style: dict[str, Any] = {
        "fontsize": 7 if len(names) <= _MANY_LABELS else 6,
        "color": "0.15",
        "textcoords": "offset points",
        "in_layout": False,
    }
    texts = [
        ax.annotate(name, point, (0, 0), ha="center", va="center", **style)
        for name, point in zip(names, points)
    ]
    sizes = np.array([text.get_window_extent().size for text in texts]) * points_per_pixel
    half_sizes = sizes / 2 + _LABEL_PADDING

    placement = _Placement(markers, half_sizes, axes_corners)
    crowded_first = np.argsort(-_crowding(markers))
    for _ in range(_ROUNDS):
        for label in crowded_first:
            placement.move_to_cheapest(label)

    offsets = placement.centres - markers
    for text, point, offset, candidate in zip(texts, points, offsets, placement.candidates):
        text.set_position(tuple(offset))
        if _DISTANCES[candidate] > _TOUCHING:
            leader_end = _DISTANCES[candidate] * _DIRECTIONS[candidate]
            ax.annotate("", point, leader_end, arrowprops=_LEADER_STYLE, zorder=2, **style)


def _crowding(markers: Array) -> Array:
    """Return for each marker a count of the markers near it, in which nearer ones weigh more."""
    distances = np.linalg.norm(markers[:, None] - markers, axis=2)
    return np.exp(-distances / _CROWDING_RANGE).sum(axis=1)


class _Placement:
    """Where each label and its leader line are so far.

    Until it is first moved, a label sits on its own marker and takes no room.
    """

    def __init__(self, markers: Array, half_sizes: Array, axes_corners: Array) -> None:
        self._markers = markers
        self._half_sizes = half_sizes
        self._axes_corners = axes_corners
        self._placed_half_sizes = np.zeros_like(markers)
        self._leaders = np.repeat(markers[:, None], len(_LEADER_SHARES), axis=1)
        self.centres = markers.copy()
        self.candidates = np.zeros(len(markers), int)

    def move_to_cheapest(self, label: int) -> None:
        """Move one label to its cheapest candidate position, given where the others are."""
        marker = self._markers[label]
        half_size = self._half_sizes[label]
        leader_ends = marker + _DISTANCES[:, None] * _DIRECTIONS
        leaders = marker + _LEADER_SHARES * (leader_ends - marker)[:, None]
        # Each centre lies beyond its leader's end, by just enough to put that on the label's edge.
        longer_component = np.abs(_DIRECTIONS).max(axis=1, keepdims=True)
        centres = leader_ends + half_size * _DIRECTIONS / longer_component

        best = np.argmin(self._costs(label, centres, leaders))
        self.candidates[label] = best
        self.centres[label] = centres[best]
        self._placed_half_sizes[label] = half_size
        self._leaders[label] = leaders[best]

    def _costs(self, label: int, centres: Array, leaders: Array) -> Array:
        """Return the cost of each candidate for one label, from its centre and its leader."""
        half_size = self._half_sizes[label]
        others = np.arange(len(self._markers)) != label
        other_centres = self.centres[others]
        other_half_sizes = self._placed_half_sizes[others]

        labels_covered = _count_boxes(centres, other_centres, half_size + other_half_sizes)
        markers_covered = _count_boxes(centres, self._markers, half_size + _MARKER_CLEARANCE)
        leaders_covered = _count_boxes(centres, self._leaders[others].reshape(-1, 2), half_size)
        labels_crossed = _count_boxes(leaders, other_centres, other_half_sizes + _LEADER_CLEARANCE)
        markers_beside = _count_boxes(
            centres, self._markers[others], half_size + _AMBIGUOUS_CLEARANCE
        )
        lower_corner, upper_corner = self._axes_corners
        sticks_out = (centres - half_size < lower_corner) | (centres + half_size > upper_corner)

        return (
            _DISTANCES
            + _COST_VERTICAL * np.abs(_DIRECTIONS[:, 1])
            + _COST_ON_LABEL * labels_covered
            + _COST_ON_MARKER * markers_covered
            + _COST_ON_LEADER * leaders_covered
            + _COST_ON_LEADER * labels_crossed.sum(axis=1)
            + np.where(sticks_out.any(axis=1), _COST_OUTSIDE_AXES, 0)
            + np.where(_DISTANCES <= _TOUCHING, _COST_AMBIGUOUS * markers_beside, 0)
        )


def _count_boxes(positions: Array, centres: Array, half_sizes: Array) -> Array:
    """Count, for each position, the boxes that hold it."""
    within_width = np.abs(positions[..., :1] - centres[:, 0]) < half_sizes[..., 0]
    within_height = np.abs(positions[..., 1:] - centres[:, 1]) < half_sizes[..., 1]
    return (within_width & within_height).sum(axis=-1)
