"""Files of French's library, downloaded once into a cache. Nothing else uses the network."""

from __future__ import annotations

import datetime
import os
import re
import threading
from concurrent.futures import Future
from pathlib import Path

from ....errors import warn
from ....limits import MAX_UNPACKED_BYTES
from ....writing import replacing
from ..formats.data_file import DataFile
from ..formats.guard import PARSING_LOCK
from ..formats.loading import load
from .stacked_tables import split_tables

LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/"

_MAX_SILENT_SECONDS = 30
_MAX_TOTAL_SECONDS = 600
_CHUNK_BYTES = 8192
# The vintage stands in a file's opening sentence.
_VINTAGE_SEARCH_BYTES = 2000
_VINTAGE = re.compile(rb"using the (?P<year>\d{4})(?P<month>\d\d) \w+ database", re.IGNORECASE)


class DownloadError(OSError, ValueError):
    """A file that could not be fetched, whether the network or the name is at fault."""


def open_library_file(
    name: str, cache: str | os.PathLike[str] | None, refresh: bool, base_url: str | None
) -> DataFile:
    """Open ``NAME_CSV.zip`` in the cache. Download it if absent or damaged, or to refresh."""
    path = _cache_path(name, cache)
    cached = _open_cached(path)
    if cached is not None and not refresh:
        return cached
    folder_url = base_url or os.environ.get("FACTORINF_FRENCH_URL") or f"{LIBRARY}ftp"
    try:
        return _download(f"{folder_url.rstrip('/')}/{path.name}", path)
    except DownloadError as error:
        if cached is None:
            raise DownloadError(
                f"{error} Or download the file by other means, and save it as {path} or pass "
                "it to fi.read_french."
            ) from None
        warn(f"{error} The copy of {download_date(cached)} in the cache is used instead.")
        return cached


def download_date(file: DataFile) -> str:
    return datetime.date.fromtimestamp(os.path.getmtime(file.path)).isoformat()


def stated_vintage(file: DataFile) -> str | None:
    """Return the month of the database that a file names, such as ``2024-10``, if it names one."""
    match = _VINTAGE.search(file.data[:_VINTAGE_SEARCH_BYTES])
    if match is None:
        return None
    return f"{match['year'].decode()}-{match['month'].decode()}"


def _cache_path(name: str, cache: str | os.PathLike[str] | None) -> Path:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name, re.ASCII):
        raise ValueError(
            "name must be that of a file in the library, such as '25_Portfolios_5x5'; got "
            f"{name!r}."
        )
    if cache is None:
        from platformdirs import user_cache_dir

        cache = os.environ.get("FACTORINF_CACHE") or user_cache_dir("factorinf", appauthor=False)
    stem = re.sub(r"(_CSV)?(\.zip|\.csv)?$", "", name, flags=re.IGNORECASE)
    return Path(cache).expanduser() / f"{stem}_CSV.zip"


def _open_cached(path: Path) -> DataFile | None:
    """Return the cached copy, or None if it is absent, unreadable or damaged."""
    try:
        return _open_checked(path, cache_path=path)
    except (OSError, ValueError):
        return None


def _open_checked(path: Path, cache_path: Path) -> DataFile:
    """Open a file, or raise a ValueError that says why it is not a whole zip of French's tables.

    The result goes by ``cache_path``, to which a new download is about to be moved.
    """
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            raise ValueError("it is not a zip, but perhaps an error page")
    file = DataFile(cache_path, load(path))
    with PARSING_LOCK:
        split_tables(file.head().default_grid())
    return file


def _download(url: str, path: Path) -> DataFile:
    """Download a file and open it. It replaces the one at ``path`` only if it is whole."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_bytes(_fetch_in_time(url))
            return _open_checked(temporary, cache_path=path)
    except DownloadError:
        raise
    except OSError as error:
        raise DownloadError(
            f"The cache {path.parent} cannot be written to ({error.strerror or error}). Name "
            "another folder with cache= or FACTORINF_CACHE."
        ) from None
    except ValueError as error:
        fault = str(error).rstrip(".")
        raise DownloadError(f"What {url} sent was not kept: {fault}. Try again later.") from None


def _fetch_in_time(url: str) -> bytes:
    """Return what the server sends, or give up at the deadline.

    requests limits only silence, and does not return while a server trickles. So it runs in a
    thread, which touches no file and can be left behind.
    """
    content: Future[bytes] = Future()
    abandoned = threading.Event()

    def fetch() -> None:
        try:
            content.set_result(_fetch(url, abandoned))
        except Exception as error:  # raised again in the caller's thread
            content.set_exception(error)

    thread = threading.Thread(target=fetch, daemon=True)
    thread.start()
    try:
        thread.join(_MAX_TOTAL_SECONDS)
        if not content.done():
            raise DownloadError(f"{url} took over {_MAX_TOTAL_SECONDS} s. Try again later.")
        return content.result()
    finally:
        abandoned.set()


def _fetch(url: str, abandoned: threading.Event) -> bytes:
    import requests

    content = bytearray()
    try:
        with requests.get(url, stream=True, timeout=_MAX_SILENT_SECONDS) as response:
            if response.status_code == 404:
                raise DownloadError(
                    f"There is no {url}. The name is that of the csv link at "
                    f"{LIBRARY}data_library.html, without _CSV.zip, and case counts."
                )
            response.raise_for_status()
            for chunk in response.iter_content(_CHUNK_BYTES):
                if abandoned.is_set():
                    break
                content += chunk
                if len(content) > MAX_UNPACKED_BYTES:
                    raise DownloadError(f"{url} sent over {MAX_UNPACKED_BYTES / 1e6:.0f} MB.")
    except OSError as error:  # requests' own errors are of this kind too
        if isinstance(error, DownloadError):
            raise
        reason = error if isinstance(error, requests.HTTPError) else type(error).__name__
        raise DownloadError(
            f"Could not download {url} ({reason}). Check the connection and try again."
        ) from None
    return bytes(content)
