"""From a path to bytes, out of a zip if need be, and the format that they are in."""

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

Format = Literal["text", "xlsx", "xls", "Stata", "SAS", "Parquet", "MATLAB"]

# A signature is the bytes that every file of a format starts with.
_FORMAT_BY_SIGNATURE: dict[bytes, Format] = {
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "Parquet",
    b"<stata_dta>": "Stata",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    b"MATLAB 5.0 MAT": "MATLAB",
    b"MATLAB 7.3 MAT": "MATLAB",
}
# Old Stata and MATLAB files have no signature.
_FORMAT_BY_SUFFIX: dict[str, Format] = {".dta": "Stata", ".mat": "MATLAB"}
_UNREAD_FORMAT_BY_SIGNATURE = {
    (b"\x1f\x8b",): "a gzip archive",
    (b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "an archive other than a zip",
    (b"%PDF-",): "a PDF",
    (b"ARROW1\0", b"FEA1\0"): "a Feather (Arrow) file",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle",
    (b"\x89HDF",): "an HDF5 file",
    (b"$FL2", b"$FL3"): "an SPSS file",
    (b"HEADER RECORD***",): "a SAS transport file",
    (b"SQLite format 3",): "an SQLite database",
}
# R compresses its files in several ways, so only their names tell.
_R_SUFFIXES = (".rds", ".rda", ".rdata")
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://|(https?|ftp):[/\\]")
# A workbook is a zip, and may come inside one.
_MAX_ZIP_DEPTH = 2
# zipfile stops at a member's declared size only for these two methods.
_SAFE_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# A binary file's header, and text in UTF-16 or UTF-32, show a zero byte this early.
_SNIFFED_BYTES = 200
_MAX_LISTED_MEMBERS = 50


class Content(NamedTuple):
    data: bytes
    format: Format


def load(path: str | os.PathLike[str], member: int | str | None = None) -> Content:
    """Return the content of a file, or of one file in a zip."""
    _check_arguments(path, member)
    file = Path(path).expanduser()
    if file.is_dir():
        raise ValueError("This is a folder. Pass the path of a file in it.")
    data = file.read_bytes()
    name = file.name
    is_workbook = False
    for _ in range(_MAX_ZIP_DEPTH):
        if not data.startswith(_ZIP_SIGNATURES):
            break
        unpacked = _unpack(data, member)
        if unpacked is None:
            is_workbook = True
            break
        data, name = unpacked
        member = None  # it has been used
    if member is not None:
        raise ValueError(f"This is not a zip of several files. Leave out member={member!r}.")
    return Content(data, "xlsx" if is_workbook else _find_format(data, name))


def has_early_zero_byte(data: bytes) -> bool:
    """Say whether the data are binary, or text in UTF-16 or UTF-32."""
    return 0 in data[:_SNIFFED_BYTES]


def words_of(text: str) -> str:
    """Return a name or a title as lower-case words, without its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def has_words(text: str, words: str) -> bool:
    """Say whether each of ``words`` starts some word of ``text``, in any order."""
    searched = f" {words_of(text)}"
    return all(f" {word}" in searched for word in words.split())


def _check_arguments(path: object, member: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file; got a {type(path).__name__}.")
    if isinstance(member, bool) or not isinstance(member, str | numbers.Integral | None):
        raise ValueError(f"member must be a position or words of a file's name; got {member!r}.")
    if _URL.match(str(path)):
        raise ValueError("This is a URL, and nothing is downloaded. Save the file; pass its path.")


def _find_format(data: bytes, name: str) -> Format:
    suffix = Path(name).suffix.lower()
    if suffix in _R_SUFFIXES and has_early_zero_byte(data):
        raise ValueError("This is an R data file, which is not read. Save it in R with write.csv.")
    for signatures, description in _UNREAD_FORMAT_BY_SIGNATURE.items():
        if data.startswith(signatures):
            raise ValueError(f"This is {description}. Save the table as csv, txt, xlsx or Parquet.")
    for signature, file_format in _FORMAT_BY_SIGNATURE.items():
        if data.startswith(signature):
            return file_format
    if has_early_zero_byte(data):
        return _FORMAT_BY_SUFFIX.get(suffix, "text")
    return "text"


def _unpack(data: bytes, member: int | str | None) -> tuple[bytes, str] | None:
    """Return a file of an archive and its name, or None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" in archive.namelist():
                _check_unpacked_size(archive.infolist())
                return None
            entry = _choose_member(archive.infolist(), member)
            _check_unpacked_size([entry])
            with archive.open(entry) as file:
                return file.read(entry.file_size + 1), entry.filename
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(
            f"The archive is damaged or encrypted ({error}). Download or save it again."
        ) from None


def _check_unpacked_size(entries: list[zipfile.ZipInfo]) -> None:
    size = sum(entry.file_size for entry in entries)
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"The archive unpacks to {size / 1e6:,.0f} MB, above the limit of "
            f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. If you trust it, unpack it (or save "
            "the sheet as csv) and pass that file."
        )
    if any(entry.compress_type not in _SAFE_COMPRESSIONS for entry in entries):
        raise ValueError("The archive uses an unusual compression. Unpack it first.")


def _choose_member(entries: list[zipfile.ZipInfo], member: int | str | None) -> zipfile.ZipInfo:
    """Return the one file that ``member`` names. Folders and hidden files do not count."""
    files = [
        entry
        for entry in entries
        if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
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
        matches = _members_named(member, files)
    elif -len(files) <= member < len(files):
        matches = [files[member]]
    else:
        matches = []
    if len(matches) == 1:
        return matches[0]
    fault = "fits more than one file" if matches else "fits no file"
    listed = set(matches or files)
    lines = [f"\n  {i}: {entry.filename}" for i, entry in enumerate(files) if entry in listed]
    menu = "".join(lines[:_MAX_LISTED_MEMBERS])
    raise ValueError(f"member={member!r} {fault}. Pass a position or other words:{menu}")


def _members_named(member: str, files: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    """Return the files with exactly this name or, failing that, with its words in their path."""
    wanted = words_of(member)
    if not wanted:
        return []

    def is_exact(entry: zipfile.ZipInfo) -> bool:
        path = PurePosixPath(entry.filename)
        return wanted in (words_of(str(path)), words_of(path.name), words_of(path.stem))

    if exact_matches := [entry for entry in files if is_exact(entry)]:
        return exact_matches
    return [entry for entry in files if has_words(entry.filename, wanted)]
