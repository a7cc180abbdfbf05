"""From bytes to text."""

from __future__ import annotations

import codecs
import re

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


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text, and its code page if that was no more than a guess."""
    encoding, guess = (encoding, None) if encoding else encoding_of(content)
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


def encoding_of(content: bytes) -> tuple[str, str | None]:
    """The encoding, and the same again if it is no more than a guess."""
    evident = _evident_encoding(content)
    guess = None if evident else _guess_code_page(content)
    return str(evident or guess), guess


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
