"""From bytes to text."""

from __future__ import annotations

import codecs
import re

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"]
_EAST_ASIAN_CODE_PAGES = ["cp932", "gb18030", "big5", "cp949"]
_CODE_PAGES = [*_WINDOWS_CODE_PAGES, "mac_roman", "cp850", *_EAST_ASIAN_CODE_PAGES]
# Accents stand alone or in pairs; longer runs are another script read in the wrong code page.
_WESTERN = re.compile("[àáâãäåçèéêëíîïñóôõöøùúûüßÀÁÄÅÇÉÑÓÖØÜ€£°©®§\xa0\u2013\u2014\u2019“”]{1,2}")

# Every other byte of digits in UTF-16 is zero, and other text has no zeros. This is halfway.
_UTF16_ZERO_SHARE = 0.25
# Samples, so that the time of a guess does not grow with the file.
_UTF16_SAMPLE_BYTES = 4096
_CODE_PAGE_SAMPLE_BYTES = 20_000


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and its code page if that was no more than a guess."""
    guessed_encoding = None
    if not encoding:
        encoding, is_guess = find_encoding(data)
        if is_guess:
            guessed_encoding = encoding
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not known; try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        raise ValueError(
            f"The file is not valid {encoding} ({error}). Save it as UTF-8, or name its "
            "encoding with read_table's encoding=."
        ) from None
    if "\0" in text:
        raise ValueError("This is not a text file. Save the table as csv, txt or xlsx.")
    # These are the byte-order mark, and the end-of-file mark of DOS.
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed_encoding


def find_encoding(data: bytes) -> tuple[str, bool]:
    """Return the encoding, and whether it is no more than a guess."""
    if encoding := _evident_encoding(data):
        return encoding, False
    return _guess_code_page(data), True


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding if the bytes leave no real doubt about it."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_UTF16_SAMPLE_BYTES]
    if head.count(0) > _UTF16_ZERO_SHARE * len(head):
        zeros_come_second = head[1::2].count(0) > head[::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        non_ascii_runs = set(re.findall(rb"[\x80-\xff]+", data))
        if all(_WESTERN.fullmatch(run.decode("cp1252", "replace")) for run in non_ascii_runs):
            return "cp1252"
        return None
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Rows of digits would drown the few words that tell code pages apart.
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    if len(sample) > _CODE_PAGE_SAMPLE_BYTES:
        sample = sample[:_CODE_PAGE_SAMPLE_BYTES].rpartition(b"\n")[0]
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
