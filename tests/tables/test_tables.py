"""Models side by side."""

import numpy as np
import pytest
from support import assert_close, draw, frames

import factorinf as fi

R, F = frames(0)
NASTY = "a_b & 5% <b>"
SMALL, LARGE = (fi.TwoPass(R, own).fit(maxlags=2) for own in (F.f2, F))


def test_values_and_cells():
    table = fi.table(
        {"S": SMALL, "L": LARGE}, kinds=["shanken", "misspec"], scale=100, stars=True, digits=2
    )
    frame, text = table.to_frame(), " ".join(table.as_text().split())
    assert_close(frame.xs("estimate", level=1)["L"][LARGE.params.index], 100 * LARGE.params)
    assert frame.loc[("f2", "t shanken"), "S"] == pytest.approx(SMALL.t_ratios()["shanken"]["f2"])
    assert frame.loc[("fit", "p(R2 = 0)"), "L"] == pytest.approx(LARGE.r2_test(0).pvalue)
    assert np.isnan(frame.loc[("f1", "estimate"), "S"])
    stars = "*" * sum(LARGE.pvalues["f2"] < level for level in (0.1, 0.05, 0.01))
    assert f" {100 * LARGE.params['f2']:.2f}{stars} t shanken" in text and stars
    assert f"t misspec ({LARGE.tvalues['f1']:.2f})" in text
    assert "2 Newey-West lags" in text and "multiplied by 100" in text


def test_errors_labels_and_chosen_statistics():
    table = fi.table([LARGE], show="se", scale=100, labels={"f1": "Market"}, statistics=["nobs"])
    assert table.to_frame().loc[("f1", "se"), "M1"] == pytest.approx(100 * LARGE.bse["f1"])
    assert "Market" in str(table) and "R2" not in str(table) and "Observations" in str(table)


def test_any_kind_of_model_and_missing_figures():
    panel = R.stack().rename("ret").rename_axis(["month", "stock"]).reset_index()
    panel["size"] = np.random.default_rng(0).normal(size=len(panel))
    models = {
        "sdf": fi.LinearSDF(R, F, payoff="net").fit(),
        "apt": fi.APT(R, F, spreads="f2").fit(),
        "wide": fi.TwoPass(*draw(0, 20, 30)).fit(),
        "panel": fi.fama_macbeth("ret ~ size", panel, entity="stock", time="month").fit(),
    }
    table = fi.table(models)
    text = " ".join(str(table).split())
    assert "HJ distance" in text and "fixed" in text and "Not available for wide" in text
    assert table.to_frame().loc[("size", "t"), "panel"] == models["panel"].tvalues["size"]
    with pytest.raises(ValueError, match="apt has no covariance kind"):
        fi.table(models, kinds="misspec")
    with pytest.raises(ValueError, match="results of .fit.., which 'M1' is not"):
        fi.table([LARGE.model])


@pytest.mark.parametrize(
    "make",
    [
        lambda: fi.table({NASTY: SMALL}),
        lambda: fi.table([SMALL], labels={"f2": NASTY}),
        lambda: fi.compare_models({NASTY: SMALL, "L": LARGE}),
        lambda: fi.subperiods(f"R ~ Q('{NASTY}')", {NASTY: F.f1}, 45),
    ],
)
def test_names_stay_text(make):
    table = make()
    assert NASTY in table.as_text() and "a_b &amp; 5% &lt;b&gt;" in table.as_html()
    assert r"a\_b \& 5\%" in table.as_latex() and r"\toprule" in table.as_latex()
    assert "<b>" not in table.as_markdown().replace(r"\<", "")
