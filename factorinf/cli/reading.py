"""Read the files that the command names, each of them once, with the options meant for it."""

from __future__ import annotations

import argparse
import sys
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import datasets
from ..data.dates.calendar import describe_kind, describe_span
from ..data.files.formats.data_file import DataFile, open_file
from ..data.files.french.reader import is_french, read_french_file
from ..data.files.other_tables.options import Options, column_position
from ..data.files.other_tables.reader import SplitFile
from ..errors import check_choice, holding_warnings, refuse_unknown
from ..models.shared.command import number_or_text

_DOWNLOAD_PREFIX = "french:"
# These flags apply to every file that is not from French's library.
PLAIN_FILE_FLAGS = [
    "percent",
    "date",
    "freq",
    "dayfirst",
    "sheet",
    "decimal",
    "na_values",
    "encoding",
    "tz",
]
# These apply only to the --returns files. Other files get them through --set.
RETURNS_FILE_FLAGS = ["member", "entity", "value"]


def say(message: str) -> None:
    print(f"factorinf: {message}", file=sys.stderr)


class InputFile:
    """A --returns or --factors file. It is opened when it is first needed."""

    def __init__(self, path: str, args: argparse.Namespace) -> None:
        self._path = path
        self._args = args
        self._settings = _settings_for(path, args)
        self.is_download = path.startswith(_DOWNLOAD_PREFIX)
        self._split_file: SplitFile | None = None  # kept by read(), for every_column

    @property
    def is_long(self) -> bool:
        return "entity" in self._settings

    @cached_property
    def is_french(self) -> bool:
        return self.is_download or is_french(self._file)

    def read(self, table: str | None) -> pd.DataFrame:
        """Return the file's table, and say how it was read. ``table`` picks one of French's."""
        if self.is_french:
            frame = self._read_french(table)
            description = f"French library table {frame.attrs['title']!r}"
            if self.is_download:
                description += f", vintage {frame.attrs['vintage']}"
        elif self.is_long and "value" not in self._settings:
            raise ValueError(
                f"{self._path} is read as a long table: name its column of returns with value=."
            )
        else:
            self._split_file = self._split_plain_file()
            frame = self._split_file.table().rename(columns=str)
            description = "long table" if self.is_long else "plain table"
        description += f"; {frame.shape[1]} columns"
        self._say_read(description, frame.index, frame.attrs["units"])
        return frame

    def read_long(self) -> pd.DataFrame:
        """Return every column of a long file on an (entity, date) index, and say how it was read.

        The column that ``value`` names is read as for any other model, and is also ``returns``.
        """
        if "value" not in self._settings:
            table = self._split_plain_file().table().rename(columns=str)
            dates = table.index.unique(1).sort_values()
            self._say_read(f"long table; {len(table)} rows", dates, table.attrs["units"])
            return table
        wide = self.read(None)
        table = self.every_column.rename(columns=str)
        entities, dates = (table.index.get_level_values(level) for level in (0, 1))
        rows = wide.index.get_indexer(dates)
        columns = wide.columns.get_indexer(entities.map(str))
        returns = np.where((rows < 0) | (columns < 0), np.nan, wide.to_numpy()[rows, columns])
        value = table.columns[column_position(self._settings["value"], list(table), "value")]
        return table.assign(**{value: returns, "returns": returns})

    def _say_read(self, description: str, dates: pd.Index, units: str) -> None:
        say(
            f"{self._path}: {description}, {describe_kind(dates)}, {describe_span(dates)}; "
            f"units: {units}"
        )

    @cached_property
    def every_column(self) -> pd.DataFrame:
        """All the columns of a long file that has been read, on an (entity, date) index."""
        assert self._split_file is not None
        with holding_warnings():  # they would be about columns that are not used
            return self._split_file.every_column()

    @cached_property
    def _file(self) -> DataFile:
        member = self._settings.get("member")
        return open_file(self._path, None if member is None else _parse_option("member", member))

    def _read_french(self, table: str | None) -> pd.DataFrame:
        allowed = ["table"] if self.is_download else ["table", "member"]
        refuse_unknown(self._settings, allowed, f"{self._path}, a file from French's library,")
        choice = _parse_option("table", self._settings.get("table", table or "0"))
        if self.is_download:
            name = self._path.removeprefix(_DOWNLOAD_PREFIX)
            return datasets.fetch_french(name, choice, refresh=self._args.refresh)
        return read_french_file(self._file, choice)

    def _split_plain_file(self) -> SplitFile:
        allowed = [*PLAIN_FILE_FLAGS, "entity", "value", "member"]
        refuse_unknown(self._settings, allowed, f"{self._path}, a plain table,")
        texts = {name: getattr(self._args, name) for name in PLAIN_FILE_FLAGS} | self._settings
        texts.pop("member", None)  # it was used to open the file
        options = {
            name: _parse_option(name, text) for name, text in texts.items() if text is not None
        }
        return SplitFile(self._file, Options(**options))


def _settings_for(path: str, args: argparse.Namespace) -> dict[str, str]:
    """Return the options for one file alone: those that describe the returns, and its --set."""
    settings = {}
    if path in args.returns:
        flags = {name: getattr(args, name) for name in RETURNS_FILE_FLAGS}
        settings = {name: text for name, text in flags.items() if text is not None}
    for target, setting in args.set:
        if target == path:
            name, _, text = setting.partition("=")
            settings[name.replace("-", "_")] = text
    return settings


def _parse_option(name: str, text: str | bool | list[str]) -> Any:  # noqa: ANN401
    """Return an option from the command line as the value that the readers take."""
    if name == "na_values":
        codes = text if isinstance(text, list) else [str(text)]
        return [number_or_text(code) for code in codes]
    if not isinstance(text, str):  # argparse has already made a switch True or False
        return text
    if name == "entity":
        return text.split(",")
    if name in ("percent", "dayfirst"):
        return check_choice(name, text.lower(), ("true", "false")) == "true"
    if name in ("table", "sheet", "member") and text.isdigit():
        return int(text)
    return text
