"""What a table states, its LaTeX, and the papers' other tables."""

import pickle
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_close, frames

import factorinf as fi

R, F = frames(0, nobs=120, mispricing=0.001)
DATA = {"R": R, **F}
OLS, GLS = (fi.TwoPass(R, F, weight=own).fit() for own in ("ols", "gls"))
ORIGIN = fi.TwoPass(R[12:], F, intercept=False, betas="simple").fit()


def words(report):
    return " ".join(str(report).split())


def row(table, label):
    [found] = [own for own in table.rows if own[0] == label]
    return list(found[table.stubs :])


def test_shared_choices_are_in_the_notes_and_others_in_rows():
    table = fi.table([OLS, GLS, ORIGIN])
    assert row(table, "Weight") == ["ols", "gls", "ols"]
    assert row(table, "Betas") == ["multiple", "multiple", "simple"]
    assert row(table, "Kind of R2") == ["centred", "centred", "uncentred"]
    assert row(table, "Sample")[1:] == ["1990-01 to 1999-12", "1991-01 to 1999-12"]
    assert table.notes[0] == "Method: two-pass."
    assert fi.table(ORIGIN).notes[0] == (
        "Sample: 1991-01 to 1999-12. Method: two-pass. Zero-beta rate: fixed at 0. Weight: ols. "
        "Betas: simple. Kind of R2: uncentred."
    )
    assert (
        "Weight: ols for M1, M3; gls for M2."
        in fi.table([OLS, GLS, ORIGIN], layout="panels").notes[0]
    )


def test_the_further_rows():
    frame = fi.table(GLS, scale=100).to_frame().loc["fit", "M1"]
    assert frame["Adjusted R2"] == pytest.approx(1 - (1 - GLS.rsquared) * 7 / 5)
    assert frame["Mean absolute error"] == pytest.approx(100 * abs(R.mean() - GLS.predict()).mean())
    assert frame["p(Qc = 0), approximate F"] == pytest.approx(
        stats.f.sf(frame["Qc"] * 113 / 5, 5, 113)
    )
    assert frame["p(not identified), F"] == GLS.rank_test(dist="f").pvalue
    assert frame["Parameters"] == 3
    model = fi.sdf("R ~ f1 * lag(f2)", DATA, payoff="excess")
    frame = fi.table(model.fit(), terms=[]).to_frame().loc["fit", "M1"]
    for name, kind in (("correct", "correct"), ("robust", "misspec")):
        wald = model.fit(kind).wald_test(np.eye(3)[1:])
        assert_close(frame[[f"Wald, {name}", f"p(Wald), {name}"]], [wald.statistic, wald.pvalue])
    frame = fi.table(model.fit(), statistics=["hj_conf_int_normal"]).to_frame().loc["fit", "M1"]
    assert tuple(frame) == model.fit().hj_conf_int(method="normal")


def test_every_row_can_be_relabelled_and_terms_can_share_one():
    other = fi.TwoPass(R, F.f1.rename("R_MKT"), weight="gls").fit()
    labels = {"f1": "Market", "R_MKT": "Market", "rsquared": "Fit", "Assets": "N", "Weight": "W"}
    table = fi.table([OLS, other], kinds=["fm", "jw"], digits=4, labels=labels | {"t fm": "FM"})
    assert row(table, "Market") == [f"{own.params.iloc[1]:.4f}" for own in (OLS, other)]
    assert row(table, "N") == ["8", "8"] and row(table, "W") and row(table, "Fit")
    assert [own[1] for own in table.rows[:3]] == ["", "FM", "t jw"]
    twice = fi.table(OLS, labels={"f1": "x", "f2": "x"})
    assert [own[0] for own in twice.rows].count("x") == 2


def test_panels_hold_the_same_cells():
    options = {"kinds": ["fm", "misspec"], "stars": True, "statistics": ["rsquared"]}
    models = {"A": fi.TwoPass(R, F.f2).fit(), "B": GLS}
    columns, panels = (fi.table(models, layout=own, **options) for own in ("columns", "panels"))
    assert panels.header == [["", "", "Intercept", "f2", "f1", "R2"]]
    for place in (0, 1):
        cells = np.reshape([own[2 + place] for own in columns.rows[:9]], (3, 3)).T
        assert [list(own[2:5]) for own in panels.rows[3 * place : 3 * place + 3]] == cells.tolist()
    assert panels.to_frame().equals(columns.to_frame())


RAW = fi.Latex(r"$\gamma_0$", text="gamma0")
NASTY = r"$\gamma_1$ R2 {} F"


def latex_table(**options):
    models = {fi.Latex(r"$\mathcal{M}$", "M"): OLS, NASTY: GLS}
    text = {"title": "Premia & more", "label": "tab:a_1", "notes": [NASTY, RAW]}
    return fi.table(
        models, kinds=["fm", "misspec"], labels={"Intercept": RAW, "f1": NASTY}, **text, **options
    )


def test_only_latex_objects_go_out_raw():
    table = pickle.loads(pickle.dumps(latex_table()))
    code = table.as_latex()
    for part in (
        "\\caption{Premia \\& more}\n\\label{tab:a_1}",
        "$R^2$",
        r"$t_{\mathrm{fm}}$",
        "$p$-value, $R^2 = 1$",
    ):
        assert part in code
    assert code.count(r"$\gamma_0$") == 2 and r"$\mathcal{M}$" in code
    assert r"\gamma_1" not in code and r"gamma\_1\$ R2 \{\} F" in code
    for text in (table.as_text(), table.as_html(), table.as_markdown(), table.as_csv()):
        assert "gamma0" in text and "mathcal" not in text and "R^2" not in text
    assert latex_table(auto_notes=False).notes == (NASTY, RAW)
    with pytest.raises(ValueError, match='such as "tab:premia"'):
        fi.table(OLS, label=r"a}\input{x")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_kind_compiles_and_fits_the_page(tmp_path):
    reports = [
        latex_table(stars=True),
        latex_table(layout="panels", show="se"),
        fi.table([fi.sdf("R ~ f1 * lag(f2)", DATA, payoff="excess").fit(), fi.GMM(R, F).fit()]),
        fi.compare_models([OLS], columns={RAW: fi.TwoPass(R, F.f1).fit()}, label="tab:b"),
        fi.subperiods("R ~ f1", DATA, 60, traded_test="f1", multiplier=100),
        OLS.first_pass.loading_table(traded="f1", scale=100),
        GLS.summary(scale=100),
    ]
    body = "\n\n\\clearpage\n".join(own.as_latex() for own in reports)
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{start}\n{body}\n\\end{{document}}", encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert run.returncode == 0 and b"Overfull" not in run.stdout, run.stdout.decode()[-2000:]
    assert r"\newlabel{tab:a_1}{{1}" in (tmp_path / "a.aux").read_text()


def test_rows_against_columns():
    rows = {name: fi.TwoPass(R, F[name]).fit() for name in F}
    columns = {name: fi.twopass(f"R ~ {name} + I({name} ** 2)", DATA).fit() for name in F}
    table = fi.compare_models(rows, columns=columns)
    assert table.header == [["", "f1", "f2"]] and len(table.tests) == 4
    assert table.notes[0] == "Sample: 1990-01 to 1999-12. Weight: ols."
    for (a, b), test in table.tests.items():
        alone = fi.compare(rows[a], columns[b])
        assert (table.differences.loc[a, b], table.pvalues.loc[a, b]) == (
            alone.difference,
            alone.pvalue,
        )
        assert test.relation == ("nested" if a == b else "nonnested")
    by_name = fi.compare_models({**rows, "both": OLS}, columns=["both"])
    assert by_name.differences.shape == (2, 1) and len(table.plot().get_yticklabels()) == 4


def test_comparisons_name_their_models(french):
    capm, ff3 = (
        fi.twopass(f"returns ~ {own}", french, weight="gls").fit()
        for own in ("mkt", "mkt + smb + hml")
    )
    assert fi.compare(capm, ff3).conclusion.endswith("A is mkt, and B is mkt + smb + hml.")
    for test in (
        fi.compare(capm, ff3, names=("CAPM", "FF3")),
        fi.compare_models({"CAPM": capm, "FF3": ff3}).tests["CAPM", "FF3"],
    ):
        assert test.conclusion == "FF3 is better than CAPM at the 5% level."
        assert "CAPM: returns ~ mkt" in str(test)


def test_subperiods_have_restricted_estimates_means_and_stars(french):
    windows = [("1961", "1970"), ("1963-07", "1980"), ("2001", None)]
    table = fi.subperiods("industries ~ mkt + smb", french, windows=windows, traded="mkt")
    assert list(table.sets) == ["1961-01 to 1970-12", "1963-07 to 1980-12", "2001-01 to 2017-03"]
    for (name, own), window in zip(table.to_frame().iterrows(), windows):
        apt = fi.apt("industries ~ mkt + smb", french, slice(*window), traded="mkt").fit()
        assert_close(own.xs("estimate", level=1), apt.params)
        assert table.sets[name].is_empty or table.sets[name].contains(apt.params)
        assert own["smb", "mean"] == pytest.approx(french["smb"][slice(*window)].mean())
        assert own["mkt", "star"] == ("mkt" in apt.conf_set().excludes_zero)
    assert table.rows[2][0] == "factor mean" and table.rows[2][2].endswith("*")


def test_subperiods_give_no_star_to_a_premium_that_is_assumed(french):
    table = fi.subperiods("industries ~ mkt + smb", french, 819, spreads="smb")
    assert [own.excludes_zero for own in table.sets.values()] == [["smb"]]
    assert not table.to_frame()["smb", "star"].any() and "*" not in table.rows[2][3]


def test_subperiods_say_of_wald_sets_only_what_is_true_of_them():
    notes = " ".join(fi.subperiods("R ~ f1", DATA, 60, method="wald").notes)
    assert "Wald sets" in notes and "empty" not in notes and "outside" not in notes


def test_a_number_as_the_scale_of_a_set_is_pointed_to_the_option_for_percent():
    with pytest.raises(ValueError, match="multiplier=100"):
        fi.subperiods("R ~ f1", DATA, 60, scale=100)


def test_subperiods_print_every_number_to_the_digits_asked_for():
    table = fi.subperiods("R ~ f1", DATA, 60, multiplier=100, digits=5)
    row = 100 * table.to_frame()["f1"][["estimate", "lower", "upper", "mean"]].iloc[0]
    text = table.as_text(120)
    assert f"[{row['lower']:.5f}, {row['upper']:.5f}]" in text
    assert f" {row['estimate']:.5f}" in text and f" {row['mean']:.5f}" in text


def test_subperiods_can_test_that_a_factor_is_traded(french):
    table = fi.subperiods(
        "industries ~ mkt + smb", french.loc["1961":"1980"], 120, traded_test="mkt"
    )
    for name, own in table.to_frame()["mkt traded?"].iterrows():
        test = (
            fi.apt("industries ~ mkt + smb", french, slice(*name.split(" to ")))
            .fit()
            .traded_test("mkt")
        )
        assert_close(own["set"].intervals, test.conf_set.intervals)
        assert own["star"] == (test.pvalue < 0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either window=120"),
        ({"window": 60, "windows": [("1990", "1995")]}, "either window=120"),
        ({"windows": ("1990", "1995")}, "a first and a last date"),
        ({"windows": [("1980", "1985")]}, "holds none of the dates"),
        ({"window": 60, "traded": "f1", "traded_test": "f1"}, "free premium"),
    ],
)
def test_bad_windows(options, message):
    with pytest.raises(ValueError, match=message):
        fi.subperiods("R ~ f1", DATA, **options)


def test_the_loading_table():
    first = OLS.first_pass
    table = first.loading_table(traded="f1", scale=100)
    frame, shifted = table.to_frame(), fi.FactorRegression(R.sub(F.f1, axis=0), F).fit()
    for term, unit in (("Intercept", 100), ("f1", 1), ("f2", 1)):
        ends = shifted.loading_set(term).to_frame()[["lower", "upper"]] * unit
        assert_close(frame[term][["lower", "upper"]][:8], ends)
        assert frame[term, "estimate"]["Hotelling F"] == pytest.approx(
            shifted.hotelling_test(term).statistic
        )
    assert [own[2].endswith("*") for own in table.rows[:8]] == list(
        frame["f1"].lower[:8] * frame["f1"].upper[:8] > 0
    )


def test_the_apt_betas_are_the_restricted_least_squares_ones():
    fit = fi.APT(R, F, traded="f1").fit()
    design = np.c_[np.ones(120), F]
    free, bread = np.linalg.lstsq(design, R, None)[0], np.linalg.inv(design.T @ design)
    c = np.append(1, fit.theta)
    restricted = free - np.outer(bread @ c, c @ free - fit.params["Intercept"]) / (c @ bread @ c)
    assert_close(fit.betas, restricted[1:].T)
    assert_close(fit.pricing_errors, (R - design @ restricted).mean())


def test_the_likelihood_ratio_and_wald_forms():
    first, design = OLS.first_pass, np.c_[np.ones(120), F]
    large, small = (R - own @ np.linalg.lstsq(own, R, None)[0] for own in (design, design[:, 1:2]))
    ratio = np.linalg.solve(large.T @ large, small.T @ small)
    expected = {"lr": 120 * np.log(np.linalg.det(ratio)), "wald": 120 * (np.trace(ratio) - 8)}
    for form, statistic in expected.items():
        test = first.linear_test(["Intercept", "f2"], test=form)
        assert (test.statistic, test.df) == (pytest.approx(statistic), 16)
        assert "too often" in test.notes[0] and getattr(test, form) == test.statistic
    drawn = [
        first.linear_test("Intercept", test=own, reps=99, seed=0).pvalue
        for own in ("wilks", "lr", "wald")
    ]
    assert len(set(drawn)) == 1  # with one row, each is a rising function of the others


STOCKS = frames(0, nobs=60, nassets=200)


@pytest.mark.parametrize(
    "fit",
    [
        OLS,
        fi.APT(R, F).fit(),
        fi.GMM(R, F).fit(),
        fi.ThreePass(*STOCKS).fit(),
        fi.StockPremia(*STOCKS).fit(),
        fi.tradable_premia("R ~ f1 + f2", DATA, penalty=1e-4),
    ],
    ids=lambda fit: type(fit).__name__,
)
def test_a_summary_in_percent(fit):
    plain, scaled = (fit.summary(scale=own).tables[0].to_frame() for own in (1, 100))
    fixed = [name for name in plain if name in ("statistic", "pvalue", "R2")]
    pd.testing.assert_frame_equal(scaled.drop(columns=fixed), plain.drop(columns=fixed) * 100)
    pd.testing.assert_frame_equal(scaled[fixed], plain[fixed])
    assert "percent per period" in words(fit.summary(scale=100))
    assert "multiplied" not in str(fit.summary())


@pytest.mark.parametrize("method", ["hotelling", "fieller", "wald"])
def test_sets_and_figures_in_percent(method):
    sets = GLS.conf_set(method)
    assert_close(sets.summary(scale=100).tables[0].to_frame().upper, sets.to_frame().upper * 100)
    assert "percent per period" in sets.plot(scale=100).get_xlabel()
    assert_close(GLS.plot_params(scale=100).lines[0].get_ydata(), GLS.params * 100)
    with pytest.raises(ValueError, match="positive number"):
        sets.summary(scale=0)


def test_the_pricing_figure_colours_blocks_and_says_when_it_drops_labels(french):
    fit = pickle.loads(pickle.dumps(fi.twopass("industries + size_value ~ mkt", french).fit()))
    ax = fit.plot_pricing(labels=False, scale=100)
    assert [own.get_text() for own in ax.get_legend().get_texts()] == ["industries", "size_value"]
    assert_close(ax.collections[1].get_offsets()[:, 1], 100 * french["size_value"].mean())
    assert len({tuple(own.get_facecolor()[0]) for own in ax.collections}) == 2
    assert OLS.plot_pricing(labels=False).get_legend() is None
    assert len(OLS.plot_pricing(labels=False, blocks=list("aabbccdd")).collections) == 4
    with pytest.warns(fi.FactorinfWarning, match="200 assets are too many to name"):
        fi.TwoPass(*STOCKS).fit().plot_pricing()
