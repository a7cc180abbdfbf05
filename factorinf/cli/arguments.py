"""The command's arguments."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from ..models.shared.command import Command, Flag, Switch, lags_or_rule
from ..version import __version__
from .models import COMMANDS

_EXAMPLES = """\
examples:
  factorinf "returns ~ mkt + smb + hml"
  factorinf "returns ~ mkt" "returns ~ mkt + smb + hml" --weight gls
  factorinf "returns ~ mkt" "returns ~ mkt + hml" --name CAPM --name Value \\
      --kinds fm,misspec --scale 100 --digits 2 --format latex
  factorinf "industries ~ mkt + cg" --data quarterly --conf-set --fieller
  factorinf "returns ~ mkt + smb + hml" --diagnose
  factorinf "industries ~ mkt + smb + hml" --model factor-regression
  factorinf "returns ~ mkt" --window 60
  factorinf "ret ~ lag(size)" --model fama-macbeth --returns crsp.csv --entity permno
  factorinf "returns ~ mkt + smb + hml" --payoff excess --rf rf
  factorinf "returns - RF ~ Q('Mkt-RF') + SMB + HML" --start 1963-07 \\
      --returns 25_Portfolios_5x5.csv --factors F-F_Research_Data_Factors.csv

The built-in data has the factors mkt, smb, hml, mom and rf, and the blocks of
excess returns returns, industries, size_value and size_momentum. The quarterly
data adds cg (consumption growth) and other macroeconomic series.

A formula is code, as in patsy: run only formulas that you trust."""


#: These flags describe the table of models.
TABLE_FLAGS = ["kinds", "statistics", "digits", "layout", "title", "label"]
#: Models without an option of these names take the flags for their sets and their diagnosis.
TRADED_FLAGS = ["traded", "spreads"]


def _comma_separated(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def as_flag(name: str) -> str:
    """Return the flag for a Python option: ``--cov-type`` for ``cov_type``."""
    return "--" + name.replace("_", "-")


def was_passed(name: str, args: argparse.Namespace) -> bool:
    """Return whether a flag has another value than it has by default."""
    return bool(getattr(args, name) != args.defaults[name])


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the flags' values, with a dict of their default values as ``defaults``."""
    parser = build_parser()
    args = parser.parse_intermixed_args(argv)
    args.defaults = {name: parser.get_default(name) for name in vars(args)}
    return args


def chosen_command(args: argparse.Namespace) -> Command:
    """Return the model that --model names, or that another flag implies, or else the default."""
    if args.model:
        return COMMANDS[args.model]
    for command in commands():
        if command.chosen_by and getattr(args, command.chosen_by) is not None:
            return command
    return commands()[0]


def prints_table(args: argparse.Namespace) -> bool:
    """Return whether the report has the table of models."""
    if args.format == "json":
        return False
    is_asked_for = any(was_passed(name, args) for name in [*TABLE_FLAGS, "stars", "scale"])
    return len(args.formulas) > 1 or is_asked_for


def prints_summaries(args: argparse.Namespace) -> bool:
    """Return whether each model has its own report. For a paper, several are only a table."""
    return args.format == "text" or len(args.formulas) == 1


def commands() -> list[Command]:
    return list(COMMANDS.values())


def model_flags() -> dict[str, Flag]:
    """Return every model's flags. Models that have the same option share its flag."""
    return {flag.name: flag for command in commands() for flag in command.flags}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="factorinf",
        usage="%(prog)s FORMULA [FORMULA ...] [--returns FILE --factors FILE ...] [options]",
        description="Fit linear asset-pricing models with misspecification-robust inference.\n"
        "One formula prints its report; several add a table and their comparison.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("formulas", nargs="+", metavar="FORMULA", help="assets ~ factors")
    parser.add_argument("--version", action="version", version=f"factorinf {__version__}")
    _add_data_arguments(parser)
    _add_plain_file_arguments(parser)
    _add_model_arguments(parser)
    _add_inference_arguments(parser)
    _add_output_arguments(parser)
    return parser


def _add_data_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "data (files from French's library are recognised, and french:NAME downloads one)"
    ).add_argument
    for flag, description in (
        ("--returns", "the assets, as the block `returns`; may be repeated"),
        ("--factors", "factors, by their column names; may be repeated"),
    ):
        add(flag, action="append", default=[], metavar="FILE", help=description)
    add("--member", help="which file of a --returns zip: a position or words of its name")
    add("--entity", metavar="COLUMN", help="in a long --returns file, the assets' column(s): a,b")
    add("--value", metavar="COLUMN", help="in a long --returns file, the column of returns")
    add("--refresh", action="store_true", help="download each french:NAME again")
    add("--data", choices=["monthly", "quarterly"], help="the built-in data (default: monthly)")
    add("--start", metavar="DATE", help="the first date, such as 1963-07")
    add("--end", metavar="DATE", help="the last date")
    add("--table", help="which table of a French returns file: a position or title words")
    add("--factors-table", metavar="TABLE", help="the same for French factor files")
    add("--compound", choices=list("WMQY"), help="compound the files' returns to this frequency")


def _add_plain_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("other files (values are read as written)").add_argument
    add("--percent", action="store_true", default=None, help="divide the values by 100")
    add("--date", metavar="COLUMN", help="the date column")
    add("--freq", help="the dates' frequency: D, W, M, Q or Y")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="01/02 is the 1st of February")
    add("--tz", metavar="ZONE", help="the time zone whose calendar the dates belong to")
    add("--sheet", help="the sheet of a workbook, or the matrix of a MATLAB file")
    add("--decimal", help="the decimal mark")
    add("--na-values", action="append", metavar="CODE", help="a missing-value code")
    add("--encoding", help="the text encoding")
    add(
        "--set",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILE", "OPTION=VALUE"),
        help="any reading option, for one file: --set q5.csv percent=true",
    )


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    default, *others = commands()
    model_help = f"default: {default.name}"
    for command in others:
        if command.chosen_by:
            model_help += f", or {command.name} with {as_flag(command.chosen_by)}"
    add("--model", choices=list(COMMANDS), help=model_help)
    for flag in model_flags().values():
        if isinstance(flag, Switch):
            add(as_flag(flag.name), action=argparse.BooleanOptionalAction, help=flag.help)
            continue
        add(
            as_flag(flag.name),
            action="append" if flag.repeated else "store",
            default=[] if flag.repeated else None,
            type=flag.parse,
            choices=list(flag.choices) if flag.choices else None,
            metavar=flag.metavar,
            help=flag.help,
        )


def _add_inference_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inference").add_argument
    add(
        "--cov-type",
        metavar="KIND",
        help="misspec (default), elliptical, jw, shanken, fm, correct, authors; for factor "
        "regressions, nonrobust (default) or robust",
    )
    add(
        "--maxlags",
        type=lags_or_rule,
        metavar="N",
        help="Newey-West lags, auto or nw94 (default: 0)",
    )
    add(
        "--kernel",
        choices=["bartlett", "qs", "cosine"],
        help="cosine: the best for real returns; qs: quadratic spectral",
    )
    add("--prewhiten", action="store_true", default=None, help="first fit an autoregression")
    add("--kappa", type=float, help="the kurtosis parameter of elliptical data")
    add("--small-sample", action="store_true", default=None, help="Kan's gls correction")
    add("--diagnose", action="store_true", help="add six checks of a two-pass regression or SDF")
    add("--conf-set", action="store_true", help="add the identification-robust confidence set")
    add("--fieller", action="store_true", help="add sets that allow for a wrong model too")
    add("--alpha", type=float, default=0.05, help="one less the confidence level (default: 0.05)")
    add(
        "--method",
        choices=["sequential", "normal"],
        help="the comparison of non-nested models (default: sequential)",
    )
    add("--test", choices=["wald", "weighted"], help="the form of the comparison tests")
    add("--bootstrap", type=int, metavar="REPS", help="bootstrap the model test and comparisons")
    add("--seed", type=int, default=0, help="for whatever is random (default: 0)")


def _add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--scale", type=float, default=1.0, help="multiply what is a return: 100 for percent")
    add("--format", choices=["text", "latex", "json", "html", "markdown", "csv"], default="text")
    add("--name", action="append", default=[], help="a model's name; once for each formula")
    add(
        "--kinds",
        type=_comma_separated,
        metavar="A,B",
        help="the table's covariance kinds: fm,shanken,misspec",
    )
    add(
        "--statistics",
        type=_comma_separated,
        metavar="A,B",
        help="the table's other rows: rsquared,nobs",
    )
    add("--digits", type=int, metavar="N", help="the decimals of the table's estimates")
    add("--layout", choices=["columns", "panels"], help="the models in columns, or in panels")
    add("--title", help="the table's caption")
    add("--label", help="the table's LaTeX label")
    add("--stars", action="store_true", help="mark significance in the table")
    add("--plot", metavar="FILE", help="save realised against fitted returns, or the models' fit")
