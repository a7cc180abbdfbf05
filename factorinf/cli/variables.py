"""The variables of the command's formulas: from its files, or from the built-in data."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .. import datasets
from ..aliases import Labelled
from ..data.dates.calendar import describe_kind, merge_calendars
from ..data.files.other_tables.options import column_position
from ..data.formulas.patterns import Columns
from ..data.formulas.syntax import REST, parse
from ..data.inputs.characteristics import one_per_asset
from ..data.inputs.compound import compound
from ..data.inputs.twins import are_twins
from ..errors import listing
from .arguments import as_flag, model_flags
from .reading import InputFile, say

# Two files' values that are this close differ only by floating-point error.
_EQUAL_TOLERANCE = 1e-12
# With fewer dates in common, two different series could look alike by chance.
_MIN_DATES_FOR_TWINS = 12


def input_files(args: argparse.Namespace) -> dict[str, InputFile]:
    """Return the --returns and --factors files by path, after checking the flags about them."""
    files = {path: InputFile(path, args) for path in args.returns + args.factors}
    _check_arguments(args, files)
    return files


def has_one_long_file(args: argparse.Namespace, files: Mapping[str, InputFile]) -> bool:
    return len(args.returns) == 1 and files[args.returns[0]].is_long


def load_long_table(args: argparse.Namespace, files: Mapping[str, InputFile]) -> pd.DataFrame:
    """Return the long returns file, with the factors that the formulas use joined on by date."""
    if args.compound:
        raise ValueError(
            "--compound does not apply to a long file whose columns need not all be returns. "
            "Compound the file first."
        )
    table = files[args.returns[0]].read_long()
    frames = [files[path].read(args.factors_table) for path in args.factors]
    factors = _merge_factor_files(frames)
    _, used = _names_used(Columns(lambda: [*table, *factors]), args)
    dates = table.index.get_level_values(1)
    joined = {}
    for name in sorted(used.intersection(factors)):
        factor = factors[name]
        if factor.ndim > 1:
            raise ValueError(
                f"{name} cannot be joined to a long file. Pass only one of the --factors files "
                "that disagree, and use its columns by name."
            )
        if name in table:
            raise ValueError(
                f"{name!r} is in both the --returns file and a --factors file. Rename one of them."
            )
        # This refuses files whose dates cannot be matched.
        merge_calendars({"the returns file": dates.unique().sort_values(), name: factor.index})
        joined[name] = factor.reindex(dates).to_numpy()
    return table.assign(**joined)


def load_data(
    args: argparse.Namespace, files: Mapping[str, InputFile], by_asset_flags: Sequence[str]
) -> tuple[dict[str, Labelled], dict[str, Labelled]]:
    """Return the variables that the formulas can use, and the values of ``by_asset_flags``.

    Each variable keeps its own dates, so that lags see them all. A flag such as --groups names
    columns of the long returns file; its value is a table of them with a row for each asset.
    """
    returns = [files[path].read(args.table) for path in args.returns]
    factors = [files[path].read(args.factors_table) for path in args.factors]
    data = _formula_variables(returns, factors, args)
    by_asset = {flag: _asset_columns(flag, files, args) for flag in by_asset_flags}
    return data, by_asset


def _check_arguments(args: argparse.Namespace, files: Mapping[str, InputFile]) -> None:
    if unread := [path for path, _ in args.set if path not in files]:
        raise ValueError(
            f"--set names {listing(unread)}, which is not a --returns or --factors file."
        )
    if args.table is not None and not any(files[path].is_french for path in args.returns):
        raise ValueError("--table chooses a table of a --returns file from French's library.")
    if args.data and args.returns:
        raise ValueError("--data chooses the built-in returns, which --returns replaces.")
    for formula in args.formulas:
        parse(formula)  # a fault in one is found before any table is read


def _formula_variables(
    returns: list[pd.DataFrame], factors: list[pd.DataFrame], args: argparse.Namespace
) -> dict[str, Labelled]:
    data = _merge_factor_files(factors)
    columns = None
    if returns:
        column_names = [*data, *(name for frame in returns for name in frame)]
        columns = Columns(lambda: column_names)
    regressors, used = _names_used(columns, args)

    if returns:
        data |= _split_returns(_merge_returns_files(returns), data, regressors, used)
    else:
        data = _built_in_data(args) | data

    needed = used | {"returns"}
    if args.compound:
        data = {
            name: compound(variable, args.compound, name)
            for name, variable in data.items()
            if name in needed
        }
        say(f"compounded as returns, unless already at that frequency: {listing(data, 20)}")
    if REST in used and returns:
        # "." then means the returns files, not the unused columns of the factor files.
        data = {name: variable for name, variable in data.items() if name in needed}
    return data


def _names_used(columns: Columns | None, args: argparse.Namespace) -> tuple[set[str], set[str]]:
    """Return the names on the formulas' right sides, and on either side.

    Both include those that a flag such as --rf gives.
    """
    formulas = [parse(text, columns) for text in args.formulas]
    in_flags = {getattr(args, name) for name, flag in model_flags().items() if flag.names_data}
    regressors = in_flags | {name for formula in formulas for name in formula.right_names}
    return regressors, regressors | {name for formula in formulas for name in formula.left_names}


def _split_returns(
    table: pd.DataFrame, factors: Mapping[str, Labelled], regressors: set[str], used: set[str]
) -> dict[str, Labelled]:
    """Return the block ``returns``, and as variables of their own the columns that are no assets.

    In a file that holds everything, the columns that a formula names are not its assets.
    """
    uses_whole_block = "returns" in used or REST in used
    named = used if uses_whole_block else regressors
    not_assets = [name for name in table if name not in factors and name in named]
    variables = {name: table[name] for name in not_assets}
    variables["returns"] = table.drop(columns=not_assets)
    if not_assets and uses_whole_block:
        say(f"the assets are the other columns: {listing(variables['returns'], 40)}")
    return variables


def _built_in_data(args: argparse.Namespace) -> dict[str, Labelled]:
    frame = datasets.load_quarterly() if args.data == "quarterly" else datasets.load_french()
    if args.factors:
        say("no --returns file: using the built-in excess returns, in decimals")
    return {name: frame[name] for name in frame.columns.unique(0)}


def _merge_returns_files(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the files side by side. A name that several of them have gets its file's number."""
    numbered = list(enumerate(frames, start=1))
    # This refuses files whose dates cannot be matched.
    merge_calendars({f"returns file {number}": frame.index for number, frame in numbered})
    names = pd.Index([name for frame in frames for name in frame])
    repeated = set(names[names.duplicated()])
    renamed = [
        frame.rename(columns={name: f"{name} ({number})" for name in repeated})
        for number, frame in numbered
    ]
    return pd.concat(renamed, axis=1).sort_index()


def _merge_factor_files(frames: list[pd.DataFrame]) -> dict[str, Labelled]:
    """Return the files' columns by name.

    Where files disagree on a column, each version is reached through its file, as ``factors1``,
    ``factors2`` and so on.
    """
    columns: dict[str, Labelled] = {}
    disputed = set()
    for frame in frames:
        for name, column in frame.items():
            if name not in columns:
                columns[name] = column
            elif _are_same_series(columns[name], column):
                columns[name] = columns[name].combine_first(column)
            else:
                disputed.add(name)
    for number, frame in enumerate(frames, start=1):
        if disputed_here := [name for name in frame if name in disputed]:
            columns[f"factors{number}"] = frame[disputed_here]
    return {name: column for name, column in columns.items() if name not in disputed}


def _are_same_series(first: pd.Series, second: pd.Series) -> bool:
    """Say whether two files have the same series, with a warning if rounding or vintage differ."""
    if describe_kind(first.index) != describe_kind(second.index):
        return False
    overlap = pd.concat([first, second], axis=1).dropna().to_numpy()
    if len(overlap) == 0:
        return False
    first_values, second_values = overlap.T
    if np.allclose(first_values, second_values, rtol=0, atol=_EQUAL_TOLERANCE):
        return True
    if len(overlap) < _MIN_DATES_FOR_TWINS or not are_twins(first_values, second_values):
        return False
    largest_gap = np.abs(first_values - second_values).max()
    say(
        f"warning: the factor files differ slightly in {first.name!r}, by up to "
        f"{largest_gap:.2g}. The first file's is used wherever it has a value."
    )
    return True


def _asset_columns(flag: str, files: Mapping[str, InputFile], args: argparse.Namespace) -> Labelled:
    """Return the columns of the long returns file that a flag names, with a row for each asset."""
    if not has_one_long_file(args, files):
        raise ValueError(
            f"{as_flag(flag)} names a column of one long --returns file, with --entity."
        )
    table = files[args.returns[0]].every_column
    value = getattr(args, flag)
    names = value if isinstance(value, list) else [value]
    columns = [table.columns[column_position(name, list(table), flag)] for name in names]
    entities = table.index.get_level_values(0)
    return one_per_asset(table[columns], entities, flag).rename(index=str)
