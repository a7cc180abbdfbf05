"""Files of French's library, downloaded once into a cache. Nothing else uses the network."""

from __future__ import annotations

import datetime
import os
import re
import tempfile
import time
import warnings
from pathlib import Path

from ....errors import FactorinfWarning, warn
from ....limits import MAX_UNPACKED_BYTES
from ..formats.data_file import head_of, open_grid
from ..formats.loading import load
from .stacked_tables import split_tables

LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/"
_SILENCE, _DEADLINE = 30, 600  # seconds without a byte, and for the whole file


class DownloadError(OSError, ValueError):
    """A file that could not be fetched, whether the network or the name is at fault."""


def cached_file(
    name: str, cache: str | os.PathLike[str] | None, refresh: bool, base_url: str | None
) -> tuple[Path, str | None]:
    """The path of ``NAME_CSV.zip`` in the cache, fetched if need be, and the vintage it states."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name, re.ASCII):
        raise ValueError(
            "name must be that of a file in the library, such as '25_Portfolios_5x5'; got "
            f"{name!r}."
        )
    if cache is None:
        from platformdirs import user_cache_dir

        cache = os.environ.get("FACTORINF_CACHE") or user_cache_dir("factorinf", appauthor=False)
    stem = re.sub(r"(_CSV)?(\.zip|\.csv)?$", "", name, flags=re.IGNORECASE)
    path = Path(cache).expanduser() / f"{stem}_CSV.zip"
    fault, vintage = _inspect(path) if path.exists() else ("absent", None)
    if fault or refresh:
        base = base_url or os.environ.get("FACTORINF_FRENCH_URL") or f"{LIBRARY}ftp"
        try:
            vintage = _download(f"{base.rstrip('/')}/{path.name}", path)
        except DownloadError as error:
            if fault:
                raise DownloadError(
                    f"{error} Or download the file by other means, and save it as {path} or pass "
                    "it to fi.read_french."
                ) from None
            warn(f"{error} The copy of {downloaded(path)} in the cache is used instead.")
    return path, vintage


def downloaded(path: Path) -> str:
    return datetime.date.fromtimestamp(path.stat().st_mtime).isoformat()


def _inspect(path: Path) -> tuple[str | None, str | None]:
    """Why a file is not a whole zip of French's tables; or else the month of its database."""
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return "it is not a zip, but perhaps an error page", None
        head = head_of(load(path))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FactorinfWarning)  # they come when it is read
            split_tables(open_grid(head, path))
    except ValueError as error:
        return str(error).rstrip("."), None
    found = re.search(rb"using the (\d{4})(\d\d) \w+ database", head.data[:2000], re.I)
    return None, f"{found[1].decode()}-{found[2].decode()}" if found else None


def _download(url: str, path: Path) -> str | None:
    """Write beside the cached file and then rename, so that no reader sees part of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        part = Path(folder) / path.name
        _stream(url, part)
        fault, vintage = _inspect(part)
        if fault:
            raise DownloadError(f"What {url} sent was not kept: {fault}. Try again later.")
        part.replace(path)
    return vintage


def _stream(url: str, path: Path) -> None:
    import requests

    deadline = time.monotonic() + _DEADLINE
    try:
        with requests.get(url, stream=True, timeout=_SILENCE) as response, path.open("wb") as file:
            if response.status_code == 404:
                raise DownloadError(
                    f"There is no {url}. The name is that of the csv link at "
                    f"{LIBRARY}data_library.html, without _CSV.zip, and case counts."
                )
            response.raise_for_status()
            for chunk in response.iter_content(1 << 13):
                file.write(chunk)
                if file.tell() > MAX_UNPACKED_BYTES or time.monotonic() > deadline:
                    raise DownloadError(
                        f"{url} sent over {MAX_UNPACKED_BYTES / 1e6:.0f} MB, or took over "
                        f"{_DEADLINE} s."
                    )
    except requests.RequestException as error:
        reason = error if isinstance(error, requests.HTTPError) else type(error).__name__
        raise DownloadError(
            f"Could not download {url} ({reason}). Check the connection and try again."
        ) from None
