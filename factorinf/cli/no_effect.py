"""The flags that were passed but changed nothing, each with the reason.

They draw a warning and not an error, so that one set of flags can serve several commands.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Mapping, Sequence

from ..comparison import ComparisonTable
from ..inference.interfaces import Record
from .arguments import (
    TABLE_FLAGS,
    TRADED_FLAGS,
    as_flag,
    chosen_command,
    prints_summaries,
    prints_table,
    was_passed,
)
from .reading import PLAIN_FILE_FLAGS, RETURNS_FILE_FLAGS, InputFile

# Some flags, and why they have no effect on this run.
_Idle = Iterator[tuple[Sequence[str], str]]


def no_effect_notes(
    args: argparse.Namespace,
    files: Mapping[str, InputFile],
    record: Record,
    comparisons: ComparisonTable | None,
) -> list[str]:
    """Return a sentence for each reason why flags had no effect. ``record`` is any model's."""
    idle = [
        *_idle_file_flags(args, files),
        *_idle_model_flags(args),
        *_idle_comparison_flags(args, comparisons),
        *_idle_inference_flags(args, record, comparisons),
        *_idle_output_flags(args, comparisons),
    ]
    notes = []
    for names, reason in idle:
        flags = [as_flag(name) for name in names if was_passed(name, args)]
        if flags:
            verb = "has" if len(flags) == 1 else "have"
            notes.append(f"{', '.join(flags)} {verb} no effect {reason}.")
    return notes


def _idle_file_flags(args: argparse.Namespace, files: Mapping[str, InputFile]) -> _Idle:
    if not args.returns:
        yield RETURNS_FILE_FLAGS, "without a --returns file"
    if all(file.is_french for file in files.values()):
        yield PLAIN_FILE_FLAGS, "on the built-in data, or on files from French's library"
    if not any(file.is_download for file in files.values()):
        yield ["refresh"], "without a french:NAME to download"
    if not any(files[path].is_french for path in args.factors):
        yield ["factors_table"], "without a --factors file from French's library"


def _idle_model_flags(args: argparse.Namespace) -> _Idle:
    if args.missing != "available":
        yield ["means"], "without --missing available, as all the assets then share their dates"
    if args.window is not None:
        yield ["absent"], "with --window, as betas have no categories"


def _idle_comparison_flags(args: argparse.Namespace, comparisons: ComparisonTable | None) -> _Idle:
    if len(args.formulas) == 1:
        yield ["method", "test"], "with one formula, as there is nothing to compare"
        return
    if comparisons is None:
        model = chosen_command(args).name
        yield ["method", "test"], f"with --model {model}, whose fits the command does not compare"
        return
    relations = {comparison.relation for comparison in comparisons.tests.values()}
    if "nonnested" not in relations:
        yield ["method"], "here: it chooses the test of non-nested models, and there are none"
    if "nested" not in relations and "nonnested" not in relations:
        yield ["test"], "on identical models, which need no test"
    elif "nested" not in relations and args.method == "normal":
        yield ["test"], "on non-nested models with --method normal, whose test has one form"


def _idle_inference_flags(
    args: argparse.Namespace, record: Record, comparisons: ComparisonTable | None
) -> _Idle:
    command = chosen_command(args)
    if not args.bootstrap and not command.seeded:
        yield ["seed"], "without --bootstrap"
    if command.name == "tradable" and args.penalty != "noise":
        yield ["seed"], "without --penalty noise"
    if args.format == "json":
        if record.conf_set is None:
            flags = ["conf_set", "fieller", *TRADED_FLAGS]
            yield flags, f"with --model {command.name}, which has no confidence sets"
        return
    plots_intervals = args.plot and comparisons is not None
    has_other_use = args.conf_set or args.fieller or args.diagnose or plots_intervals
    has_interval_for_fit = any(name.endswith("conf_int") for name in record.figures)
    if not prints_summaries(args) and not has_other_use:
        yield ["alpha"], "on the tables of several models, where any interval is at 95%"
    elif prints_table(args) and has_interval_for_fit:
        yield (
            ["alpha"],
            "on the table of models, where any interval is at 95%; it applies elsewhere",
        )


def _idle_output_flags(args: argparse.Namespace, comparisons: ComparisonTable | None) -> _Idle:
    if args.format == "json":
        yield [*TABLE_FLAGS, "stars"], "on JSON, which has no table"
        yield ["scale"], "on JSON, whose numbers are in the units of the data"
    elif args.format != "latex":
        yield ["label"], "without --format latex"
    if args.format != "json" and not prints_table(args):
        yield ["name"], "with one formula and no table"
    if len(args.formulas) > 1 and comparisons is None:
        yield ["plot"], "on any formula but the first"
