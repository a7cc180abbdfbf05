"""The table of alphas by model and set of assets, and the table of spanning regressions."""

import numpy as np
import pytest
import statsmodels.api as sm
from support import assert_close, frames

import factorinf as fi

R, F = frames(0, nassets=10, nfactors=3)
DATA = fi.align(F, low=R.iloc[:, :5], high=R.iloc[:, 5:])
MODELS = {"One": "f1", "Two": "f1 + f2"}
FITS = {
    (assets, name): fi.factor_regression(f"{assets} ~ {factors}", DATA).fit()
    for assets in ("low", "high")
    for name, factors in MODELS.items()
}


def words(table):
    return " ".join(str(table).split())


def test_built_and_given_fits_make_the_same_table():
    table = fi.alpha_table(FITS, scale=100)
    assert str(fi.alpha_table(MODELS, DATA, assets=["low", "high"], scale=100)) == str(table)
    assert [row[0] for row in table.rows] == ["low", "One", "Two", "high", "One", "Two"]
    for key, fit in FITS.items():
        expected = fit.alpha_statistics()
        expected["mean_abs_alpha"] *= 100
        assert table.to_frame().loc[key].to_dict() == pytest.approx(expected.to_dict())
    assert table.rows[1][1] == f"{FITS['low', 'One'].grs_test().statistic:.2f}"


def test_building_passes_on_the_dates_and_the_fits_options():
    options = {"cov_type": "robust", "maxlags": 2}
    dates = slice("1991", None)
    table = fi.alpha_table("low ~ f1", DATA, dates, statistics="noise_ratio", **options)
    fit = fi.factor_regression("low ~ f1", DATA, dates).fit(**options)
    assert_close(table.to_frame().iloc[0], fit.alpha_statistics())
    assert "robust, 2 Newey-West lags" in words(table) and "1991-01 to" in words(table)


def test_plain_keys_get_a_panel_for_each_set_of_assets():
    fits = dict(zip("abcd", [FITS[assets, name] for name in MODELS for assets in ("low", "high")]))
    index = fi.alpha_table(fits).to_frame().index
    assert list(index) == [("low", "a"), ("low", "c"), ("high", "b"), ("high", "d")]
    reordered = fi.FactorRegression(DATA["low"].iloc[:, ::-1], F).fit()
    assert list(fi.alpha_table([fits["a"], reordered]).to_frame().index) == ["M1", "M2"]
    same_names = fi.FactorRegression(2 * DATA["low"], F).fit()
    assert fi.alpha_table([fits["a"], same_names]).to_frame().index.nlevels == 2


def test_rows_that_cannot_be_compared_say_so():
    shorter = fi.factor_regression("low ~ f1", DATA, slice("1992", None)).fit()
    table = fi.alpha_table({"all": FITS["low", "One"], "late": shorter})
    assert "different dates" in words(table) and "Sample for late: 1992-01" in words(table)
    mixed = {("set", "a"): FITS["low", "One"], ("set", "b"): FITS["high", "One"]}
    assert "different assets" in words(fi.alpha_table(mixed))


def test_the_sum_test_stands_in_for_a_missing_grs_test():
    wide = fi.FactorRegression(R[:11], F[:11]).fit()
    table = fi.alpha_table({"wide": wide})
    assert table.rows[0][1:4] == ["n/a", "n/a", f"{wide.alpha_test().pvalue:.3f}"]
    assert words(table).count("Not available for wide: The GRS test needs") == 1


def test_a_warning_about_the_data_is_given_once():
    data = fi.align(F, returns=R.mask(np.eye(90, 10, -20) > 0))
    with pytest.warns(fi.FactorinfWarning, match="Dropped") as caught:
        fi.alpha_table(MODELS, data, assets="returns")
    assert [warning.filename for warning in caught] == [__file__]


def test_names_stay_text():
    fits = {("A & B_{}", "50% $x$"): FITS["low", "One"], ("<b>", "=1+1"): FITS["high", "One"]}
    table = fi.alpha_table(fits)
    assert r"\textit{A \& B\_\{\}}" in table.as_latex() and r"50\% \$x\$" in table.as_latex()
    assert "<b>" not in table.as_html() and "'=1+1" in table.as_csv()


@pytest.mark.parametrize("lags", [0, 3])
def test_spanning_equals_statsmodels(lags):
    options = {"cov_type": "robust", "maxlags": lags} if lags else {}
    peer_options = {"cov_type": "HAC", "cov_kwds": {"maxlags": lags}} if lags else {}
    table = fi.spanning("f1 + f2 + f3", DATA, scale=100, **options)
    frame = table.to_frame()
    for factor in F:
        peer = sm.OLS(F[factor], sm.add_constant(F.drop(columns=factor))).fit(**peer_options)
        row = frame.loc[factor].dropna()
        assert table.alphas[factor] == pytest.approx(peer.params["const"])
        assert_close(row[:, "estimate"], peer.params * [100, 1, 1])
        assert_close(row[:, "t"], peer.tvalues)
        assert row["fit", "R2"] == pytest.approx(peer.rsquared)
    assert ("3 Newey-West lags" in words(table)) == bool(lags)


def test_spanning_reads_any_right_side():
    expected = fi.spanning("f1 + f2 + f3", F).alphas
    assert_close(fi.spanning("cols('f*')", F).alphas, expected)
    assert_close(fi.spanning("block", {"block": F}).alphas, expected)
    assert_close(
        fi.spanning('Q("f-1") + f2 + f3', F.rename(columns={"f1": "f-1"})).alphas, expected
    )
    assert fi.spanning("lag(f1) + f2", F).results["f2"].nobs == 89


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fi.alpha_table({}), "at least one model"),
        (lambda: fi.alpha_table({"a": fi.TwoPass(R, F).fit()}), "first_pass"),
        (lambda: fi.alpha_table(FITS, DATA), "already fitted"),
        (lambda: fi.alpha_table(FITS, maxlags=2), "already fitted"),
        (lambda: fi.alpha_table(MODELS, DATA), "names no assets"),
        (lambda: fi.alpha_table(MODELS, DATA, assets={"all": R}), "left sides"),
        (lambda: fi.alpha_table(MODELS, DATA, assets=R), "left sides"),
        (lambda: fi.alpha_table({**FITS, "a": FITS["low", "One"]}), "'a' is no pair"),
        (lambda: fi.alpha_table(FITS, statistics=["grss"]), "Did you mean 'grs'"),
        (lambda: fi.alpha_table(FITS, scales=100), "Did you mean 'scale'"),
        (lambda: fi.spanning("f1", DATA), "at least two"),
        (lambda: fi.spanning(["f1", "f2"], DATA), "as text"),
        (lambda: fi.spanning("f1 ~ f2", DATA), "only factors"),
        (lambda: fi.spanning("f1 + f2 - 1", DATA), "Leave out the - 1"),
        (lambda: fi.spanning("f1 + f2 + I(f1 - f2)", DATA), "collinear"),
        (lambda: fi.spanning("f1 + f2", DATA, maxlags=2), "take no lags"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
