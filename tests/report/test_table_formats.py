import csv
import html
import io
import pickle
import re
import shutil
import subprocess

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factorinf.report.console import text_width
from factorinf.report.escape import latex_text
from factorinf.report.summary import Facts, Summary
from factorinf.report.table import Table

NAMES = [
    "a_b & 5% <b>",
    r"\input{x}",
    "[a|b]",
    "*x*",
    "$x$",
    "~^#",
    "[link](x) &amp; `c`",
    "Δc é 市场",
    "=cmd()",
    "+x",
    "@x",
    "inf",
]
NASTY = Table(
    [["", "A & B", "A & B"], ["", "x_1", "P>|z|"]],
    [[name, "-0.66", "1.90***"] for name in NAMES],
    title="5% <i> $y$",
    notes=["- #1 <script>"],
)
MODELS = Table(
    [["", "CAPM", "CAPM"], ["", "OLS", "GLS"]],
    [["mkt", "1.90***", "-0.6"], ["", "(4.97)", "(-11.20)"], ["T", "720", "720"]],
    title="Premia",
    notes=["A note."],
    rules=[2],
)
WIDE = Table(
    [["", *(f"Model {j // 3}" for j in range(15))], ["name", *["est", "t", "p"] * 5]],
    [[name, *(f"{i}.{j:05d}" for j in range(15))] for i, name in enumerate(["mkt", "smb"])],
)
SUMMARY = Summary(
    "Two-pass regression",
    [
        Facts(
            [
                ("Formula", "returns ~ " + " + ".join(f"factor_{i}" for i in range(9))),
                ("Periods", "720"),
                ("Assets", "25"),
                ("Weight", "ols"),
            ]
        ),
        Table([["", "coef", "z", "P>|z|"]], [["mkt", "-0.0066", "-1.89", "0.043"]]),
        Table([["", "set"]], [["cg", "(-inf, -0.01] U [0.02, inf)"]], align="left", title="Sets"),
        "1. The errors are misspecification-robust & <wide>. " * 5,
    ],
)


def html_cells(code, tag):
    cells = re.findall(rf"<{tag}(?: [^>]*)?>(.*?)</{tag}>", code)
    return [html.unescape(re.sub("<[^>]*>", "", cell)) for cell in cells]


def test_text_lines_up_points_and_spans_headers():
    assert str(MODELS).splitlines() == [
        "Premia",
        "=======================",
        "            CAPM",
        "     ------------------",
        "       OLS         GLS",
        "-----------------------",
        "mkt   1.90***    -0.6",
        "     (4.97)    (-11.20)",
        "-----------------------",
        "T      720         720",
        "=======================",
        "A note.",
    ]


def test_panels_repeat_the_stubs_and_keep_groups_whole():
    lines = WIDE.as_text().splitlines()
    rows = [line.split()[1:] for line in lines if line.startswith("smb")]
    assert [len(row) for row in rows] == [6, 6, 3]
    assert [cell for row in rows for cell in row] == WIDE.rows[1][1:]


@given(
    st.lists(st.text("ab 市-\n", max_size=90), min_size=4, max_size=4),
    st.integers(30, 90),
    st.sampled_from(["left", "right"]),
)
def test_long_labels_wrap_within_the_width_and_lose_nothing(words, width, align):
    group, label, name, title = words
    header, row = [["", group, group], ["", label, "z"]], [name.replace("a", "Q"), "1.5", "-12.25"]
    text = Table(header, [row], title=title, notes=[title], align=align).as_text(width)
    assert max(map(text_width, text.splitlines())) <= width
    panels = sum(line.startswith("=") for line in text.splitlines()) - 1
    assert text.count("Q") == name.count("a") * panels
    assert "-12.25" in text


def test_line_breaks_and_console_codes_become_spaces():
    assert Table([], [["a\r\nb\x1b[2J", "1"]]).as_text().splitlines()[1] == "a b [2J  1"


def test_html_keeps_names_as_text():
    code = NASTY._repr_html_()
    assert html_cells(code, "td") == [cell for row in NASTY.rows for cell in row]
    assert html_cells(code, "th") == ["", "A & B", "", "x_1", "P>|z|"]
    assert html_cells(code, "caption") + html_cells(code, "p") == [NASTY.title, *NASTY.notes]
    assert 'colspan="2"' in code
    assert "mathjax_ignore" in code.splitlines()[0]


def test_markdown_keeps_names_as_text():
    parser = pytest.importorskip("markdown_it").MarkdownIt().enable(["table", "strikethrough"])
    code = parser.render(NASTY.as_markdown())
    assert html_cells(code, "td") == [cell for row in NASTY.rows for cell in row]
    assert html_cells(code, "th") == ["", "A & B: x_1", "A & B: P>|z|"]
    assert html_cells(code, "p") == [NASTY.title, *NASTY.notes]
    assert html_cells(parser.render(SUMMARY.as_markdown()), "p")[-1] == SUMMARY.parts[-1].strip()


def test_csv_disarms_formulas_but_not_numbers():
    rows = list(csv.reader(io.StringIO(NASTY.as_csv())))[2:]
    assert [row[0] for row in rows] == [*NAMES[:8], "'=cmd()", "'+x", "'@x", "inf"]
    assert rows[0][1:] == ["-0.66", "1.90***"]


@pytest.mark.parametrize(
    ("cell", "code"),
    [
        ("-0.66", "$-0.66$"),
        ("(4.97)", r"$(4.97$\rlap{$)$}"),
        ("1.90***", r"$1.90$\rlap{$^{***}$}"),
        ("<0.001", "${<}0.001$"),
        ("-1.2e-07", r"$-1.2{\times}10^{-7}$"),
        ("(-inf, -0.01] U [0.02, inf)", r"$(-\infty, -0.01] \cup [0.02, \infty)$"),
        ("a_b & 5% <b>", r"a\_b \& 5\% \textless{}b\textgreater{}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[a]", "{}[a]"),
        ("Δé", r"\ensuremath{\Delta}\'{e}"),
    ],
)
def test_latex_cells(cell, code):
    assert f"& {code} " in Table([], [["name", cell]]).as_latex()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Q('Mkt-RF')", "Q(|Mkt-RF|)"),
        ("r[['a', '%b']]", r"r[[|a|, |\%b|]]"),
        ("r - RF ~ Q('a - b') - 1", r"r $-$ RF $\sim$ Q(|a - b|) $-$ 1"),
        ("the model's 'fit' ('ols') - poor", "the model's `fit' (`ols') - poor"),
        ("Stars: ** p < 0.05", r"Stars: **~p~\textless{}~0.05"),
    ],
)
def test_latex_tells_code_from_prose(text, code):
    assert latex_text(text) == code.replace("|", r"\textquotesingle{}")


def test_latex_structure():
    code = MODELS.as_latex()
    assert "\\multicolumn{2}{c}{CAPM} \\\\\n\\cmidrule(lr){2-3}" in code
    assert r"$-0.6$\phantom{0}" in code
    assert "\\midrule\nT " in code
    assert r"\caption{Premia}" in code
    assert r"\infty" not in NASTY.as_latex()  # a factor may be called inf


def typeset(tmp_path, *parts):
    """Return the text of an article, which must compile and keep within its margins."""
    if not all(map(shutil.which, ["pdflatex", "pdftotext"])):
        pytest.skip("needs pdflatex and pdftotext")
    body = "\n\n".join(part.as_latex() for part in parts)
    opening = r"\documentclass{article}\usepackage{booktabs}\parindent0pt\begin{document}"
    (tmp_path / "a.tex").write_text(f"{opening}\n{body}\n\\end{{document}}", encoding="utf-8")
    options = {"cwd": tmp_path, "capture_output": True, "encoding": "utf-8", "errors": "replace"}
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], **options)
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
    return subprocess.run(["pdftotext", "-layout", "a.pdf", "-"], **options).stdout


def test_latex_compiles_and_fits_an_article(tmp_path):
    page = typeset(tmp_path, SUMMARY, NASTY, MODELS, WIDE)
    for text in ("& 5% <b>", r"\input{x}", "[a|b]", "*x*", "\N{MINUS SIGN}0.66", "1.00014"):
        assert text in page


def test_latex_notes_are_wider_than_a_narrow_table(tmp_path):
    note = "Each entry is the difference between two measures of fit."
    assert note in typeset(tmp_path, Table([["", "M2"]], [["M1", "0.5"]], notes=[note]))


def test_latex_paragraphs_keep_code_out_of_the_margin(tmp_path):
    paragraph = (
        "P-values are asymptotic. At this T and N the tests of an exact fit reject too often; "
        "spec_test(bootstrap=999) holds its size."
    )
    assert "bootstrap=999" in typeset(tmp_path, Summary("", [paragraph]))


def test_frames():
    assert MODELS.to_frame().loc["mkt", ("CAPM", "GLS")] == "-0.6"
    table = Table([["", "x"]], [["a", "0.33"]], pd.DataFrame({"x": [1 / 3]}, ["a"]))
    copy = table.to_frame()
    copy.iloc[0, 0] = 0
    assert pickle.loads(pickle.dumps(table)).to_frame().loc["a", "x"] == 1 / 3


def test_a_table_without_rows_shows_its_header():
    table = Table([["name", "value"]], [])
    for text in (str(table), table.as_latex(), table.as_html(), table.as_markdown()):
        assert "value" in text
    assert table.to_frame().shape == (0, 1)


def test_malformed_tables_are_refused():
    with pytest.raises(ValueError, match=r"got lengths \[1, 2\]"):
        Table([["a", "b"]], [["a"]])
    with pytest.raises(ValueError, match="Did you mean 'left'"):
        Table([], [["a"]], align="lft")


def test_summary_text():
    lines = repr(SUMMARY).splitlines()
    assert max(map(len, lines)) == 80
    assert lines[0].strip() == "Two-pass regression"
    assert lines[3].startswith(" " * 10 + "factor_")
    assert [line.split() for line in lines[4:6]] == [
        ["Periods:", "720", "Weight:", "ols"],
        ["Assets:", "25"],
    ]
    assert " ".join(lines).count("misspecification-robust") == 5


@given(st.lists(st.tuples(st.text("ab ", max_size=50), st.text("Q ", max_size=120)), max_size=7))
def test_facts_fit_and_lose_nothing(items):
    text = Summary("Title", [Facts(items)]).as_text()
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("Q") == sum(value.count("Q") for _, value in items)


def test_summary_exports_and_pickles():
    assert SUMMARY.tables == SUMMARY.parts[1:3]
    assert html_cells(SUMMARY._repr_html_(), "p") == [SUMMARY.parts[-1]]
    rows = list(csv.reader(io.StringIO(SUMMARY.as_csv())))
    assert ["Periods", "720"] in rows
    assert ["mkt", "-0.0066", "-1.89", "0.043"] in rows
    assert str(pickle.loads(pickle.dumps(SUMMARY))) == str(SUMMARY)
