"""Factor regressions and Fama-MacBeth regressions from the command."""

import json

import pytest
from stock_panels import KEYS, stocks
from support import frames

import factorinf as fi

pytestmark = pytest.mark.filterwarnings("default")
R, F = frames(0, nobs=40, nassets=5)
DATA = fi.align(F, returns=R)
PANEL = stocks(20, 20)
FORMULAS = ["returns ~ f1", "returns ~ f1 + f2"]


@pytest.fixture
def wide(tmp_path):
    R.join(F).to_csv(tmp_path / "wide.csv", index_label="date")
    return ["--returns", tmp_path / "wide.csv"]


@pytest.fixture
def long(tmp_path):
    PANEL.drop(columns=["mkt", "rf"]).to_csv(tmp_path / "long.csv", index=False)
    PANEL.groupby("month")[["mkt", "rf"]].first().to_csv(tmp_path / "factors.csv")
    files = ["--returns", tmp_path / "long.csv", "--factors", tmp_path / "factors.csv"]
    return [*files, "--entity", "stock", "--model", "fama-macbeth"]


def models_in(output):
    return json.loads(output.out)["models"]


def test_factor_regressions_as_json(run, wide):
    flags = "--model factor-regression --cov-type robust --maxlags 2 --bootstrap 19 --format json"
    for formula, entry in zip(FORMULAS, models_in(run(*FORMULAS, *wide, *flags.split()))):
        fit = fi.factor_regression(formula, DATA).fit("robust", maxlags=2)
        assert entry["bse"] == pytest.approx(fit.bse.to_dict())
        assert entry["alphas"] == pytest.approx(fit.alphas.to_dict())
        assert entry["tests"]["grs_test"]["pvalue"] == pytest.approx(fit.grs_test().pvalue)
        drawn = fit.grs_test(bootstrap=19, seed=0)
        assert entry["tests"]["spec_test_bootstrap"]["pvalue"] == pytest.approx(drawn.pvalue)


def test_rolling_betas_as_json(run, wide, tmp_path):
    flags = "--window 12 --min-obs 9 --start 1991-06 --kernel cosine --alpha 0.2 --format json"
    output = run(*FORMULAS, *wide, *flags.split())
    for formula, entry in zip(FORMULAS, models_in(output)):
        model = fi.fama_macbeth(formula, DATA, slice("1991-06", None), window=12, min_obs=9)
        interval = model.fit(kernel="cosine").conf_int(0.2).loc["f1"]
        assert entry["conf_int"]["f1"] == pytest.approx(list(interval))
        assert (entry["window"], entry["min_obs"], entry["start"]) == (12, 9, "1991-06")
        assert entry["identification_doubtful"] is None and "noise" in entry["cautions"][0]


@pytest.mark.parametrize("style", ["text", "latex", "html", "markdown", "csv"])
def test_both_models_print_in_every_format(run, wide, style):
    for flags, fit, in_table in (
        (["--model", "factor-regression"], fi.factor_regression(FORMULAS[1], DATA).fit(), "GRS"),
        (["--window", "1Y"], fi.fama_macbeth(FORMULAS[1], DATA, window="1Y").fit(), "betas: 1Y"),
    ):
        printed = run(FORMULAS[1], *wide, *flags, "--format", style).out
        assert printed.strip() == getattr(fit.summary(), f"as_{style}")().strip()
        several = " ".join(run(*FORMULAS, *wide, *flags, "--format", style).out.split())
        assert "M2: returns" in several and in_table in several


def test_a_long_file_keeps_its_columns_and_gains_the_factors(run, long):
    formula = "ret - rf ~ lag(size) + C(industry)"
    flags = ["--weights", "lag(me)", "--absent", "drop_term", "--format", "json"]
    [entry] = models_in(run(formula, *long, *flags))
    fit = fi.fama_macbeth(formula, PANEL, weights="lag(me)", absent="drop_term", **KEYS).fit()
    assert entry["tvalues"] == pytest.approx(fit.tvalues.to_dict())

    flags = ["--value", "ret", "--window", 8, "--min-obs", 5, "--format", "json"]
    [entry] = models_in(run("returns - rf ~ mkt", *long, *flags))
    fit = fi.fama_macbeth("ret - rf ~ mkt", PANEL, window=8, min_obs=5, **KEYS).fit()
    assert entry["params"] == pytest.approx(fit.params.to_dict())


def test_percent_divides_only_the_named_returns_of_a_long_file(run, long):
    flags = ["--value", "ret", "--percent", "--format", "json"]
    expected = fi.fama_macbeth("ret ~ size", PANEL, **KEYS).fit().params / 100
    for entry in models_in(run("ret ~ size", "returns ~ size", *long, *flags)):
        assert entry["params"] == pytest.approx(expected.to_dict())


def test_errors_name_the_flag_that_mends_them(run, wide, long):
    assert "--window" in run(FORMULAS[0], *wide, "--model", "fama-macbeth", status=1).err
    assert "--window" in run("ret ~ mkt", *long, status=1).err
    assert "--compound does not" in run("ret ~ size", *long, "--compound", "Q", status=1).err
    refused = run(FORMULAS[0], *wide, "--model", "twopass", "--window", 12, status=1)
    assert "--window does not apply" in refused.err
