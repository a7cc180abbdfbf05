"""What the command says is true: of identification, of its flags, and of a diagnosis."""

import json

import numpy as np
import pandas as pd
import pytest
from support import frames

import factorinf as fi

pytestmark = pytest.mark.filterwarnings("default")
R, F = frames(0, nobs=60, nassets=6)
DATA = fi.align(F, returns=R)
ONE = ["returns ~ f1"]
NESTED = ["returns ~ f1", "returns ~ f1 + f2"]
NONNESTED = ["returns ~ f1", "returns ~ f2"]


def as_file(folder, table):
    table.to_csv(folder / "data.csv", index_label="date")
    return ["--returns", folder / "data.csv"]


@pytest.fixture
def file(tmp_path):
    return as_file(tmp_path, R.join(F))


def entry_of(run, *arguments):
    return json.loads(run(*arguments, "--format", "json").out)["models"][0]


@pytest.mark.parametrize(
    ("flags", "is_checked"),
    [
        ("--model twopass", True),
        ("--payoff excess", True),
        ("--model apt", True),
        ("--model gmm", True),
        ("--model three-pass --components 2", False),
        ("--model tradable", False),
        ("--model factor-regression", False),
        ("--window 24", False),
    ],
)
def test_identification_is_null_unless_it_was_checked(run, file, flags, is_checked):
    entry = entry_of(run, "returns ~ f1 + f2", *file, *flags.split())
    assert (entry["identification_doubtful"] is not None) == is_checked
    assert isinstance(entry["cautions"], list)


def test_period_means_are_unchecked_and_carry_their_caution(run, tmp_path):
    gapped = R.mask(np.eye(*R.shape) > 0)
    flags = ["--missing", "available", "--means", "periods"]
    entry = entry_of(run, "returns ~ f1 + f2", *as_file(tmp_path, gapped.join(F)), *flags)
    assert entry["identification_doubtful"] is None
    fit = fi.TwoPass(gapped, F, missing="available", means="periods").fit()
    assert entry["cautions"] and set(entry["cautions"]) <= set(fi.table(fit).notes)


@pytest.mark.parametrize(("spread", "is_weak"), [(1.0, False), (0.0, True)])
def test_weak_stock_betas_are_doubtful(run, tmp_path, spread, is_weak):
    rng = np.random.default_rng(0)
    values = np.outer(F["f1"], rng.normal(1, spread, 40)) + rng.normal(0, 0.05, (60, 40))
    returns = pd.DataFrame(values, F.index).add_prefix("s")
    entry = entry_of(run, *ONE, *as_file(tmp_path, returns.join(F["f1"])), "--model", "stocks")
    assert any("betas are weak" in caution for caution in entry["cautions"]) == is_weak
    assert entry["identification_doubtful"] is is_weak


@pytest.mark.parametrize(
    ("formulas", "flags", "idle"),
    [
        (ONE, "--method normal --test wald --seed 1", ["--method, --test have", "--seed has"]),
        (ONE, "--name A --refresh --factors-table 1", ["--name", "--refresh", "--factors-table"]),
        (ONE, "--format json --scale 100 --digits 2", ["--scale has", "--digits has"]),
        (ONE, "--model tradable --format json --traded f1", ["--traded has"]),
        (ONE, "--model tradable --label tab:a", ["--label has"]),
        (ONE, "--means own", ["--means has"]),
        (ONE, "--window 24 --absent drop_term", ["--absent has"]),
        (NESTED, "--method normal --test wald", ["--method has"]),
        (NESTED, "--alpha 0.2 --format latex --label tab:a", ["--alpha has"]),
        (NESTED, "--model tradable --test wald --alpha 0.2", ["--test has"]),
        (NONNESTED, "--method normal --test wald", ["--test has"]),
        (NONNESTED, "--method sequential --test weighted --alpha 0.2 --format json", []),
        (ONE, "--alpha 0.2 --bootstrap 19 --seed 1 --date date", []),
    ],
)
def test_a_flag_without_effect_is_named_and_the_command_still_runs(
    run, file, formulas, flags, idle
):
    output = run(*formulas, *file, *flags.split())
    notes = [line for line in output.err.splitlines() if "no effect" in line]
    assert output.out and len(notes) == len(idle)
    assert all(any(f"warning: {start}" in note for note in notes) for start in idle)


def test_reading_flags_need_a_file(run):
    err = run("size_value ~ mkt", "--model", "tradable", "--percent", "--entity", "id").err
    assert "--percent has no effect" in err and "--entity has no effect" in err


def test_alpha_reaches_the_figure_of_an_apt_model(run, file, tmp_path, monkeypatch):
    levels = []
    monkeypatch.setattr(fi.ConfidenceSet, "plot", lambda sets, **_: levels.append(sets.alpha))
    run(*ONE, *file, "--model", "apt", "--alpha", 0.2, "--plot", tmp_path / "sets.svg")
    assert levels == [0.2]


def test_only_the_option_subset_suggests_start_and_end(run, file):
    assert "--start" not in run("returns ~ subset", *file, status=1).err
    assert "--start and --end" in run(*ONE, *file, "--start", "2050", status=1).err


@pytest.mark.parametrize("style", ["text", "latex", "html", "markdown", "csv"])
def test_the_diagnosis_is_printed_in_every_format(run, file, style):
    diagnosis = fi.twopass("returns ~ f1 + f2", DATA).fit().diagnose(alpha=0.1)
    output = run("returns ~ f1 + f2", *file, "--diagnose", "--alpha", 0.1, "--format", style)
    assert getattr(diagnosis, f"as_{style}")().strip() in output.out


def test_the_diagnosis_of_each_model_is_in_the_json(run, file):
    output = run(*NESTED, *file, "--diagnose", "--spreads", "f1", "--format", "json")
    for formula, entry in zip(NESTED, json.loads(output.out)["models"]):
        frame = fi.twopass(formula, DATA).fit().diagnose(traded=["f1"]).to_frame()
        assert entry["diagnosis"] == frame.to_dict("index")


def test_a_model_without_a_diagnosis_says_why(run, file):
    output = run(*ONE, *file, "--window", 24, "--diagnose", status=1)
    assert output.out == "" and "two-pass regressions and SDFs" in output.err
