"""The printed comparisons: each answer, note and option is that of the numbers that are shown."""

import pickle

import pandas as pd
import pytest
from support import SAVED, frames

import factorinf as fi

R, F = frames(2, nobs=150, nassets=9, nfactors=4)


def fit(factors, rows=slice(None), **options):
    return fi.TwoPass(R[rows], F[factors.split()][rows]).fit(**options)


def flat(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize("alpha", [1e-12, 0.05, 0.999])
def test_each_step_is_a_question_answered_at_the_level_asked(alpha):
    test = fi.compare(fit("f1 f2"), fit("f3"), alpha=alpha)
    answers = test.summary().tables[0].to_frame()
    steps = list(test.steps.values())
    assert all(question.endswith("?") for question in answers.index)
    assert list(answers["pvalue"]) == [step.pvalue for step in steps]
    assert list(answers["answer"] == "yes") == [step.pvalue <= alpha for step in steps]
    assert ("Neither model" in str(test)) == (test.pvalue > alpha)


def test_the_question_names_the_larger_model_and_a_lone_step_its_assumption():
    assert "Do B's extra factors improve" in flat(fi.compare(fit("f1"), fit("f1 f2")))
    assert "Do A's extra factors raise" in flat(fi.sharpe_test(F, F.f1))
    alone = flat(fi.compare(fit("f1"), fit("f2"), "normal"))
    assert "Does one model fit better?" in alone and "misprice the assets" in alone
    assert "misprice" not in flat(fi.sharpe_test(F.f1, F.f2, method="normal"))


@pytest.mark.parametrize("reps", [None, 39])
def test_the_printed_interval_is_the_one_of_conf_int(reps):
    test = fi.compare(fit("f1"), fit("f2"), "normal", bootstrap=reps, seed=0)
    assert "[{:.4f}, {:.4f}]".format(*test.conf_int()) in flat(test)


def test_too_few_replications_for_an_interval_still_print():
    test = fi.compare(fit("f1"), fit("f2"), "normal", bootstrap=5, seed=0)
    assert "It is from the jackknife" in flat(test)


def test_options_that_change_the_pvalues_are_stated():
    fits = [
        fi.TwoPass(R, F.iloc[:, :count], weight="gls").fit(small_sample=True) for count in (1, 2)
    ]
    assert "Small-sample" in str(fi.compare(*fits))
    for call in (fi.compare, fi.multiple_test, lambda *both, **kw: fi.compare_models(both, **kw)):
        assert "as if the null were true" in flat(call(*fits, impose_null=True))
        assert "as if the null were true" not in flat(call(*fits))
    table = flat(fi.compare_models(fits, test="wald"))
    assert "Wald form" in table and "small_sample=True" in table and "neither" not in table
    elliptical = [fit(name, cov_type="elliptical") for name in ("f1", "f2")]
    assert "elliptical" in flat(fi.compare_models(elliptical))


def test_the_lags_in_a_table_are_those_of_every_pair():
    fits = [fit(name, kernel="cosine") for name in ("f1", "f2")]
    fits.append(fit("f3", slice(60), kernel="cosine"))
    with pytest.warns(fi.FactorinfWarning, match="common dates"):
        table = fi.compare_models(fits, "normal")
    assert [test.df for test in table.tests.values()] == [11, 6, 6]
    assert "from 6 cosines to long-run variance from 11 cosines" in flat(table)
    automatic = fi.compare_models([fit("f1"), fit("f2")], "normal", maxlags="auto")
    assert "Lags, chosen from the data" in flat(automatic)


def test_a_table_keeps_its_pairs_cautions_and_a_pair_tells_its_adjusted_pvalue():
    factors = {"a": "f1", "b": "f2", "c": "f1 f2"}
    fits = {name: fit(names, kernel="cosine") for name, names in factors.items()}
    table = fi.compare_models(fits, adjust="holm")
    [caution] = table.tests["a", "b"].steps["both_correct"].notes
    assert f"For a against b: {caution}" in table.notes
    assert f"its p-value is {table.pvalues.loc['a', 'b']:.3f}" in flat(table.tests["a", "b"])


def test_one_against_many_states_its_sample_and_agrees_with_its_answers():
    rivals = {"larger": fit("f1 f2", maxlags=2), "other": fit("f3", maxlags=2)}
    test = pickle.loads(pickle.dumps(fi.multiple_test(fit("f1", maxlags=2), rivals)))
    answers = test.summary().tables[0].to_frame()
    assert test.pvalue == min(1, 2 * answers["pvalue"].min())
    assert ("At least one rival is better" in flat(test)) == (answers["answer"] == "yes").any()
    for fact in ("2.5% level", "2 (Newey-West)", "1990-01", f"other {fit('f3').rsquared:.4f}"):
        assert fact in flat(test)
    assert "No rival can fit better" in str(fi.multiple_test(fit("f1 f2"), [fit("f1")]))


def test_screening_shows_the_lags_of_each_step(quarterly):
    def sdf(right, **options):
        return fi.sdf(f"returns ~ {right}", quarterly, payoff="excess").fit(**options)

    screened = fi.screen_factors(sdf("mkt + smb + hml + cg", maxlags="auto"))
    second = sdf("mkt + smb + hml", maxlags="auto")
    assert second.maxlags != screened.maxlags
    [row] = [row for row in screened.summary().tables[0].rows if row[0] == "smb"]
    assert row[1] == f"{second.tvalues['smb']:.2f}" and row[-1].startswith(f"{second.maxlags} (")

    cosines = sdf("cg", kernel="cosine")
    assert f"{cosines.df_resid} cosines" in str(fi.screen_factors(cosines, alpha=1e-9))
    without_lags = fi.screen_factors(cosines, maxlags=0).steps["statistic"]
    pd.testing.assert_series_equal(without_lags, sdf("cg").tvalues[["cg"]], check_names=False)


@pytest.mark.parametrize(
    "path",
    sorted(SAVED.glob("v*/*comparison.pickle")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_a_comparison_of_an_earlier_release_prints_its_questions(path):
    test = pickle.loads(path.read_bytes())
    answers = test.summary().tables[0].to_frame()
    assert list(answers["pvalue"]) == [step.pvalue for step in test.steps.values()]
