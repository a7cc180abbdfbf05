"""What the summary of a two-pass fit or an SDF says: its answers, causes and remarks."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, draw, exact_influence, frames, textbook_twopass

import factorinf as fi
from benchmarks.simulations.designs import FF5, FieldDesign
from factorinf.data.inputs.traded import guess_traded
from factorinf.inference.traded_premia import premium_gaps
from factorinf.inference.weak_cause import weak_cause

FF3 = "mkt + smb + hml"


def words(report):
    return " ".join(str(report).split())


def answers(fit):
    return fit.summary().tables[1].to_frame()


def on_size_value_portfolios(nobs, nfactors):
    returns, factors = FieldDesign(nobs, 25, 1, "rows")._rows
    return fi.TwoPass(pd.DataFrame(returns), pd.DataFrame(factors, columns=FF5).iloc[:, :nfactors])


@pytest.mark.parametrize(
    "fit",
    [
        lambda d: fi.twopass(f"returns ~ {FF3}", d).fit(),
        lambda d: fi.twopass(f"industries ~ {FF3}", d, weight="gls").fit(maxlags=3),
        lambda d: fi.twopass(f"size_value ~ {FF3}", d, weight="gls").fit(kernel="cosine"),
        lambda d: fi.sdf("size_value ~ mkt * lag(rf)", d, payoff="net").fit(),
    ],
)
def test_each_answer_is_that_of_the_call_that_it_names(french, fit):
    fit = fit(french)
    for _, row in answers(fit).iterrows():
        test = eval(f"fit.{row.test}")
        assert (row.statistic, row.pvalue) == (test.statistic, test.pvalue)
        assert (row.answer in ("yes", "no")) == (test.pvalue <= 0.05)
    assert words(fit.summary()).endswith("each with what to do next.")


def test_a_noisy_factor_is_blamed(quarterly):
    fit = fi.twopass("size_momentum ~ mkt + cg", quarterly).fit()
    assert "the betas on cg are mostly noise" in words(fit.summary())
    assert "inf" not in str(fit.summary())
    cause = weak_cause(fit._estimate)
    assert [removal.term for removal in cause.removals if removal.is_identified] == ["cg"]
    smaller = fi.twopass("size_momentum ~ mkt", quarterly).fit().conf_set("fieller")
    assert cause.removals[0].strength == pytest.approx(smaller.strength)


def test_flat_and_collinear_betas_are_blamed(shared_data):
    three = on_size_value_portfolios(166, 3).fit()
    assert "the betas on mkt hardly differ across the assets" in words(three.summary())
    strengths = {row.term: row.strength for row in weak_cause(three._estimate).removals}
    expected = pytest.approx([1.5, 11.4, 11.6], abs=0.05)
    assert [
        three.conf_set("fieller").strength,
        strengths["Intercept"],
        strengths["mkt"],
    ] == expected
    five = on_size_value_portfolios(720, 5).fit()
    assert "the betas on cma and hml are close to a mix" in words(five.summary())


def test_two_useless_factors_are_both_named_with_gaps_too():
    returns, factors = frames(0, nobs=200, nassets=20, nfactors=1)
    noise = np.random.default_rng(1).normal(size=(200, 2))
    factors = factors.assign(a=noise[:, 0], b=noise[:, 1])
    gapped = returns.mask(np.arange(200)[:, None] < 4 * np.arange(20))
    for model in (fi.TwoPass(returns, factors), fi.TwoPass(gapped, factors, missing="available")):
        assert "the betas on a and b are mostly noise" in words(model.fit().summary())


@pytest.mark.parametrize(
    ("weight", "expected"),
    [("ols", [-5.7822, -0.6583, -4.2825]), ("gls", [-4.9503, 0.8481, -0.7747])],
)
def test_premia_less_means_match_a_separate_program(french, weight, expected):
    for betas in ("multiple", "covariance"):
        fit = fi.twopass(f"returns ~ {FF3}", french, weight=weight, betas=betas).fit()
        gaps = premium_gaps(fit._estimate, ["mkt", "smb", "hml"])
        assert [gap.t_ratio for gap in gaps] == pytest.approx(expected, abs=1e-4)


def test_the_error_of_a_gap_is_that_of_the_exact_derivative():
    returns, factors = draw(0, nobs=60)

    def gaps(w):
        return textbook_twopass(returns, factors, w, "gls", costs=np.ones(8))[1:3] - w @ factors

    errors = exact_influence(gaps, 60).std(axis=0) / np.sqrt(60)
    fit = fi.TwoPass(returns, factors, weight="gls").fit()
    ratios = [gap.t_ratio for gap in premium_gaps(fit._estimate, ["x1", "x2"])]
    assert_close(ratios, gaps(np.full(60, 1 / 60)) / errors)


def test_the_remark_on_a_traded_premium(french):
    text = words(fi.twopass(f"returns ~ {FF3}", french).fit().summary(scale=100))
    assert "mkt has a premium of -0.665 and a mean of 0.645 (t = -5.8 for the gap)" in text
    assert "smb has" not in text
    assert "own mean" not in words(
        fi.twopass("size_value ~ mkt - 1", french, weight="gls").fit().summary()
    )


def test_the_guess_at_traded_factors(quarterly):
    traded, macro = ["mkt", "smb", "hml", "mom"], ["cg", "gdpg", "invg", "infl", "dunemp", "rf"]
    returns = quarterly["returns"].to_numpy()
    factors = quarterly[traded + macro].to_numpy()
    numbered = [f"x{i}" for i in range(10)]
    assert guess_traded(returns, factors, traded + macro) == traded
    assert guess_traded(returns, factors, numbered) == numbered[:4]
    for changed in (factors - factors.mean(axis=0), 100 * factors, 1 + factors):
        assert guess_traded(returns, changed, traded + macro) == []
