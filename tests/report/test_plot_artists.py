from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from factorinf.core.sets.interval_set import IntervalSet
from factorinf.core.sets.quadric import Quadric
from factorinf.report import plots

plt = pytest.importorskip("matplotlib.pyplot")
UNITS = np.array([0.002, 300.0])
CENTRE = np.array([2.0, 1.0]) * UNITS


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return plt.figure().add_subplot()


def conic(block, depth):
    """The set (z - centre)' block (z - centre) <= depth, in very unequal units."""
    shift = np.column_stack([-CENTRE, np.eye(2)]) / UNITS[:, None]
    return Quadric(shift.T @ np.array(block) @ shift - np.diag([depth, 0, 0]))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def markers(ax, shape):
    return [
        tuple(xy) for line in ax.lines if line.get_marker() == shape for xy in line.get_xydata()
    ]


@pytest.mark.parametrize(
    ("region", "remark", "share"),
    [
        (conic([[1, 0.6], [0.6, 1]], 4), "", None),
        (conic([[1, 0.3], [0.3, -0.3]], 2), ": unbounded", None),
        (conic([[1, 0.3], [0.3, -0.3]], -2), ": unbounded", None),
        (conic([[1, 1], [1, 1]], 3), ": unbounded", None),
        (conic(-np.eye(2), -9), ": unbounded", None),
        (Quadric([[-3, 250, 1 / 600], [250, 0, 0], [1 / 600, 0, 0]]), ": unbounded", None),
        (conic(-np.eye(2), 1), ": the whole plane", 1),
        (conic(np.eye(2), -1), ": empty", 0),
    ],
)
def test_the_shaded_pixels_are_the_set(ax, region, remark, share):
    plots.plot_region(region, ["a", "b"], estimate=CENTRE, wald=conic(np.eye(2), 1), ax=ax)
    assert legend(ax) == ["95% Hotelling set" + remark, "95% Wald ellipse", "Estimate"]
    assert markers(ax, "+") == [tuple(CENTRE)]
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    assert (low < CENTRE - UNITS).all() and (high > CENTRE + UNITS).all()

    for artist in (*ax.lines, ax.patches[1], ax.get_legend(), ax.xaxis, ax.yaxis):
        artist.set_visible(False)
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    points = low + (high - low) * np.random.default_rng(0).uniform(0.02, 0.98, (1000, 2))
    x, y = ax.transData.transform(points).astype(int).T
    shaded, inside = image[y, x, 0] < 240, region.value(points) <= 0
    assert np.mean(shaded != inside) < 0.02
    assert 0.05 < shaded.mean() < 0.95 if share is None else shaded.mean() == share


def test_a_very_thin_ellipse_is_drawn_whole(ax):
    region = conic([[1, 1 - 1e-8], [1 - 1e-8, 1]], 1)
    vertices = plots.plot_region(region, "ab", ax=ax).patches[0].get_path().vertices
    assert np.abs(region.value(vertices)).max() < 1e-4
    ends = vertices[:, 0].min(), vertices[:, 0].max()
    assert ends == pytest.approx(region.project([1, 0]).intervals[0], rel=1e-4)


def test_a_region_needs_two_parameters():
    with pytest.raises(ValueError, match="exactly two"):
        plots.plot_region(Quadric(np.eye(4)), "abc")


def test_sets_show_their_shapes():
    sets = {
        "interval": IntervalSet([(1, 2)]),
        "rays": IntervalSet([(-np.inf, -1), (3, np.inf)]),
        "punctured": IntervalSet([(-np.inf, 0.5), (0.5, np.inf)]),
        "none": IntervalSet(),
    }
    ax = plots.plot_sets(sets, estimates=pd.Series({"rays": 4.0, "interval": 1.5}))
    assert [text.get_text() for text in ax.get_yticklabels()] == list(sets)
    assert markers(ax, "|") == [(1, 0), (2, 0), (-1, 1), (3, 1)]
    assert set(markers(ax, "o")) == {(0.5, 2)}
    assert markers(ax, "D")[:2] == [(1.5, 0), (4, 1)]
    assert [row for x, row in markers(ax, ">") if 4 < x < ax.get_xlim()[1]] == [1, 2]
    assert [row for x, row in markers(ax, "<") if ax.get_xlim()[0] < x < -1] == [1, 2]
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("empty", 3)]


def test_pricing_matches_assets_by_name_and_labels_do_not_collide():
    rng = np.random.default_rng(1)
    realised = pd.Series(rng.normal(0.007, 0.002, 49), [f"Ind {i}" for i in range(49)])
    fitted = 0.003 + 0.5 * realised + rng.normal(0, 0.0005, 49)
    ax = plots.plot_pricing(realised, fitted.iloc[::-1])
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), np.c_[fitted, realised])
    assert ax.get_xlim() == ax.get_ylim()
    ax.figure.draw_without_rendering()
    texts = [text for text in ax.texts if text.get_text()]
    assert {t.get_text(): t.xy[1] for t in texts} == realised.to_dict()
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_too_many_assets_are_not_labelled(ax):
    means = pd.Series(np.arange(61.0))
    assert not plots.plot_pricing(means, means, ax=ax).texts


def test_premia_have_normal_intervals_and_names_stay_text():
    before = dict(plt.rcParams)
    params = pd.Series({r"$\nonsense$": 1.0, "smb": -2.0})
    errors = pd.DataFrame({"_ols": [0.5, 1.0], "robust": [2.0, np.nan]}, params.index)
    ax = plots.plot_premia(params, errors.iloc[::-1], alpha=0.1)
    ax.figure.draw_without_rendering()  # mathtext would raise
    first, second = (np.array(bars.get_segments()) for bars in ax.collections)
    np.testing.assert_allclose(first[..., 1], [[0.1776, 1.8224], [-3.6449, -0.3551]], atol=1e-4)
    np.testing.assert_allclose(second[..., 1], [[-2.2897, 4.2897]], atol=1e-4)
    assert first[0, 0, 0] < 0 < second[0, 0, 0]
    assert legend(ax) == ["_ols", "robust"]
    assert {**plt.rcParams, "backend": None} == {**before, "backend": None}


def test_measures(ax):
    values = {"estimate": [0.1, 0.7], "lower": [0.0, np.nan], "upper": [0.4, np.nan]}
    assert plots.plot_measures(pd.DataFrame(values, ["CAPM", "FF3"]), label="R2", ax=ax) is ax
    assert markers(ax, "D") == [(0.1, 0), (0.7, 1)]
    assert markers(ax, "|") == [(0, 0), (0.4, 0)]
    assert [text.get_text() for text in ax.texts] == ["no interval"]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000-01", periods=4, freq="M"),
        pd.date_range("2000-01-01", periods=4, tz="UTC"),
        pd.RangeIndex(4),
    ],
)
def test_paths_have_a_panel_a_mean_and_an_average_each(index):
    frame = pd.DataFrame({"a": [0.0, 0, 0, 4], "b": [1.0, 3, 5, 11]}, index)
    _, second = plots.plot_paths(frame, window=2)
    path, average, mean = (list(line.get_ydata()) for line in second.lines[:3])
    assert (path, average[1:], mean) == ([1, 3, 5, 11], [2, 4, 8], [5, 5])


def test_paths_share_a_given_axes(ax):
    frame = pd.DataFrame({"a": [0.0, 2], "b": [1.0, 3]})
    assert plots.plot_paths(frame, ax=ax) is ax
    assert legend(ax) == ["a (mean 1.00)", "b (mean 2.00)"]
    with pytest.raises(ValueError, match="longer than the sample of 2"):
        plots.plot_paths(frame, window=3, ax=ax)
