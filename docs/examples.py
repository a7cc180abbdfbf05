"""Run the examples in Markdown pages, and check the output that the pages show.

    python docs/examples.py [--update] PAGE...

A page's ``python`` blocks run in order, in one namespace and a directory of their own. So do the
``factorinf`` commands in its ``bash`` blocks. A ``text`` block right after a block is its output,
which ``--update`` rewrites. Figures that the examples save go to docs/generated.

The directory holds two files in the layout of French's library, written from the built-in data.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from factorinf.cli import main as command
from factorinf.datasets import load_french

GENERATED = Path(__file__).resolve().parent / "generated"
BLOCK = re.compile(r"^```(python|bash)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)


def write_downloads():
    data = load_french(excess=False)
    factors = data[["mkt", "smb", "hml", "rf"]].set_axis(["Mkt-RF", "SMB", "HML", "RF"], axis=1)
    for name, heading, table in (
        ("F-F_Research_Data_Factors", "", factors),
        (
            "12_Industry_Portfolios",
            "  Average Value Weighted Returns -- Monthly\n",
            data["industries"],
        ),
    ):
        rows = (100 * table).set_axis(table.index.strftime("%Y%m").rename(None), axis=0)
        start = f"This file was created using the 201703 CRSP database.\n\n{heading}"
        Path(f"{name}.csv").write_text(
            start + rows.to_csv(float_format="%.2f", lineterminator="\n")
        )


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line.rpartition("&&")[2], comments=True)
        if words[:1] != ["factorinf"]:
            continue
        absent = [word for word in words if word.endswith(".csv") and not Path(word).exists()]
        folder = os.environ.get("FACTORINF_TEST_DATA")
        if absent and not folder:
            continue  # French's files are not part of the repository
        words = [str(Path(folder, "french", w)) if w in absent else w for w in words]
        with contextlib.redirect_stderr(io.StringIO()) as errors:
            status = command(words[1:])
        if status:
            raise RuntimeError(f"{line}\n{errors.getvalue()}")


def refreshed(page, figures=None):
    """The page's text, with the output that its examples really give."""
    namespace, text = {"__name__": "example"}, page.read_text(encoding="utf-8")

    def run(block):
        language, code, shown = block.groups()
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if language == "python":
                exec(compile(code, str(page), "exec"), namespace)
            else:
                run_commands(code)
        printed = "".join(line.rstrip() + "\n" for line in output.getvalue().splitlines())
        return block[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{printed}```\n"

    start = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            write_downloads()
            text = BLOCK.sub(run, text)
        finally:
            os.chdir(start)
        for figure in Path(folder).glob("*.png") if figures else ():
            figures.mkdir(exist_ok=True)
            shutil.copy(figure, figures)
    return text


def main(arguments):
    os.environ["MPLBACKEND"] = "Agg"
    stale = []
    for page in (Path(word).resolve() for word in arguments if word != "--update"):
        text = refreshed(page, GENERATED)
        if "--update" in arguments:
            page.write_text(text, encoding="utf-8")
        elif text != page.read_text(encoding="utf-8"):
            stale.append(page.name)
    if stale:
        sys.exit(f"The output shown in {', '.join(stale)} is not what the examples print.")


if __name__ == "__main__":
    main(sys.argv[1:])
