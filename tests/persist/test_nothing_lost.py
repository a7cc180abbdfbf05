"""What is saved comes back whole, under any version of the libraries."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from support import SAVED, assert_close, frames

import factorinf as fi
from factorinf.persist.functions import pickled
from factorinf.persist.values import decode

R, F = frames(0, nobs=30, nassets=5)


@pytest.mark.parametrize("use_t", [False, True])
def test_use_t_is_saved(use_t):
    fit = fi.FactorRegression(R, F).fit("robust" if use_t else "nonrobust")
    before = fit.pvalues
    fit.use_t = use_t
    reopened = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(fit))))
    assert reopened.pvalues.equals(fit.pvalues) and not fit.pvalues.equals(before)


@pytest.mark.parametrize(
    ("names", "offset"),
    [
        (["H", "h"], pd.offsets.Hour()),
        (["15T", "15min"], pd.offsets.Minute(15)),
        (["S", "s"], pd.offsets.Second()),
        (["2Y-JUN"], pd.offsets.YearEnd(2, month=6)),
    ],
)
def test_periods_open_under_the_names_of_any_pandas(names, offset):
    ordinals = "array", (1,), "<i8", bytes(8)
    for name in names:
        assert decode(("periods", name, ordinals)).freq == offset


def test_a_function_holds_no_pickle_of_numpy_or_pandas():
    series, array, number = F["f1"], np.arange(3.0), np.float64(2)
    content = pickled(lambda: (series, array, number))
    assert b"pandas.core" not in content and b"multiarray" not in content
    restored = pickle.loads(content)()
    assert restored[0].equals(series) and restored[1].tolist() == [0, 1, 2]
    assert type(restored[2]) is np.float64


def test_a_function_that_holds_a_series_predicts_under_any_pandas():
    """The fixture was saved under pandas 3, and the oldest versions run this test too."""
    content = (SAVED / "function_with_series_v4.pickle").read_bytes()
    fit = pickle.loads(content)
    if sys.version_info[:2] != (3, 11):
        pytest.skip("one version of Python cannot run the functions of another")
    assert_close(fit.predict(F), fit.fittedvalues)
