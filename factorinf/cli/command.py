"""Run the command: fit, report, and turn every error into one message."""

from __future__ import annotations

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..aliases import SetMethod
from ..comparison import ComparisonTable, compare_models
from ..errors import UnavailableError, check_alpha
from ..inference.estimate import TRUE_MODEL
from ..inference.interfaces import Fit, Record, estimate_of, record_of
from ..inference.lags import LAG_OPTIONS
from ..inference.sets.confidence import ConfidenceSet
from ..models.shared.command import Command
from ..optional import require
from ..report.captions import check_scale
from ..report.hypothesis import HypothesisTest
from ..report.summary import Summary
from ..report.table import Table
from ..tables.models import table
from .arguments import as_flag, build_parser, commands, model_flags
from .jsonify import as_json, describe_fit
from .models import COMMANDS
from .reading import say
from .variables import load_data

_FIT_FLAGS = ["cov_type", *LAG_OPTIONS, "kappa", "small_sample"]
_TABLE_FLAGS = ["kinds", "statistics", "digits", "layout", "title", "label"]
_SET_FLAGS = ["traded", "spreads"]


def _given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, object]:
    return {name: getattr(args, name) for name in names if getattr(args, name) not in (None, [])}


def _chosen(args: argparse.Namespace) -> Command:
    if args.model:
        return COMMANDS[args.model]
    implied = (own for own in commands() if own.chosen_by and getattr(args, own.chosen_by))
    return next(implied, commands()[0])


def _does_not_apply(option: str, args: argparse.Namespace) -> ValueError:
    way_out = " without --conf-set" if option in _SET_FLAGS else ""
    return ValueError(f"{as_flag(option)} does not apply to --model {_chosen(args).name}{way_out}.")


def _fit_all(args: argparse.Namespace) -> dict[str, Fit]:
    command = _chosen(args)
    options = [flag.name for flag in command.flags if not flag.of_fit]
    fit_options = [*command.fit_options, *(flag.name for flag in command.flags if flag.of_fit)]
    allowed = [*options, *fit_options]
    allowed += _SET_FLAGS * (args.conf_set or args.format == "json")
    for option in _given(args, [*model_flags(), *_FIT_FLAGS]):
        if option not in allowed:
            raise _does_not_apply(option, args)
    if args.kappa is not None and args.cov_type not in ("elliptical", *TRUE_MODEL):
        raise ValueError("--kappa belongs to --cov-type elliptical, shanken, jw or correct.")
    names = args.name or [f"M{number + 1}" for number in range(len(args.formulas))]
    if not len(set(names)) == len(names) == len(args.formulas):
        raise ValueError(
            f"Give --name once for each of the {len(args.formulas)} formulas, all different."
        )
    subset = slice(args.start, args.end) if args.start or args.end else None
    given = _given(args, options)
    data, by_asset = load_data(args, [name for name in given if model_flags()[name].by_asset])
    given |= by_asset
    given |= {"seed": args.seed} if command.seeded else {}
    renamed = {flag.name: flag.option for flag in command.flags if flag.option}
    of_fit = {renamed.get(name, name): value for name, value in _given(args, fit_options).items()}
    return {
        name: command.from_formula(text, data, subset, **given).fit(**of_fit)
        for name, text in zip(names, args.formulas)
    }


def _set(record: Record, method: SetMethod, args: argparse.Namespace) -> ConfidenceSet:
    if record.conf_set is None:
        raise UnavailableError(f"--model {_chosen(args).name} has no confidence sets.")
    if method == "fieller":
        return record.conf_set(method, args.alpha)
    return record.conf_set(method, args.alpha, traded=args.traded, spreads=args.spreads)


def _bootstrapped(record: Record, args: argparse.Namespace) -> HypothesisTest | None:
    if args.bootstrap is None:
        return None
    if record.bootstrap is None:
        raise _does_not_apply("bootstrap", args)
    return record.bootstrap(args.bootstrap, args.seed) if args.bootstrap else None


def _report(fits: dict[str, Fit], pairs: ComparisonTable | None, args: argparse.Namespace) -> str:
    records = {name: record_of(fit, args.alpha) for name, fit in fits.items()}
    tests = {name: _bootstrapped(record, args) for name, record in records.items()}
    if args.format == "json":
        described = [
            describe_fit(
                fits[name], record, args.alpha, partial(_set, record, args=args), tests[name]
            )
            for name, record in records.items()
        ]
        return as_json(dict(zip(fits, described)), pairs.tests if pairs else {}, args.alpha)
    blocks: list[Summary | Table] = []
    scale = {} if args.scale == 1 else {"scale": args.scale}
    for record, test in zip(records.values(), tests.values()):
        # For a paper, several models are a table, without their separate reports.
        blocks += [record.summary(**scale)] if args.format == "text" or len(fits) == 1 else []
        blocks += [test.summary()] if test else []
        blocks += (
            [_set(record, "hotelling", args).summary(scale=args.scale)] if args.conf_set else []
        )
        blocks += [_set(record, "fieller", args).summary(scale=args.scale)] if args.fieller else []
    options: dict[str, Any] = {k: v for k in _TABLE_FLAGS if (v := getattr(args, k)) is not None}
    if len(fits) > 1 or args.stars or args.scale != 1 or options:
        legend = [f"{name}: {text}" for name, text in zip(fits, args.formulas)]
        models = table(
            fits, scale=args.scale, stars=args.stars, **{"title": "Estimates", **options}
        )
        blocks.append(replace(models, notes=[*legend, *models.notes]))
    if pairs is not None:
        lone = len(pairs.tests) == 1 and args.format == "text"
        blocks.append(
            replace(next(iter(pairs.tests.values())), alpha=args.alpha).summary() if lone else pairs
        )
    return "\n\n".join(getattr(block, f"as_{args.format}")() for block in blocks)


def _plot(first: Fit, pairs: ComparisonTable | None, args: argparse.Namespace) -> None:
    axes = require("matplotlib.figure", "--plot", "plot").Figure(layout="constrained").subplots()
    plot = record_of(first, args.alpha).plot
    if pairs is not None:
        pairs.plot(alpha=args.alpha, ax=axes)
    elif plot is not None:
        plot(axes, args.scale)
    else:
        raise _does_not_apply("plot", args)
    axes.figure.savefig(args.plot, dpi=200)


def _run(args: argparse.Namespace) -> None:
    check_alpha(args.alpha)
    check_scale(args.scale)
    fits, pairs = _fit_all(args), None
    first = next(iter(fits.values()))
    if len(fits) > 1 and estimate_of(first) is not None:
        options = {name: getattr(args, name) for name in ("test", "bootstrap", "seed")}
        pairs = compare_models(fits, args.method, **options)
    report = _report(fits, pairs, args)
    if args.plot:
        _plot(first, pairs, args)
    if args.format == "text" and not args.fieller and 'method="fieller"' in report:
        report += "\n\nOn the command line, --fieller prints the Fieller sets of such a model."
    print(report, flush=True)


def _with_flags(message: str, args: argparse.Namespace) -> str:
    """Messages name Python options; say what the command calls them."""
    flags = [
        as_flag(name) for name in dict.fromkeys(re.findall(r"(\w+)=", message)) if name in args
    ]
    flags += ["--start and --end"] * ("subset" in message)
    if "fi.align" in message:
        flags = ["--compound"]
    return message + f" (On the command line: {', '.join(flags)}.)" * bool(flags)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on ``argv``, and return its exit status."""
    args = build_parser().parse_intermixed_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names on an ASCII console
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: say(
            f"warning: {_with_flags(str(message), args)}"
        )
        try:
            _run(args)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # as after `| head`
        except OSError as error:
            say(
                f"error: {error.filename}: {error.strerror}"
                if error.filename
                else f"error: {error}"
            )
            return 1
        except (ValueError, ImportError) as error:
            say(f"error: {_with_flags(str(error), args)}")
            return 1
        except KeyboardInterrupt:
            return 130
    return 0
