"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import io
import os
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from ...errors import listing

MAX_UNPACKED_BYTES = 500_000_000

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "mac_roman"]
_CODE_PAGES += ["cp850", "cp932", "gb18030", "big5", "cp949"]
# Accents stand alone or in pairs; longer runs are another script read in the wrong code page.
_WESTERN = re.compile("[àáâãäåçèéêëíîïñóôõöøùúûüßÀÁÄÅÇÉÑÓÖØÜ€£°©®§\xa0\u2013\u2014\u2019“”]{1,2}")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF",
    b"PAR1": "a Parquet file",
    b"<stata_dta>": "a Stata file",
}


def load(path: str | os.PathLike[str]) -> tuple[bytes, bool]:
    """Return the content of a file, or of the one file in a zip, and whether it is a workbook."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file; got a {type(path).__name__}.")
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://|(https?|ftp):[/\\]", str(path)):
        raise ValueError("This is a URL, and nothing is downloaded. Save the file; pass its path.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise ValueError("This is a folder. Pass the path of a file in it.")
    content = file.read_bytes()
    for _ in range(2):  # a workbook is a zip, and may come inside one
        if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            break
        member = _unpack(content)
        if member is None:
            return content, True
        content = member
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise ValueError(f"This is {kind}. Save the table as csv, txt or xlsx.")
    return content, False


def _unpack(content: bytes) -> bytes | None:
    """Return the only file of an archive, or None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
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
            if "[Content_Types].xml" in archive.namelist():
                return None
            files = [
                entry
                for entry in entries
                if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
            ]
            if len(files) != 1:
                names = f" ({listing(entry.filename for entry in files)})" if files else ""
                raise ValueError(
                    f"The archive holds {len(files)} files{names}. Unpack it and pass the csv, "
                    "txt or xlsx file that you want."
                )
            with archive.open(files[0]) as member:
                return member.read(files[0].file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(
            f"The archive is damaged or encrypted ({error}). Download or save it again."
        ) from None


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text, and its code page if that was no more than a guess."""
    guess = None
    encoding = encoding or _evident_encoding(content)
    if encoding is None:
        encoding = guess = _guess_code_page(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not known; try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        raise ValueError(
            f"The file is not valid {encoding} ({error}). Save it as UTF-8, or name its "
            "encoding with read_table's encoding=."
        ) from None
    if "\0" in text:
        raise ValueError("This is not a text file. Save the table as csv, txt or xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a"), guess


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) / 4:  # every other byte of a UTF-16 digit is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        foreign = re.findall(rb"[\x80-\xff]+", content)
        western = all(_WESTERN.fullmatch(run.decode("cp1252", "replace")) for run in set(foreign))
        return "cp1252" if western else None
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # Rows of digits would drown the few words that tell code pages apart.
    words = b"\n".join(line for line in content.splitlines() if not line.isascii())
    best = from_bytes(
        words[:20_000].rpartition(b"\n")[0] if len(words) > 20_000 else words,
        cp_isolation=_CODE_PAGES,
    ).best()
    return best.encoding if best else "latin-1"
