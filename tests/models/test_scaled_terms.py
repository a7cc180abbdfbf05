"""Which terms ``scaled_test`` takes from a formula."""

import pickle

import numpy as np
import pandas as pd
import pytest

import factorinf as fi


@pytest.fixture(scope="module")
def fit(french):
    data = {name: french[name] for name in ("returns", "mkt", "smb", "hml", "mom", "rf")}
    month = pd.Series(french.index.month, french.index)
    data |= {"jan": month == 1, "feb": 1.0 * (month == 2), "month": month, "season": month % 3}
    data |= {"z": french["rf"] ** 0.5, "a:b": french["mom"], "flag(x)": french["hml"]}
    data["block"] = pd.DataFrame({"s": french["smb"], "h": french["hml"]})
    return lambda right: fi.sdf(f"returns ~ {right}", data, payoff="excess").fit()


@pytest.mark.parametrize(
    "right, unscaled",
    [
        ("mkt * jan", "mkt"),
        ("feb * mkt", "mkt"),
        ("mkt * (month == 1)", "mkt"),
        ("mkt * C(season)", "mkt"),
        ("lag(z) * mkt + lag(smb)", "mkt lag(smb)"),
        ("mkt * center(lag(z, 2))", "mkt"),
        ("mkt * (lag(z) + feb) + hml", "mkt hml"),
        ("(mkt + smb + hml) * z", "mkt smb hml"),
        ("mkt + z:mkt", "mkt"),
        ("mkt + smb + lag(z) + I(mkt * lag(z))", "mkt smb"),
        ("block * lag(z)", "s h"),
        ("mkt * feb + Q('a:b')", "mkt a:b"),
    ],
)
def test_the_test_is_of_the_conditional_model_against_the_unconditional(fit, right, unscaled):
    result = fit(right)
    scaled = result.params.index.difference(unscaled.split())
    assert len(scaled) == len(result.params) - len(unscaled.split())
    params, covariance = result.params[scaled], result.cov_params().loc[scaled, scaled]
    for own in (result, pickle.loads(pickle.dumps(result))):
        test = own.scaled_test()
        assert test.statistic == pytest.approx(params @ np.linalg.solve(covariance, params))
        assert test.df == len(scaled) and "Do the scaled terms matter?" in str(own.summary())


@pytest.mark.parametrize(
    "right", ["mkt * z", "mkt * (z + rf)", "lag(mkt) * lag(z)", "(mkt + smb) * (z + rf)"]
)
def test_an_ambiguous_formula_needs_the_terms(fit, right):
    result = fit(right)
    with pytest.raises(ValueError, match="which part of .*terms="):
        result.scaled_test()
    report = " ".join(str(result.summary()).split())
    assert "Do the scaled terms matter? not tested" in report and "terms=" in report
    assert result.scaled_test(result.params.index[-2:]).df == 2


@pytest.mark.parametrize(
    "right", ["mkt + lag(smb)", "mkt + I(mkt * mkt)", "I(2 * mkt) + Q('a:b') + Q('flag(x)')"]
)
def test_an_unscaled_model_has_no_such_test(fit, right):
    result = fit(right)
    assert "Scaled" not in str(result.summary())
    with pytest.raises(ValueError, match="no scaled terms.*terms="):
        result.scaled_test()
    with pytest.raises(ValueError, match="terms names 'z'"):
        result.scaled_test("z")
