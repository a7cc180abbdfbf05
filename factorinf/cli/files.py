"""The command's data: files of either kind, or the built-in data."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import datasets
from ..aliases import Labelled
from ..data.dates.calendar import describe_kind, describe_span, merge_calendars
from ..data.files import is_french, read_french, read_table
from ..data.files.other_tables.options import place_of
from ..data.formulas.patterns import Columns
from ..data.formulas.syntax import REST, parse
from ..data.inputs.compound import compound
from ..data.inputs.traits import one_per_asset
from ..data.inputs.twins import are_twins
from ..errors import FactorinfWarning, check_choice, listing, refuse_unknown
from ..models.shared.command import number_or_text
from .arguments import as_flag, model_flags

_PLAIN = ["percent", "date", "freq", "dayfirst", "sheet", "decimal", "na_values", "encoding", "tz"]
_LONG = ["entity", "value"]
_LIBRARY = "french:"


def say(message: str) -> None:
    print(f"factorinf: {message}", file=sys.stderr)


def _parsed(name: str, value: str | bool | list[str]) -> Any:  # noqa: ANN401
    """An option's text as the value that the readers take."""
    if name == "na_values":
        return [
            number_or_text(code) for code in (value if isinstance(value, list) else [str(value)])
        ]
    if not isinstance(value, str):
        return value
    if name == "entity":
        return value.split(",")
    if name in ("percent", "dayfirst"):
        return check_choice(name, value.lower(), ("true", "false")) == "true"
    return int(value) if name in ("table", "sheet", "member") and value.isdigit() else value


def _own_options(path: str, args: argparse.Namespace) -> dict[str, str]:
    """The options that are for one file: those of --set, and those that describe the returns."""
    flags = {name: getattr(args, name) for name in ("member", *_LONG) if path in args.returns}
    own = {name: value for name, value in flags.items() if value is not None}
    for target, setting in args.set:
        name, _, value = setting.partition("=")
        if target == path:
            own[name.replace("-", "_")] = value
    return own


def _is_french(path: str, args: argparse.Namespace) -> bool:
    member = _own_options(path, args).get("member")
    return path.startswith(_LIBRARY) or is_french(path, member and _parsed("member", member))


def _read_plain(path: str, own: Mapping[str, str | None], args: argparse.Namespace) -> pd.DataFrame:
    options = {**{name: getattr(args, name) for name in _PLAIN}, **own}
    return read_table(path, **{k: _parsed(k, v) for k, v in options.items() if v is not None})


def asset_columns(args: argparse.Namespace, option: str) -> Labelled:
    """The columns of the long returns file that a flag names, with a row for each asset."""
    own = _own_options(args.returns[0], args) if len(args.returns) == 1 else {}
    if "entity" not in own:
        raise ValueError(
            f"{as_flag(option)} names a column of one long --returns file, with --entity."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FactorinfWarning)  # about columns that are not used
        table = _read_plain(args.returns[0], {**own, "value": None, "percent": "false"}, args)
    named = vars(args)[option]
    columns = [
        table.columns[place_of(name, list(table), option)] for name in np.ravel(named).tolist()
    ]
    return one_per_asset(table[columns], table.index.get_level_values(0), option).rename(index=str)


def _read(path: str, table: str | None, args: argparse.Namespace) -> pd.DataFrame:
    own = _own_options(path, args)
    if _is_french(path, args):
        fetched = path.startswith(_LIBRARY)
        refuse_unknown(
            own, ["table"] + ["member"] * (not fetched), f"{path}, a file from French's library,"
        )
        options = {k: _parsed(k, v) for k, v in {"table": table or "0", **own}.items()}
        if fetched:
            frame = datasets.fetch_french(
                path.removeprefix(_LIBRARY), refresh=args.refresh, **options
            )
        else:
            frame = read_french(path, **options)
        kind = "French library table" + f" {frame.attrs['title']!r}" * bool(frame.attrs["title"])
        kind += f", vintage {frame.attrs.get('vintage')}" * fetched
    else:
        refuse_unknown(own, [*_PLAIN, *_LONG, "member"], f"{path}, a plain table,")
        if "entity" in own and "value" not in own:
            raise ValueError(
                f"{path} is read as a long table: name its column of returns with value=."
            )
        frame = _read_plain(path, own, args)
        frame, kind = frame.rename(columns=str), "long table" if "entity" in own else "plain table"
    say(
        f"{path}: {kind}; {frame.shape[1]} columns, {describe_kind(frame.index)}, "
        f"{describe_span(frame.index)}; units: {frame.attrs['units']}"
    )
    return frame


def _agree(first: pd.Series, second: pd.Series) -> bool:
    """Whether two files have the same series, but for rounding or vintage."""
    if describe_kind(first.index) != describe_kind(second.index):
        return False
    ours, theirs = pd.concat([first, second], axis=1).dropna().to_numpy().T
    if np.allclose(ours, theirs, rtol=0, atol=1e-12):
        return bool(len(ours))
    if len(ours) >= 12 and are_twins(ours, theirs):
        say(
            f"warning: the factor files differ slightly in {first.name!r}, by up to "
            f"{np.abs(ours - theirs).max():.2g}. The first file's is used wherever it has a value."
        )
        return True
    return False


def _factor_columns(frames: list[pd.DataFrame]) -> dict[str, Labelled]:
    """Columns by name. Where files disagree on one, each is left to be reached through its file."""
    columns: dict[str, Labelled] = {}
    disputed = set()
    for frame in frames:
        for name, column in frame.items():
            if name not in columns:
                columns[name] = column
            elif _agree(columns[name], column):
                columns[name] = columns[name].combine_first(column)
            else:
                disputed.add(name)
    for number, frame in enumerate(frames, start=1):
        if disputed & set(frame):
            columns[f"factors{number}"] = frame[[name for name in frame if name in disputed]]
    return {name: value for name, value in columns.items() if name not in disputed}


def _assets(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The returns files side by side; a name that several have gets its file's number."""
    merge_calendars({f"returns file {i + 1}": frame.index for i, frame in enumerate(frames)})
    names = pd.Index([name for frame in frames for name in frame])
    shared = set(names[names.duplicated()])
    renamed = [
        frame.rename(columns={name: f"{name} ({number})" for name in shared})
        for number, frame in enumerate(frames, start=1)
    ]
    return pd.concat(renamed, axis=1).sort_index()


def load_data(args: argparse.Namespace) -> dict[str, Labelled]:
    """The variables that the formulas can use, each on its own dates, so that lags see them all."""
    unread = [path for path, _ in args.set if path not in args.returns + args.factors]
    if unread:
        raise ValueError(
            f"--set names {listing(unread)}, which is not a --returns or --factors file."
        )
    if args.table is not None and not any(_is_french(path, args) for path in args.returns):
        raise ValueError("--table chooses a table of a --returns file from French's library.")
    if args.data and args.returns:
        raise ValueError("--data chooses the built-in returns, which --returns replaces.")
    for text in args.formulas:
        parse(text)  # a fault in one is found before any file is read
    returns = [_read(path, args.table, args) for path in args.returns]
    data = _factor_columns([_read(path, args.factors_table, args) for path in args.factors])
    known = Columns(lambda: [*data, *(name for frame in returns for name in frame)])
    parsed = [parse(text, known if returns else None) for text in args.formulas]
    named = {vars(args)[name] for name, flag in model_flags().items() if flag.names_data}
    used = {name for own in parsed for name in own.left_names + own.right_names} | named
    if returns:
        assets = _assets(returns)
        on_right = {name for own in parsed for name in own.right_names} | named
        # In a file that holds everything, the columns that a formula names are not its assets.
        whole = used & {"returns", REST}
        others = [
            name for name in assets if name not in data and name in (used if whole else on_right)
        ]
        data |= {name: assets[name] for name in others}
        data["returns"] = assets.drop(columns=others)
        if others and whole:
            say(f"the assets are the other columns: {listing(data['returns'], 40)}")
    else:
        frame = datasets.load_quarterly() if args.data == "quarterly" else datasets.load_french()
        if args.factors:
            say("no --returns file: using the built-in excess returns, in decimals")
        data = {name: frame[name] for name in frame.columns.unique(0)} | data
    if args.compound:
        data = {
            k: compound(v, args.compound, k) for k, v in data.items() if k in used | {"returns"}
        }
        say(f"compounded as returns, unless already at that frequency: {listing(data, 20)}")
    if REST in used and args.returns:
        # "." then means the returns files, not the unused columns of the factor files.
        data = {name: value for name, value in data.items() if name in used | {"returns"}}
    return data
