"""From a path to bytes, and what kind of file they are."""

from __future__ import annotations

import io
import numbers
import os
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

from ....errors import listing
from ....limits import MAX_UNPACKED_BYTES

Kind = Literal["text", "xlsx", "xls", "Stata", "SAS", "Parquet", "MATLAB"]
_KINDS: dict[bytes, Kind] = {
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "Parquet",
    b"<stata_dta>": "Stata",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    b"MATLAB 5.0 MAT": "MATLAB",
    b"MATLAB 7.3 MAT": "MATLAB",
}
# Old Stata and MATLAB files start with nothing of their own.
_BY_SUFFIX: dict[str, Kind] = {".dta": "Stata", ".mat": "MATLAB"}
_OTHER_FORMATS = {b"\x1f\x8b": "a gzip archive", b"%PDF-": "a PDF"}


class Content(NamedTuple):
    data: bytes
    kind: Kind


def load(path: str | os.PathLike[str], member: int | str | None = None) -> Content:
    """Return the content of a file, or of one file in a zip."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file; got a {type(path).__name__}.")
    if isinstance(member, bool) or not isinstance(member, str | numbers.Integral | None):
        raise ValueError(f"member must be a position or words of a file's name; got {member!r}.")
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://|(https?|ftp):[/\\]", str(path)):
        raise ValueError("This is a URL, and nothing is downloaded. Save the file; pass its path.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise ValueError("This is a folder. Pass the path of a file in it.")
    data, name, is_workbook = file.read_bytes(), file.name, False
    for _ in range(2):  # a workbook is a zip, and may come inside one
        if is_workbook or not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            break
        inner = _unpack(data, member)
        is_workbook = inner is None
        if inner is not None:
            (data, name), member = inner, None
    if member is not None:
        raise ValueError(f"This is not a zip of several files. Leave out member={member!r}.")
    return Content(data, "xlsx" if is_workbook else _kind(data, name))


def _kind(data: bytes, name: str) -> Kind:
    for start, words in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ValueError(f"This is {words}. Save the table as csv, txt or xlsx.")
    unmarked = _BY_SUFFIX.get(Path(name).suffix.lower(), "text") if 0 in data[:200] else "text"
    return next((kind for start, kind in _KINDS.items() if data.startswith(start)), unmarked)


def _unpack(content: bytes, member: int | str | None) -> tuple[bytes, str] | None:
    """Return a file of an archive and its name, or None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            is_workbook = "[Content_Types].xml" in archive.namelist()
            if not is_workbook:
                entries = [_choose(entries, member)]
            size = sum(entry.file_size for entry in entries)
            if size > MAX_UNPACKED_BYTES:
                raise ValueError(
                    f"The archive unpacks to {size / 1e6:,.0f} MB, above the limit of "
                    f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. If you trust it, unpack it (or save "
                    "the sheet as csv) and pass that file."
                )
            # zipfile stops at the declared size only for these two methods.
            if any(
                e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries
            ):
                raise ValueError("The archive uses an unusual compression. Unpack it first.")
            if is_workbook:
                return None
            with archive.open(entries[0]) as file:
                return file.read(size + 1), entries[0].filename
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(
            f"The archive is damaged or encrypted ({error}). Download or save it again."
        ) from None


def words_of(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _choose(entries: list[zipfile.ZipInfo], member: int | str | None) -> zipfile.ZipInfo:
    files = [
        e for e in entries if not e.is_dir() and not PurePosixPath(e.filename).name.startswith(".")
    ]
    if member is None:
        if len(files) == 1:
            return files[0]
        names = f" ({listing(entry.filename for entry in files)})" if files else ""
        raise ValueError(
            f"The archive holds {len(files)} files{names}. Choose one with member=, by its "
            "position from 0 or words of its name."
        )
    if isinstance(member, str):
        wanted = words_of(member)
        paths = [(entry, PurePosixPath(entry.filename)) for entry in files if wanted]
        matches = [
            entry
            for entry, path in paths
            if wanted in map(words_of, (str(path), path.name, path.stem))
        ] or [
            entry
            for entry, path in paths
            if all(f" {word}" in f" {words_of(str(path))}" for word in wanted.split())
        ]
    else:
        matches = [files[member]] if -len(files) <= member < len(files) else []
    if len(matches) == 1:
        return matches[0]
    shown = set(matches or files)
    menu = [f"\n  {i}: {entry.filename}" for i, entry in enumerate(files) if entry in shown]
    fault = "fits more than one file" if matches else "fits no file"
    raise ValueError(
        f"member={member!r} {fault}. Pass a position or other words:{''.join(menu[:50])}"
    )
