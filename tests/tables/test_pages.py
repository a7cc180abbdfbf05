"""Tables fit the page, or continue on the next one."""

import re
import shutil
import subprocess

import pytest

import factorinf as fi

NOTE = "A long note, which takes several lines of the page. " * 8 + "THE END."
LONG = fi.Table(
    [["", "A", "A"], ["", "x", "y"]],
    [row for i in range(70) for row in ([f"asset{i}", "0.25", "1.50"], ["", "(1.00)", "(2.00)"])],
    title="Long",
    label="tab:long",
    notes=[NOTE],
)
WIDE = fi.Table([["", *"abcdefghijklmnopqrst"]], [["name", *["-0.12345"] * 20]], title="Wide")


def test_a_long_table_keeps_each_estimate_with_its_t_ratio():
    code = LONG.as_latex()
    first_rows = re.findall(r"\\midrule\n(\S*)", code)
    assert len(first_rows) == code.count(r"\begin{table}") == 4
    assert all(label.startswith("asset") for label in first_rows)
    assert re.findall(r"asset(\d+)", code) == [str(i) for i in range(70)]
    assert code.count(r"\caption") == code.count(r"\label") == code.count("THE END") == 1


def test_split_false_keeps_one_tabular_and_says_if_it_is_too_long():
    assert WIDE.as_latex().count(r"\begin{tabular}") == 3
    whole = WIDE.as_latex(split=False)
    assert whole.count(r"\begin{tabular}") == 1 and whole.count("0.12345") == 20
    with pytest.warns(fi.FactorinfWarning, match="too long for one page"):
        assert LONG.as_latex(split=False).count(r"\begin{tabular}") == 1
    with pytest.raises(ValueError, match="True or False"):
        WIDE.as_latex(split="no")


@pytest.mark.skipif(
    not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs pdflatex and pdftotext"
)
def test_five_models_fit_one_page_and_a_long_table_continues(tmp_path, french):
    rights = ["mkt", "mkt + hml", "mkt + mom", "mkt + smb + hml", "mkt + smb + hml + mom"]
    fits = [fi.twopass(f"size_value ~ {right}", french).fit() for right in rights]
    tables = [
        fi.table(fits, title="Plain", notes="THE END."),
        fi.table(fits, title="Stars", notes="THE END.", stars=True, scale=1200, show="se"),
        LONG,
    ]
    codes = [table.as_latex() for table in tables]
    assert [code.count(r"\begin{tabular}") for code in codes[:2]] == [1, 1]
    # A box of the line's width would hide from LaTeX that a table enters the margins.
    body = "\n\\clearpage\n".join(codes).replace(r"\makebox[\linewidth]", r"\mbox")
    start = (
        r"\documentclass[12pt]{article}\usepackage{booktabs}"
        r"\textwidth6.5in\textheight9in\oddsidemargin0in\topmargin-0.5in\begin{document}"
    )
    (tmp_path / "a.tex").write_text(f"{start}\n{body}\n\\end{{document}}", encoding="utf-8")
    options = {"cwd": tmp_path, "capture_output": True, "encoding": "utf-8", "errors": "replace"}
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], **options)
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout and "too large" not in run.stdout, run.stdout
    text = subprocess.run(["pdftotext", "-layout", "a.pdf", "-"], **options).stdout
    pages = [" ".join(page.split()) for page in text.split("\f")[:-1]]
    assert ["THE END" in page for page in pages] == [True, True, False, False, False, True]
    assert all("Table 3 (continued)" in page for page in pages[3:])
