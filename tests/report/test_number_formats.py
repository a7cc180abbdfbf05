import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factorinf.report.numbers import format_number, format_numbers, format_pvalue, stars


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.0123, -0.0066, 0.00043], ["0.012300", "-0.006600", "0.000430"]),
        ([4.97, -1.66, 2.0, 0.0043], ["4.97000", "-1.66000", "2.00000", "0.00430"]),
        ([0.5, -1e-17, -1e-17, 0.0], ["0.5000", "0.0000", "0.0000", "0.0000"]),
        ([1e-9, 0.01, 0.02], ["1.000e-09", "0.01000", "0.02000"]),
        ([1e12, 1, 2], ["1.000e+12", "1.000", "2.000"]),
        ([-123456.7, 1, 2], ["-123456.70", "1.00", "2.00"]),
        ([1.2e-7, -3e-8, 0], ["1.200e-07", "-3.000e-08", "0"]),
        ([math.nan, math.inf, -math.inf], ["n/a", "inf", "-inf"]),
        ([], []),
    ],
)
def test_a_column_shares_its_decimals(values, expected):
    assert format_numbers(values) == expected


@settings(max_examples=150)
@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=6), st.integers(2, 8))
def test_any_column_is_narrow_and_keeps_two_digits(values, digits):
    for value, text in zip(values, format_numbers(values, digits)):
        assert len(text) <= 10
        assert abs(float(text) - value) <= 0.051 * abs(value) + 1e-13 * max(map(abs, values))


def test_a_zero_is_as_narrow_as_any_other_entry():
    assert format_numbers([0.0, 1e-5], 5) == ["0", "1.0000e-05"]


def test_one_number():
    assert [format_number(x) for x in (9.99996, 0.00043, 1234.6)] == ["10.00", "0.0004300", "1235"]
    assert format_number(-0.6612, digits=2) == "-0.66"


def test_pvalues_and_stars():
    values = (0.0, 0.001, 0.01, 0.043, 0.05, 0.1, math.nan)
    expected = ["<0.001", "0.001", "0.010", "0.043", "0.050", "0.100", "n/a"]
    assert [format_pvalue(p) for p in values] == expected
    assert [stars(p) for p in values] == ["***", "***", "**", "**", "*", "", ""]
