"""Labelled arguments go by label, and all that comes from statsmodels works or says why not."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from support import assert_close, frames

import factorinf as fi

R, F = frames(6, nobs=60, nassets=12)
LONG = R.stack().rename("ret").rename_axis(["date", "id"]).reset_index()
LONG = LONG.assign(x=np.random.default_rng(0).normal(size=len(LONG)), g=list("abc") * 240)
FITS = {
    "twopass": lambda: fi.twopass("R ~ f1 + f2", {"R": R, **F}).fit(),
    "sdf": lambda: fi.LinearSDF(R, F, payoff="net").fit(),
    "apt": lambda: fi.APT(R, F).fit(),
    "regression": lambda: fi.FactorRegression(R.iloc[:, :2], F).fit(),
    "tradable": lambda: fi.tradable_premia("R ~ f1 + f2", {"R": R, **F}),
    "gmm": lambda: fi.GMM(R, F).fit(),
    "three-pass": lambda: fi.ThreePass(*frames(6, nobs=60, nassets=100)).fit(),
    "selection": lambda: fi.double_selection(
        "R ~ f1 + f2", {"R": R, **F}, F.f1.rename("z") ** 2, 0
    ),
    "stocks": lambda: fi.StockPremia(*frames(6, nobs=60, nassets=40)).fit(),
    "fama-macbeth": lambda: fi.fama_macbeth("ret ~ C(g) + x", LONG, entity="id", time="date").fit(),
}


@pytest.mark.parametrize("kind", FITS)
def test_labels_in_another_order(kind):
    fit = FITS[kind]()
    covariance, size = fit.cov_params(), len(fit.params)
    weights = pd.Series(np.arange(1.0, size + 1), fit.params.index)
    variance, turned = (
        weights @ covariance @ weights,
        covariance.iloc[::-1, np.roll(range(size), 1)],
    )
    assert fit.cov_params(weights[::-1]) == pytest.approx(variance)
    assert fit.cov_params(weights, other=weights[::-1], cov_p=turned) == pytest.approx(variance)
    assert fit.t_test(weights[::-1], cov_p=turned).sd.item() == pytest.approx(variance**0.5)
    pd.testing.assert_frame_equal(fit.cov_params(cov_p=turned), covariance)
    rows = pd.DataFrame(np.eye(size)[-2:], ["u", "v"], fit.params.index)
    gap = fit.params[-2:].to_numpy() - [0.1, 0.2]
    inverse = pd.DataFrame(np.linalg.inv(covariance.iloc[-2:, -2:]), rows.index, rows.index)
    for options in ({"cov_p": turned}, {"invcov": inverse.iloc[::-1, ::-1]}):
        test = fit.wald_test((rows, pd.Series({"v": 0.2, "u": 0.1})), use_f=False, **options)
        assert test.statistic == pytest.approx(gap @ inverse.to_numpy() @ gap)
    with pytest.raises(ValueError, match="must be labelled"):
        fit.t_test(weights, cov_p=covariance.add_prefix("z"))


@pytest.mark.parametrize("kind", FITS)
def test_everything_inherited_works_or_says_why_not(kind):
    fit, faults = FITS[kind](), {}
    given = {"r_matrix": np.eye(len(fit.params))[-1:], "params": fit.params, "term_name": "C(g)"}
    for owner, base in ((fit, LikelihoodModelResults), (fit.model, LikelihoodModel)):
        for name in dir(base):
            if name.startswith("_") or name in ("save", "load", "from_formula"):
                continue
            try:
                value = getattr(owner, name)
                if inspect.ismethod(value):
                    options = inspect.signature(value).parameters.values()
                    needed = [
                        o.name
                        for o in options
                        if o.default is o.empty and o.kind is o.POSITIONAL_OR_KEYWORD
                    ]
                    value(*(given.get(own) for own in needed))
            except Exception as error:
                if not isinstance(error, ValueError) or len(str(error)) < 60:
                    faults[name] = repr(error)
    assert faults == {}


def test_terms_and_pairs_equal_statsmodels_on_the_periods_coefficients():
    fit = FITS["fama-macbeth"]()
    table = fit.wald_test_terms(combine_terms=["C("]).table
    assert list(table.index) == ["Intercept", "C(g)", "x", "C("]
    dummies = fit.period_params.iloc[:, 1:3]
    square = 60 * dummies.mean() @ np.linalg.solve(dummies.cov(), dummies.mean())
    assert table.loc["C(g)", "pvalue"] == pytest.approx(stats.f.sf(square * 58 / 118, 2, 58))
    assert list(fit.wald_test_terms(skip_single=True).table.index) == ["C(g)"]
    # In a balanced panel with the dummies alone, pooled least squares has the same estimates.
    alone = fi.fama_macbeth("ret ~ C(g, Sum)", LONG, entity="id", time="date").fit()
    ours = pickle.loads(pickle.dumps(alone)).t_test_pairwise("C(g, Sum)").result_frame
    theirs = smf.ols("ret ~ C(g)", LONG).fit().t_test_pairwise("C(g)").result_frame
    pd.testing.assert_series_equal(ours["coef"], theirs["coef"])
    assert list(ours) == list(theirs)
    means = LONG.groupby(["date", "g"]).ret.mean().unstack()
    assert ours.loc["c-b", "t"] == pytest.approx(stats.ttest_rel(means.c, means.b).statistic)


@pytest.mark.parametrize("wrap", [lambda test: test, lambda test: {"pvalue": test}])
def test_a_study_takes_the_pvalue_of_scipys_tests(wrap):
    study = fi.monte_carlo(lambda rng: wrap(stats.ttest_1samp(rng.normal(0.5, 1, 9), 0)), 40, 0)
    expected = fi.monte_carlo(lambda rng: stats.ttest_1samp(rng.normal(0.5, 1, 9), 0)[1], 40, 0)
    for own in (study, pickle.loads(pickle.dumps(study))):
        assert_close(own.to_frame()[["pvalue"]], expected.to_frame())
        assert_close(own.rejection_rates(), expected.rejection_rates())
