"""Objects saved by each release open in this one. Running this file adds missing fixtures."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from support import SAVED, frames

import factorinf as fi
from factorinf import persist

R, F = frames(0, nobs=24, nassets=5, mispricing=0.001)
DATA = fi.align(F.assign(rf=0.003 + F.f2 / 100), returns=R)


def two_pass(right="f1 + lag(f2)", **options):
    return fi.twopass(f"returns ~ {right}", DATA, slice("1990-02", None), **options).fit(maxlags=1)


def sdf():
    return fi.sdf("returns ~ f1 + f2", DATA, payoff="excess", rf="rf").fit("elliptical")


def panel():
    table = R.rename_axis("month").reset_index().melt("month", var_name="stock", value_name="ret")
    table["size"] = 2 + np.cos(np.arange(len(table)) ** 2)
    keys = {"entity": "stock", "time": "month"}
    return fi.fama_macbeth("ret ~ lag(size)", table, weights="size", **keys).fit(maxlags=1)


CASES = {
    "twopass": lambda: two_pass(weight="gls"),
    "twopass_options": lambda: fi.TwoPass(
        R.to_timestamp(), F, weight=R.cov(), characteristics=R.std(), costs=2, betas="simple"
    ).fit("shanken"),
    "sdf": sdf,
    "apt": lambda: fi.apt("returns ~ f1 + f2", DATA, traded="f1").fit(),
    "factor_regression": lambda: fi.FactorRegression(R.values, F.values).fit("robust"),
    "fama_macbeth": panel,
    "rolling_fama_macbeth": lambda: fi.fama_macbeth("returns ~ f1", DATA, window=12).fit(),
    "tradable_premia": lambda: fi.tradable_premia("returns ~ f1", DATA, maxlags=2),
    "unbalanced": lambda: fi.TwoPass(
        R.mask(np.eye(24, 5) > 0), F, missing="available", means="own"
    ).fit(),
    "stock_premia": lambda: fi.StockPremia(
        *frames(0, nobs=24, nassets=40), groups=np.arange(40) % 8
    ).fit(),
    "gmm": lambda: fi.gmm("returns ~ f1", DATA, form="sdf", payoff="excess", rf="rf").fit("cue"),
    "three_pass": lambda: fi.ThreePass(R, F, components=2).fit("misspec", kernel="qs"),
    "double_selection": lambda: fi.double_selection(
        "R ~ f1", {"R": frames(0, nobs=24, nassets=12)[0], **F}, ["f2"], seed=0
    ),
    "penalised_premia": lambda: fi.tradable_premia("returns ~ f1 + f2", DATA, penalty="cv"),
    "screened_selection": lambda: fi.double_selection(
        "R ~ f1",
        {"R": frames(0, nobs=24, nassets=12)[0], **F},
        F[["f2"]].assign(noise=np.sin(np.arange(24) ** 2) / 30),
        seed=0,
        screen=True,
    ),
    "noise_penalty": lambda: fi.tradable_premia("returns ~ f1 + f2", DATA, penalty="noise", seed=1),
    "cosine_errors": lambda: fi.tradable_premia("returns ~ f1", DATA, kernel="cosine"),
    "cosine_ellipsoid": lambda: fi.TwoPass(R, F[["f1"]]).fit(kernel="cosine").conf_set("wald"),
    "test": lambda: two_pass().r2_test(),
    "confidence_set": lambda: two_pass().conf_set(spreads="f1"),
    "fieller_sets": lambda: two_pass().conf_set("fieller"),
    "interval_set": lambda: two_pass().conf_set("wald")["f1"],
    "comparison": lambda: fi.compare(two_pass("f1"), two_pass("f2"), bootstrap=19, seed=0),
    "comparison_table": lambda: fi.compare_models([two_pass("f1"), two_pass()]),
    "multiple_test": lambda: fi.multiple_test(two_pass("f1"), [two_pass(), two_pass("f2")]),
    "subperiods": lambda: fi.subperiods("returns ~ f1", DATA, 12),
    "spanning": lambda: fi.spanning("f1 + f2", DATA, scale=100),
    "table": lambda: fi.table([two_pass()]),
    "labelled_table": lambda: fi.table({fi.Latex("$M$"): two_pass()}, label="tab:m"),
    "blocks": lambda: fi.twopass("a + b ~ f1", {"a": R.iloc[:, :2], "b": R.iloc[:, 2:], **F}).fit(),
    "power_curve": lambda: fi.power_curve(
        two_pass("f1"),
        "f1",
        [0, 0.1],
        lambda d: d["returns"].to_numpy().mean() > 0.02,
        reps=5,
        seed=0,
    ),
    "summary": lambda: two_pass().summary(),
    "diagnosis": lambda: two_pass().diagnose(),
    "bootstrap": lambda: two_pass().bootstrap(19, seed=0),
    "posterior": lambda: fi.TwoPass(R, F).fit().posterior(100, seed=0),
    "bayes_selection": lambda: fi.bayes_select("returns ~ f1 + f2", DATA, draws=100, seed=0),
    "screening": lambda: fi.screen_factors(sdf(), alpha=0.9),
    "loading_set": lambda: two_pass().first_pass.loading_set("f1", errors="t", df=4, seed=0),
    "sharpe_comparison": lambda: fi.sharpe_test(F.f1, F.f2),
    "monte_carlo": lambda: fi.monte_carlo(lambda rng: rng.random(), 5, seed=0),
}


def figures(value):
    """Numbers that the object must still give, whatever becomes of its printed form."""
    if hasattr(value, "params"):
        parts = [value.params, value.bse, value.conf_int()]
        # The fixtures of these two kinds were written before they had a spec_test.
        if hasattr(value, "spec_test") and not isinstance(value, fi.APTResults | fi.GMMResults):
            parts.append(value.spec_test().pvalue)
    elif isinstance(value, fi.HypothesisTest):
        parts = [value.statistic, value.pvalue]
        parts += value.conf_int(method="normal") if isinstance(value, fi.Comparison) else []
    elif isinstance(value, fi.IntervalSet):
        parts = value.intervals
    elif isinstance(value, fi.Summary):
        parts = [value.tables[0].to_frame()]
    elif isinstance(value, fi.Diagnosis):
        parts = [value.to_frame()["status"] == "caution", value._noise, value._period_moves]
    else:
        frame = value.steps if isinstance(value, fi.ScreeningResults) else value.to_frame()
        parts = [pd.DataFrame(frame).select_dtypes("number")]
    return [repr(float(number)) for part in parts for number in np.ravel(part)]


@pytest.mark.parametrize("path", sorted(SAVED.glob("v*/*.pickle")), ids=lambda path: path.stem)
def test_a_saved_object_opens_whole(path):
    value, expected = (
        pickle.loads(path.read_bytes()),
        json.loads(path.with_suffix(".json").read_text()),
    )
    assert type(value).__name__ == expected["class"] and len(expected["figures"]) >= 2
    # Results that have since gained a spec_test give one more figure than was recorded.
    recorded = np.array(expected["figures"], float)
    np.testing.assert_allclose(np.array(figures(value), float)[: len(recorded)], recorded, 1e-7)
    assert str(value.summary() if hasattr(value, "summary") else value)


def test_an_interval_saved_without_a_jackknife_says_so():
    comparison, drawn = (
        pickle.loads((SAVED / "v1" / f"{name}.pickle").read_bytes())
        for name in ("comparison", "bootstrap")
    )
    for interval in (comparison.conf_int, drawn.r2_conf_int):
        with pytest.warns(fi.FactorinfWarning, match="saved without a jackknife"):
            assert interval() == interval(method="normal")
    assert "often misses" in " ".join(str(drawn).split())


def test_every_saved_kind_has_a_fixture():
    content = b"".join(path.read_bytes() for path in SAVED.glob("v*/*.pickle"))
    assert [kind for kind in persist._KINDS if kind.encode() not in content] == []


if __name__ == "__main__":
    for name, make in CASES.items():
        target = SAVED / f"v{persist.FORMAT_VERSION}" / f"{name}.pickle"
        if not target.exists():
            made = make()
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(pickle.dumps(made, protocol=4))
            record = {"class": type(made).__name__, "figures": figures(made)}
            target.with_suffix(".json").write_text(json.dumps(record) + "\n")
