"""What is written in any supported style is read back exactly."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pandas.testing import assert_frame_equal

from factorinf.data.files import is_french, read_french, read_table
from factorinf.data.files.formats.data_file import open_file

STYLES = {
    "D": ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"],
    "W": ["%Y-%m-%d", "%Y%m%d"],
    "M": ["%Y%m", "%Y-%m", "%Ym%m", "%b %Y", "%d.%m.%Y", "%Y-%m-%d"],
    "Q": ["%YQ%q", "%Y%q", "%Y%m", "%m/%d/%Y"],
    "Y": ["%Y", "%Y-%m-%d"],
}
NAMES = ["mkt", "Mkt-RF", "SMALL LoBM", "b/m", "Größe", "a, b; c", "7", "R_F"]


@st.composite
def frames(draw, freqs, values, names):
    freq = draw(st.sampled_from(freqs))
    start = pd.Period(
        draw(st.dates(pd.Timestamp("1871").date(), pd.Timestamp("2030").date())), freq
    )
    # Thirteen days always include one that shows whether the day comes first.
    index = pd.period_range(start, periods=draw(st.integers(13, 30)), name="date")
    columns = draw(st.lists(st.sampled_from(names), min_size=1, max_size=4, unique=True))
    data = draw(arrays(float, (len(index), len(columns)), elements=values | st.just(np.nan)))
    data[draw(st.integers(0, len(index) - 1))] = 12.5  # and this shows the decimal mark
    return pd.DataFrame(data, index, columns), freq


@settings(max_examples=150)
@given(frames(list(STYLES), st.floats(-90, 1e9), NAMES), st.data())
def test_read_table(tmp_path, drawn, data):
    frame, freq = drawn

    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    style, separator, decimal = pick(*STYLES[freq]), pick(",", ";", "\t", " "), pick(".", ",")
    missing, sign = pick("NA", "NaN", "." if separator == " " else ""), pick("", "%")
    rows = [
        [date, *(missing if np.isnan(x) else repr(x).replace(".", decimal) + sign for x in row)]
        for date, row in zip(frame.index.strftime(style), frame.to_numpy().tolist())
    ]
    text = io.StringIO()
    text.write(pick("", "My returns\n\n", "# a comment, with 1 number\n"))
    writer = csv.writer(
        text,
        delimiter=separator,
        lineterminator=pick("\n", "\r\n"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows([["date", *frame.columns], *rows[:: pick(1, -1)]])
    path = tmp_path / "table.txt"
    path.write_bytes(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    assert_frame_equal(read_table(path), frame / 100 if sign else frame, check_exact=True)
    assert not is_french(open_file(path))


@settings(max_examples=50)
@given(
    frames(list("DWMY"), st.integers(-9900, 99999).map(lambda x: x / 100), NAMES[:4]),
    st.sampled_from([",", " "]),
)
def test_read_french(tmp_path, drawn, separator):
    frame, freq = drawn
    dates = frame.index.strftime({"M": "%Y%m", "Y": "%Y"}.get(freq, "%Y%m%d"))
    lines = [separator.join([" " * 8, *(f"{name:>11}" for name in frame)])]
    for date, row in zip(dates, frame.fillna(-99.99).to_numpy()):
        lines.append(separator.join([f"{date:>8}", *(f"{x:11.2f}" for x in row)]))
    path = tmp_path / "french.txt"
    path.write_text("\n".join(["Value Weight Returns", *lines, "", "Average Firm Size", *lines]))
    returns, sizes = read_french(path, None).values()
    assert_frame_equal(returns, frame / 100, check_exact=True)
    assert_frame_equal(sizes, frame, check_exact=True)
