"""Run the command: fit, report, and turn every error into one message."""

from __future__ import annotations

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..aliases import ComparisonMethod, Data, SetMethod
from ..comparison import ComparisonTable, compare_models
from ..errors import UnavailableError, check_alpha
from ..inference.diagnosis import Diagnosis
from ..inference.estimate import TRUE_MODEL
from ..inference.interfaces import Fit, Record, estimate_of, record_of
from ..inference.lags import LAG_OPTIONS
from ..inference.sets.confidence import ConfidenceSet
from ..models.shared.diagnosis import WithDiagnosis
from ..optional import require
from ..report.captions import check_scale
from ..report.hypothesis import HypothesisTest
from ..report.summary import Summary
from ..report.table import Table
from ..tables.models import table
from ..writing import replacing
from .arguments import (
    TABLE_FLAGS,
    TRADED_FLAGS,
    as_flag,
    chosen_command,
    model_flags,
    parse_arguments,
    prints_summaries,
    prints_table,
)
from .hints import with_flags
from .jsonify import as_json, describe_fit
from .no_effect import no_effect_notes
from .reading import InputFile, say
from .variables import has_one_long_file, input_files, load_data, load_long_table

_FIT_FLAGS = ["cov_type", *LAG_OPTIONS, "kappa", "small_sample"]
# A report with these words sends its reader to the Fieller sets.
_FIELLER_ADVICE = r'"fieller"|Fieller\s+sets,\s+which'

_STATUS_ERROR = 1
_STATUS_INTERRUPTED = 130  # the shell's convention: 128 plus the number of SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on ``argv``, and return its exit status."""
    args = parse_arguments(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An ASCII console must not fail on the names in a user's files.
        sys.stdout.reconfigure(errors="backslashreplace")

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        say(f"warning: {with_flags(str(message), args)}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = show_warning
        try:
            _run(args)
        except BrokenPipeError:
            # The reader has gone, as after `| head`. Keep Python's last flush from failing too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            reason = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            say(f"error: {reason}")
            return _STATUS_ERROR
        except (ValueError, ImportError) as error:
            say(f"error: {with_flags(str(error), args)}")
            return _STATUS_ERROR
        except KeyboardInterrupt:
            return _STATUS_INTERRUPTED
    return 0


def _run(args: argparse.Namespace) -> None:
    check_alpha(args.alpha)
    check_scale(args.scale)
    _check_flags_apply(args)
    files = input_files(args)
    fits = _fit_all(args, files)
    first = next(iter(fits.values()))
    diagnoses = {name: _diagnosis(fit, args) for name, fit in fits.items()}
    comparisons = None
    if len(fits) > 1 and estimate_of(first) is not None:
        method: ComparisonMethod = args.method or "sequential"
        comparisons = compare_models(
            fits, method, test=args.test, bootstrap=args.bootstrap, seed=args.seed
        )
    records = {name: record_of(fit, args.alpha) for name, fit in fits.items()}
    first_record = next(iter(records.values()))
    report = _report(fits, records, diagnoses, comparisons, args)
    if args.plot:
        _save_plot(first_record, comparisons, args)
    offers_fieller = first_record.conf_set is not None and re.search(_FIELLER_ADVICE, report)
    if args.format == "text" and not args.fieller and offers_fieller:
        report += "\n\nOn the command line, --fieller prints the Fieller sets of such a model."
    for note in no_effect_notes(args, files, first_record, comparisons):
        say(f"warning: {note}")
    print(report, flush=True)


def _passed(args: argparse.Namespace, names: Iterable[str]) -> dict[str, object]:
    """Return the values of those of the named flags that the user passed."""
    return {name: getattr(args, name) for name in names if getattr(args, name) not in (None, [])}


def _does_not_apply(option: str, args: argparse.Namespace) -> ValueError:
    model = chosen_command(args).name
    condition = " without --conf-set or --diagnose" if option in TRADED_FLAGS else ""
    return ValueError(f"{as_flag(option)} does not apply to --model {model}{condition}.")


def _fit_all(args: argparse.Namespace, files: Mapping[str, InputFile]) -> dict[str, Fit]:
    """Return the fit of each formula, under its model's name."""
    command = chosen_command(args)
    flags_of_model = [flag.name for flag in command.flags if not flag.of_fit]
    flags_of_fit = [*command.fit_options, *(flag.name for flag in command.flags if flag.of_fit)]
    names = _model_names(args)
    subset = slice(args.start, args.end) if args.start or args.end else None

    model_options = _passed(args, flags_of_model)
    data: Data
    if command.takes_long_table and has_one_long_file(args, files):
        data = load_long_table(args, files)
    else:
        by_asset_flags = [name for name in model_options if model_flags()[name].by_asset]
        data, by_asset_options = load_data(args, files, by_asset_flags)
        model_options |= by_asset_options
    if command.seeded:
        model_options["seed"] = args.seed
    option_of_flag = {flag.name: flag.option for flag in command.flags if flag.option}
    fit_options = {
        option_of_flag.get(name, name): value for name, value in _passed(args, flags_of_fit).items()
    }
    return {
        name: command.from_formula(formula, data, subset, **model_options).fit(**fit_options)
        for name, formula in zip(names, args.formulas)
    }


def _check_flags_apply(args: argparse.Namespace) -> None:
    """Refuse an option that the chosen model does not have."""
    command = chosen_command(args)
    allowed = [*command.fit_options, *(flag.name for flag in command.flags)]
    if args.conf_set or args.diagnose or args.format == "json":  # JSON always has the sets
        allowed += TRADED_FLAGS
    for option in _passed(args, [*model_flags(), *_FIT_FLAGS]):
        if option not in allowed:
            raise _does_not_apply(option, args)
    if args.kappa is not None and args.cov_type not in ("elliptical", *TRUE_MODEL):
        raise ValueError("--kappa belongs to --cov-type elliptical, shanken, jw or correct.")


def _diagnosis(fit: Fit, args: argparse.Namespace) -> Diagnosis | None:
    """Return the fit's diagnosis, if that was asked for."""
    if not args.diagnose:
        return None
    if not isinstance(fit, WithDiagnosis):
        raise ValueError(
            f"--diagnose does not apply to --model {chosen_command(args).name}: its checks are "
            "made for two-pass regressions and SDFs. Use --model twopass or sdf."
        )
    return fit.diagnose(alpha=args.alpha, traded=[*args.traded, *args.spreads] or None)


def _model_names(args: argparse.Namespace) -> list[str]:
    count = len(args.formulas)
    if not args.name:
        return [f"M{number}" for number in range(1, count + 1)]
    if len(args.name) != count or len(set(args.name)) != count:
        raise ValueError(f"Give --name once for each of the {count} formulas, all different.")
    return list(args.name)


def _confidence_set(record: Record, method: SetMethod, args: argparse.Namespace) -> ConfidenceSet:
    if record.conf_set is None:
        raise UnavailableError(f"--model {chosen_command(args).name} has no confidence sets.")
    if method == "fieller":
        return record.conf_set(method, args.alpha)
    return record.conf_set(method, args.alpha, traded=args.traded, spreads=args.spreads)


def _bootstrap_test(record: Record, args: argparse.Namespace) -> HypothesisTest | None:
    """Return the model's bootstrapped specification test, if replications were asked for."""
    if args.bootstrap is None:
        return None
    if record.bootstrap is None:
        raise _does_not_apply("bootstrap", args)
    if args.bootstrap == 0:
        return None
    return record.bootstrap(args.bootstrap, args.seed)


def _report(
    fits: dict[str, Fit],
    records: Mapping[str, Record],
    diagnoses: Mapping[str, Diagnosis | None],
    comparisons: ComparisonTable | None,
    args: argparse.Namespace,
) -> str:
    """Return all that the command prints, in the chosen format."""
    bootstrap_tests = {name: _bootstrap_test(record, args) for name, record in records.items()}
    if args.format == "json":
        entries = {}
        for name, record in records.items():
            conf_set = partial(_confidence_set, record, args=args)
            diagnosis = diagnoses[name]
            checks = None if diagnosis is None else diagnosis.to_frame()
            entries[name] = describe_fit(
                fits[name], record, args.alpha, conf_set, bootstrap_tests[name], checks
            )
        return as_json(entries, {} if comparisons is None else comparisons.tests, args.alpha)

    blocks: list[Summary | Table | Diagnosis] = []
    for (name, record), formula in zip(records.items(), args.formulas):
        blocks += _model_blocks(record, bootstrap_tests[name], args)
        diagnosis = diagnoses[name]
        if diagnosis is not None:
            if not prints_summaries(args):  # no summary above says which model this is
                blocks.append(Summary(f"{name}: {formula}", []))
            blocks.append(diagnosis)
    if prints_table(args):
        blocks.append(_table_of_models(fits, args))
    if comparisons is not None:
        blocks.append(_comparison_block(comparisons, args))
    return "\n\n".join(_formatted(block, args.format) for block in blocks)


def _formatted(block: Summary | Table | Diagnosis, style: str) -> str:
    """Return one block of the report in a format such as "latex"."""
    if style == "csv" and isinstance(block, Table):
        block = Summary("", [block])  # a table's own CSV leaves out its notes
    text: str = getattr(block, f"as_{style}")()
    return text.rstrip("\n")


def _model_blocks(
    record: Record, bootstrap_test: HypothesisTest | None, args: argparse.Namespace
) -> list[Summary]:
    """Return one model's own report, and any bootstrap test and confidence sets."""
    blocks = []
    if prints_summaries(args):
        scale_option = {} if args.scale == 1 else {"scale": args.scale}
        blocks.append(record.summary(**scale_option))
    if bootstrap_test is not None:
        blocks.append(bootstrap_test.summary())
    if args.conf_set:
        blocks.append(_confidence_set(record, "hotelling", args).summary(scale=args.scale))
    if args.fieller:
        blocks.append(_confidence_set(record, "fieller", args).summary(scale=args.scale))
    return blocks


def _table_of_models(fits: dict[str, Fit], args: argparse.Namespace) -> Table:
    """Return the models side by side, with their formulas at the head of the notes."""
    options: dict[str, Any] = {
        name: getattr(args, name) for name in TABLE_FLAGS if getattr(args, name) is not None
    }
    models = table(fits, scale=args.scale, stars=args.stars, **{"title": "Estimates", **options})
    legend = [f"{name}: {formula}" for name, formula in zip(fits, args.formulas)]
    return replace(models, notes=[*legend, *models.notes])


def _comparison_block(comparisons: ComparisonTable, args: argparse.Namespace) -> Summary | Table:
    """Return the full report for one pair of models in text, and otherwise the table of pairs."""
    if len(comparisons.tests) == 1 and args.format == "text":
        [comparison] = comparisons.tests.values()
        return replace(comparison, alpha=args.alpha).summary()
    return comparisons


def _save_plot(
    first: Record, comparisons: ComparisonTable | None, args: argparse.Namespace
) -> None:
    """Save the compared models' measures of fit, or else the first model's own plot."""
    axes = require("matplotlib.figure", "--plot", "plot").Figure(layout="constrained").subplots()
    if comparisons is not None:
        comparisons.plot(alpha=args.alpha, ax=axes)
    elif first.plot is not None:
        first.plot(axes, args.scale)
    else:
        raise _does_not_apply("plot", args)
    path = args.plot
    file_format = os.path.splitext(path)[1][1:]
    if not file_format:  # matplotlib's own rule, which the temporary name would defeat
        file_format = axes.figure.canvas.get_default_filetype()
        path = f"{path.rstrip('.')}.{file_format}"
    with replacing(path) as temporary:
        axes.figure.savefig(temporary, format=file_format, dpi=200)
