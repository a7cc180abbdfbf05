"""Downloads, against a server that each test starts on loopback."""

import io
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import factorinf as fi
from factorinf.cli import main
from factorinf.data.files.french import download


def library_file(vintage="202410", first="1.00"):
    rows = [f"2000{m:02},{first if m == 1 else m % 5 - 1.5},{m % 3},{m % 4}" for m in range(1, 13)]
    head = f"This file was created using the {vintage} CRSP database.\n\n,Mkt-RF,SMB,HML"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Made_Up.CSV", "\n".join([head, *rows]))
    return content.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        if server.status is None:
            server.released.wait(5)
            return
        if server.sent_before_trickle is not None:
            self.wfile.write(server.sent_before_trickle)
            for _ in range(250):
                if server.released.wait(0.02):
                    break
                self.wfile.write(b"x")
            return
        self.send_response(server.status)
        self.send_header("Content-Length", str(len(server.body) + server.lacking))
        self.end_headers()
        self.wfile.write(server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    own = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    own.asked, own.status, own.body, own.lacking = [], 200, library_file(), 0
    own.sent_before_trickle = None
    own.released, own.url = threading.Event(), f"http://127.0.0.1:{own.server_port}/ftp/"
    threading.Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("FACTORINF_FRENCH_URL", own.url)
    monkeypatch.setenv("FACTORINF_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "LIBRARY", own.url)  # no test can reach the real one
    monkeypatch.setattr(download, "_MAX_SILENT_SECONDS", 0.5)
    yield own
    own.released.set()
    own.shutdown()
    own.server_close()


def test_a_file_is_fetched_once(server, tmp_path):
    cache = tmp_path / "new" / "folder"
    for name in ("Made_Up", "Made_Up_CSV.zip"):
        table = fi.datasets.fetch_french(name, cache=cache, base_url=server.url + "mirror")
        assert (table.iloc[0, 0], table.attrs["vintage"]) == (0.01, "2024-10")
    assert server.asked == ["/ftp/mirror/Made_Up_CSV.zip"]
    assert [path.name for path in cache.iterdir()] == ["Made_Up_CSV.zip"]


def test_a_refresh_brings_the_new_vintage(server):
    fi.datasets.fetch_french("Made_Up")
    server.body = library_file("202501", "2.00")
    assert fi.datasets.fetch_french("Made_Up").attrs["vintage"] == "2024-10"
    table = fi.datasets.fetch_french("Made_Up", refresh=True)
    assert (table.iloc[0, 0], table.attrs["vintage"]) == (0.02, "2025-01")


FAULTS = [
    ({"status": 404}, "case counts"),
    ({"status": 503}, "503"),
    ({"status": None}, "Timeout"),
    ({"body": b"<html>Try later</html>"}, "error page"),
    ({"body": library_file()[:-30]}, "damaged"),
    ({"body": library_file()[:-30], "lacking": 30}, "Could not download"),
]


@pytest.mark.parametrize(("fault", "words"), FAULTS, ids=[words for _, words in FAULTS])
def test_a_failure_is_never_cached_and_never_spoils_the_cache(server, tmp_path, fault, words):
    fi.datasets.fetch_french("Old")
    vars(server).update(fault)
    with pytest.raises(OSError, match=f"{words}.*save it as .*New_CSV.zip"):
        fi.datasets.fetch_french("New")
    with pytest.warns(fi.FactorinfWarning, match="in the cache is used"):
        assert fi.datasets.fetch_french("Old", refresh=True).shape == (12, 3)
    assert [path.name for path in tmp_path.iterdir()] == ["Old_CSV.zip"]


@pytest.mark.parametrize("start", [b"Content-Length: 9999\r\n\r\n", b"Server: "])
def test_the_deadline_holds_against_a_trickle(server, tmp_path, monkeypatch, start):
    server.sent_before_trickle = b"HTTP/1.0 200 OK\r\n" + start
    monkeypatch.setattr(download, "_MAX_TOTAL_SECONDS", 0.2)
    began = time.monotonic()
    with pytest.raises(OSError, match="took over 0.2 s"):
        fi.datasets.fetch_french("Made_Up")
    assert time.monotonic() - began < 3  # the server would go on for 5 s
    assert not list(tmp_path.iterdir())


def test_a_read_only_cache(server, monkeypatch):
    def refuse(*_, **__):  # no mode stops an administrator
        raise PermissionError(13, "Permission denied")

    fi.datasets.fetch_french("Old")
    server.body = library_file("202501")
    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.warns(fi.FactorinfWarning, match="cannot be written to.*in the cache is used"):
        assert fi.datasets.fetch_french("Old", refresh=True).attrs["vintage"] == "2024-10"
    with pytest.raises(OSError, match="cannot be written to.*cache="):
        fi.datasets.fetch_french("New")


def test_the_table_option_is_checked_before_the_download(server):
    with pytest.raises(ValueError, match="table must be"):
        fi.datasets.fetch_french("Made_Up", table=1.5)
    assert not server.asked


def test_a_damaged_copy_is_replaced(server, tmp_path):
    (tmp_path / "Made_Up_CSV.zip").write_bytes(library_file()[:50])
    assert fi.datasets.fetch_french("Made_Up").shape == (12, 3)


@pytest.mark.parametrize("name", ["../x", "a/b", "", "a b", 25])
def test_a_name_is_not_a_path(server, name):
    with pytest.raises(ValueError, match="name must be"):
        fi.datasets.fetch_french(name)
    assert not server.asked


def test_the_command(server, capsys):
    assert main(["SMB + HML ~ Q('Mkt-RF') - 1", "--returns", "french:Made_Up"]) == 0
    assert "vintage 2024-10" in capsys.readouterr().err
    server.status = 404
    assert main(["returns ~ mkt", "--returns", "french:Other"]) == 1
    assert "There is no" in capsys.readouterr().err


def test_a_zip_is_unpacked_once(server, monkeypatch):
    unpacked = []
    open_member = zipfile.ZipFile.open

    def counting_open(archive, member):
        unpacked.append(member.filename)
        return open_member(archive, member)

    monkeypatch.setattr(zipfile.ZipFile, "open", counting_open)
    for source in ("the server", "the cache"):
        unpacked.clear()
        fi.datasets.fetch_french("Made_Up")
        assert unpacked == ["Made_Up.CSV"], source
    assert len(server.asked) == 1
