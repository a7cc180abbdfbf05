"""Where the benchmarks put their tables: on the screen, and in the files that the docs include."""

from pathlib import Path

from tabulate import tabulate

TABLES = Path(__file__).resolve().parent.parent / "docs" / "tables"
ROUNDING = 1e-12  # a rate that equals its target but for rounding error meets it


def write_table(name, header, rows):
    text = tabulate(rows, header, tablefmt="pipe", disable_numparse=True)
    TABLES.mkdir(exist_ok=True)
    (TABLES / f"{name}.md").write_text(text + "\n")
    print(f"\n{name}\n{text}", flush=True)


def percent(rate, low=0.0, high=1.0):
    """Return a rate in percent, in bold if it misses the target from ``low`` to ``high``."""
    text = f"{100 * rate:.1f}"
    return text if low - ROUNDING <= rate <= high + ROUNDING else f"**{text}**"
