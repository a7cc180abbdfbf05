"""The command, from arguments and files to its output."""

import json
import subprocess
import sys

import pytest
from support import assert_close, frames

import factorinf as fi
from factorinf.cli import main

pytestmark = pytest.mark.filterwarnings("default")
R, F = (100 * table.round(4) for table in frames(0))


def strict(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


@pytest.fixture
def files(tmp_path):
    """Returns laid out as in French's library, and factors as a plain table; both in percent."""
    french, plain = tmp_path / "portfolios.csv", tmp_path / "factors.csv"
    tables = {"Value": R, "Equal": R.iloc[::-1].set_axis(R.index)}
    parts = ["This file was created using the 199707 CRSP database.\n"]
    for kind, table in tables.items():
        text = table.set_axis(R.index.strftime("%Y%m")).to_csv(float_format="%.2f")
        parts.append(f"  Average {kind} Weighted Returns -- Monthly\n{text}")
    french.write_text("\n".join(parts))
    F.to_csv(plain, index_label="date")
    return ["--returns", french, "--factors", plain]


@pytest.mark.parametrize(
    ("flags", "make"),
    [
        (
            "--model gmm --form sdf --payoff excess --no-demean --gmm-method iterated --steps 2",
            lambda *a: fi.gmm(*a, form="sdf", payoff="excess", demean=False).fit(
                "iterated", steps=2
            ),
        ),
        (
            "--model gmm --no-center --kernel qs",
            lambda *a: fi.gmm(*a).fit(center=False, kernel="qs"),
        ),
        (
            "--model three-pass --components 4 --cov-type misspec",
            lambda *a: fi.three_pass(*a, components=4).fit("misspec"),
        ),
        (
            "--model double-selection --controls smb+mom --keep smb --seed 3",
            lambda *a: fi.double_selection(*a, ["smb", "mom"], 3, keep="smb"),
        ),
        (
            "--model tradable --penalty cv --prewhiten",
            lambda *a: fi.tradable_premia(*a, penalty="cv", prewhiten=True),
        ),
    ],
)
def test_the_other_estimators(flags, make, french, capsys):
    arguments = ["industries ~ mkt + hml", *flags.split()]
    assert main([*arguments, "--format", "json"]) == 0
    fit, found = make(arguments[0], french), json.loads(capsys.readouterr().out)["models"][0]
    assert found["tvalues"] == pytest.approx(fit.tvalues.to_dict())
    assert main(["industries ~ mkt", *arguments]) == 0
    assert str(fit.summary()) in capsys.readouterr().out


def test_the_main_job_runs_as_a_program(french):
    done = subprocess.run(
        [sys.executable, "-m", "factorinf", "returns ~ mkt + smb + hml"],
        capture_output=True,
        text=True,
    )
    expected = fi.twopass("returns ~ mkt + smb + hml", french).fit().summary()
    assert (done.returncode, done.stderr, done.stdout) == (0, "", f"{expected}\n")


def test_files_dates_and_options_reach_the_fit(run, files):
    options = [
        "--percent",
        "--start",
        "1991-01",
        "--end",
        "1996",
        "--weight",
        "gls",
        "--maxlags",
        2,
    ]
    output = run("returns ~ f1 + lag(f2)", *files, *options, "--format", "json")
    assert "French library table" in output.err and "plain table" in output.err
    assert output.err.count("divided by 100") == 2
    [model] = strict(output.out)["models"]
    data = fi.align(F / 100, returns=R / 100)
    fit = fi.twopass("returns ~ f1 + lag(f2)", data, slice("1991", "1996"), weight="gls").fit(
        maxlags=2
    )
    assert (model["start"], model["end"], model["nobs"]) == ("1991-01", "1996-12", 72)
    assert_close(list(model["bse"].values()), fit.bse)
    assert model["tests"]["r2_test_0"]["pvalue"] == pytest.approx(fit.r2_test(0).pvalue)
    other = run("returns ~ f1", *files, "--table", "equal", "--set", files[3], "percent=true")
    assert "Equal Weighted" in other.err and other.err.count("divided by 100") == 2


def test_mixed_units_warn_in_one_line(run, files):
    [warning] = [
        line for line in run("returns ~ f1 + f2", *files).err.splitlines() if ": warning:" in line
    ]
    assert "look like decimals" in warning


def test_one_file_can_hold_everything(run, tmp_path):
    (R.join(F) / 100).to_csv(tmp_path / "all.csv", index_label="date")
    for left, count in (("returns", 8), (".", 8), ("p1 + p2 + p3 + p4", 4)):
        output = run(f"{left} ~ f1 + f2", "--returns", tmp_path / "all.csv", "--format", "json")
        assert strict(output.out)["models"][0]["nassets"] == count


def test_factor_files_that_disagree_must_be_told_apart(run, files, tmp_path):
    F.assign(f2=F.f2[::-1].values)[12:].to_csv(tmp_path / "more.csv", index_label="date")
    files = [*files, "--percent", "--factors", tmp_path / "more.csv"]
    assert "Periods (T):  90" in run("returns ~ f1", *files).out
    assert 'Say which: factors1["f2"]' in run("returns ~ f2", *files, status=1).err
    assert "Periods (T):  78" in run("returns ~ factors2['f2']", *files).out


def test_compounding_is_on_request(run, files):
    output = run("returns ~ f1", *files, "--percent", "--compound", "Q")
    assert "1990Q1 to 1997Q2, quarterly" in output.out


def test_several_formulas_are_compared(run, french, tmp_path):
    formulas = "returns ~ mkt", "returns ~ mkt + smb + hml", "returns ~ mkt + mom"
    output = run(*formulas, "--payoff", "excess", "--rf", "rf", "--format", "json")
    fits = [fi.sdf(text, french, payoff="excess", rf="rf").fit() for text in formulas]
    last = strict(output.out)["comparisons"][-1]
    assert (last["a"], last["b"], last["pvalue"]) == (
        1,
        2,
        pytest.approx(fi.compare(*fits[1:]).pvalue),
    )
    text = run(*formulas[:2], "--plot", tmp_path / "fit.png", "--bootstrap", 19).out
    assert (
        text.count("Two-pass regression") == 2 and "Relation" in text and "wild bootstrap" in text
    )
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert run(*formulas, "--format", "latex").out.count(r"\begin{table}") == 2


def test_json_holds_infinite_ends(run):
    output = run("industries ~ mkt + cg", "--data", "quarterly", "--format", "json")
    assert strict(output.out)["models"][0]["conf_set"]["intervals"]["cg"] == [["-inf", "inf"]]


def test_the_apt_model_and_confidence_sets(run, tmp_path):
    assert (
        "Traded"
        in run(
            "industries ~ mkt", "--model", "apt", "--traded", "mkt", "--plot", tmp_path / "a.pdf"
        ).out
    )
    assert (
        "Hotelling confidence set" in run("industries ~ mkt", "--conf-set", "--traded", "mkt").out
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["returns ~ mtk"], "Did you mean 'mkt'"),
        (["returns ~ mkt", "--returns", "nowhere.csv"], "nowhere.csv"),
        (["returns ~ mkt", "--start", "2050"], "selects none of the dates"),
        (["returns ~ mkt", "--start", "soon"], "'soon' is not a date"),
        (["returns ~ mkt", "--model", "sdf"], "payoff is required"),
        (["returns ~ mkt", "--payoff", "net", "--weight", "gls"], "--weight does not apply"),
        (["returns ~ mkt", "--traded", "mkt"], "without --conf-set"),
        (["returns ~ mkt", "--cov-type", "shanken", "--maxlags", "3"], "--cov-type, --maxlags"),
        (["returns ~ mkt", "--table", "1"], "--table chooses"),
        (["returns ~ mkt", "--plot", "nowhere/fit.png"], "nowhere/fit.png"),
    ],
)
def test_an_error_is_one_message(run, arguments, message):
    output = run(*arguments, status=1)
    assert output.out == "" and output.err.count("\n") == 1 and message in output.err


@pytest.mark.parametrize(
    ("flag", "words"), [("--version", fi.__version__), ("--help", "examples:")]
)
def test_version_and_help(capsys, flag, words):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert words in capsys.readouterr().out


def test_two_files_from_frenchs_library_to_latex(run, shared_data):
    folder = shared_data / "french"
    output = run(
        "returns - RF ~ Q('Mkt-RF')",
        "returns - RF ~ Q('Mkt-RF') + SMB + HML",
        *("--returns", folder / "25_Portfolios_5x5.csv"),
        *("--factors", folder / "F-F_Research_Data_Factors.csv"),
        *("--start", "1963-07", "--format", "latex"),
    )
    factors = fi.read_french(folder / "F-F_Research_Data_Factors.csv")["1963-07":]
    returns = fi.read_french(folder / "25_Portfolios_5x5.csv").sub(factors["RF"], axis=0).dropna()
    fit = fi.TwoPass(returns, factors[["Mkt-RF", "SMB", "HML"]]).fit()
    assert f"${fit.rsquared:.3f}$" in output.out and f"({fit.tvalues['HML']:.2f}" in output.out
    assert "warning" not in output.err


def test_fieller_sets_are_offered_and_printed(run):
    arguments = "size_momentum ~ mkt + cg", "--data", "quarterly"
    assert "--fieller prints" in run(*arguments).out
    text = run(*arguments, "--fieller").out
    assert "95% Fieller confidence sets" in text and "--fieller" not in text
    assert "fieller" not in run("size_value ~ mkt + smb + hml").out.lower()


def test_json_has_the_default_intervals_and_the_finite_sample_tests(run, french):
    formulas = "size_value ~ mkt + hml", "size_value ~ mkt + smb"
    document = strict(run(*formulas, "--weight", "gls", "--alpha", 0.1, "--format", "json").out)
    a, b = (fi.twopass(text, french, weight="gls").fit() for text in formulas)
    record = document["models"][0]
    assert_close(record["r2_conf_int"], a.r2_conf_int(0.1))
    assert_close(document["comparisons"][0]["conf_int"], fi.compare(a, b).conf_int(0.1))
    assert_close(record["tests"]["r2_test_1_f"]["pvalue"], a.r2_test(dist="f").pvalue)
    assert_close(record["tests"]["rank_test_f"]["pvalue"], a.rank_test(dist="f").pvalue)
    sets = a.conf_set("fieller", 0.1)
    assert_close(record["fieller_set"]["intervals"]["hml"], sets["hml"].intervals)
    assert record["identification_doubtful"] is False
    record = strict(run(formulas[0], "--payoff", "excess", "--format", "json").out)["models"][0]
    sdf = fi.sdf(formulas[0], french, payoff="excess").fit()
    assert_close(record["hj_conf_int"], sdf.hj_conf_int())
    assert_close(record["hj_distance_corrected"], sdf.hj_distance_corrected)
    assert_close(record["tests"]["hj_test_f"]["pvalue"], sdf.hj_test(dist="f").pvalue)


def test_names_kinds_digits_and_percent(french, capsys):
    formulas = ["size_value ~ mkt", "size_value ~ mkt + hml"]
    names = ["--name", "CAPM", "--name", "Value & co"]
    flags = ["--kinds", "fm,misspec", "--digits", "1", "--scale", "100", "--statistics", "rsquared"]
    assert main([*formulas, *names, *flags]) == 0
    out, fit = capsys.readouterr().out, fi.twopass(formulas[1], french).fit()
    assert str(fit.summary(scale=100)) in out and "Value & co is better than CAPM" in out
    assert f"({fit.t_ratios().fm.hml:.2f})" in out and f" {100 * fit.params.hml:.1f}\n" in out
    assert (
        main([*formulas, *names, "--format", "latex", "--label", "tab:x", "--layout", "panels"])
        == 0
    )
    assert r"\label{tab:x}" in capsys.readouterr().out
    assert main([*formulas, *names, "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["models"][1]["name"] == "Value & co" and document["comparisons"][0]["b"] == 1
    assert main([*formulas, "--name", "CAPM"]) == 1
