"""Run the command: fit, report, and turn every error into one message."""

from __future__ import annotations

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..comparison import ComparisonTable, compare_models
from ..errors import check_alpha
from ..models.apt import APT
from ..models.pricing import TRUE_MODEL
from ..models.sdf import LinearSDF
from ..models.twopass import TwoPass
from ..optional import require
from ..studies.table import table
from .arguments import build_parser
from .files import load_data, say
from .jsonify import as_json, describe_fit

_FIT_OPTIONS = ["cov_type", "maxlags", "kappa", "small_sample"]
_MODELS: dict[str, tuple[Any, list[str], list[str]]] = {
    "twopass": (TwoPass, ["weight", "betas"], _FIT_OPTIONS),
    "sdf": (LinearSDF, ["payoff", "rf"], _FIT_OPTIONS),
    "apt": (APT, ["traded", "spreads"], []),
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _given(args: argparse.Namespace, names: list[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) not in (None, [])}


def _fit_all(args: argparse.Namespace) -> dict[str, Any]:
    name = args.model or ("sdf" if args.payoff else "twopass")
    model, options, fit_options = _MODELS[name]
    allowed = options + fit_options
    if name != "apt":
        allowed += ["bootstrap"] + ["traded", "spreads"] * (args.conf_set or args.format == "json")
    known = [option for _, own, _ in _MODELS.values() for option in own]
    for option in _given(args, [*known, *_FIT_OPTIONS, "bootstrap"]):
        if option not in allowed:
            way_out = " without --conf-set" if option in ("traded", "spreads") else ""
            raise ValueError(f"{_flag(option)} does not apply to --model {name}{way_out}.")
    if args.kappa is not None and args.cov_type not in ("elliptical", *TRUE_MODEL):
        raise ValueError("--kappa belongs to --cov-type elliptical, shanken, jw or correct.")
    data = load_data(args)
    subset = slice(args.start, args.end) if args.start or args.end else None
    return {
        f"M{number}": model.from_formula(text, data, subset, **_given(args, options)).fit(
            **_given(args, fit_options)
        )
        for number, text in enumerate(args.formulas, start=1)
    }


def _conf_set(fit: Any, args: argparse.Namespace) -> Any:
    return fit.conf_set(alpha=args.alpha, traded=args.traded, spreads=args.spreads)


def _report(fits: dict[str, Any], pairs: ComparisonTable | None, args: argparse.Namespace) -> str:
    tests: dict[str, Any] = {
        name: fit.spec_test(bootstrap=args.bootstrap, seed=args.seed) if args.bootstrap else None
        for name, fit in fits.items()
    }
    if args.format == "json":
        records = [
            describe_fit(fit, args.alpha, partial(_conf_set, fit, args), tests[name])
            for name, fit in fits.items()
        ]
        return as_json(records, pairs.tests if pairs else {}, args.alpha)
    blocks = []
    for name, fit in fits.items():
        # For a paper, several models are a table, without their separate reports.
        blocks += [fit.summary(args.alpha)] if args.format == "text" or len(fits) == 1 else []
        blocks += [tests[name].summary()] if args.bootstrap else []
        blocks += [_conf_set(fit, args).summary()] if args.conf_set else []
        blocks += [fit.conf_set("fieller", args.alpha).summary()] if args.fieller else []
    if len(fits) > 1 or args.stars or args.scale != 1:
        legend = [f"{name}: {fit.model.formula}" for name, fit in fits.items()]
        models = table(fits, scale=args.scale, stars=args.stars, title="Estimates")
        blocks.append(replace(models, notes=[*legend, *models.notes]))
    if pairs is not None:
        lone = len(pairs.tests) == 1 and args.format == "text"
        blocks.append(
            replace(pairs.tests["M1", "M2"], alpha=args.alpha).summary() if lone else pairs
        )
    return "\n\n".join(getattr(block, f"as_{args.format}")() for block in blocks)


def _plot(fits: dict[str, Any], pairs: ComparisonTable | None, path: str, alpha: float) -> None:
    axes = require("matplotlib.figure", "--plot", "plot").Figure(layout="constrained").subplots()
    first = fits["M1"]
    if pairs is not None:
        pairs.plot(alpha=alpha, ax=axes)
    elif hasattr(first, "plot_pricing"):
        first.plot_pricing(ax=axes)
    else:
        first.conf_set().plot(ax=axes)
    axes.figure.savefig(path, dpi=200)


def _run(args: argparse.Namespace) -> None:
    check_alpha(args.alpha)
    fits, pairs = _fit_all(args), None
    if len(fits) > 1 and args.model != "apt":
        options = {name: getattr(args, name) for name in ("test", "bootstrap", "seed")}
        pairs = compare_models(fits, args.method, **options)
    report = _report(fits, pairs, args)
    if args.plot:
        _plot(fits, pairs, args.plot, args.alpha)
    if args.format == "text" and not args.fieller and 'method="fieller"' in report:
        report += "\n\nOn the command line, --fieller prints the Fieller sets of such a model."
    print(report, flush=True)


def _with_flags(message: str, args: argparse.Namespace) -> str:
    """Messages name Python options; say what the command calls them."""
    flags = [_flag(name) for name in dict.fromkeys(re.findall(r"(\w+)=", message)) if name in args]
    flags += ["--start and --end"] * ("subset" in message)
    if "fi.align" in message:
        flags = ["--compound"]
    return message + f" (On the command line: {', '.join(flags)}.)" * bool(flags)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on ``argv``, and return its exit status."""
    args = build_parser().parse_intermixed_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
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
