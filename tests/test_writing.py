"""A file is replaced only when the new one is whole."""

import io
import os
import pickle
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from support import frames

import factorinf as fi
from factorinf.cli import main
from factorinf.writing import replacing

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")


def write(path, text="new"):
    with replacing(path) as temporary:
        temporary.write_text(text)


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_failure_keeps_the_earlier_file_and_leaves_no_other(tmp_path, error):
    write(tmp_path / "old.csv", "old")
    for name in ("old.csv", "new.csv"):
        with pytest.raises(error), replacing(tmp_path / name) as temporary:
            assert (temporary.parent, temporary.suffix) == (tmp_path, ".csv")
            temporary.write_text("half")
            raise error
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.csv": "old"}


@posix_only
def test_permissions_and_links_are_kept(tmp_path):
    target, link, plain = tmp_path / ("t" * 250), tmp_path / "link", tmp_path / "plain"
    link.symlink_to(target.name)
    write(link, "old")
    plain.write_text("")
    assert target.stat().st_mode == plain.stat().st_mode
    target.chmod(0o640)
    write(link)
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


def test_errors_name_the_target(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError) as raised:
        write(tmp_path / "absent" / "t")
    assert raised.value.filename == str(tmp_path / "absent" / "t")
    write(tmp_path / "t", "old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # no mode stops an administrator
    with pytest.raises(PermissionError):
        write(tmp_path / "t")
    assert (tmp_path / "t").read_text() == "old"


@posix_only
def test_pipes_and_open_streams_are_written_directly(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "redirected").open("w") as stream:
        (tmp_path / "stdout").symlink_to(Path("/dev/fd", str(stream.fileno())))
        for name in ("pipe", "stdout"):
            with replacing(tmp_path / name) as path:
                assert path == tmp_path / name


def fail_halfway(path):
    Path(path).write_bytes(b"half")
    raise OSError("No space left on device")


@pytest.mark.parametrize("is_bayesian", [False, True])
def test_a_failed_save_keeps_the_earlier_results(tmp_path, monkeypatch, is_bayesian):
    fit = fi.TwoPass(*frames(0)).fit()
    if is_bayesian:
        fit = fit.posterior(100, seed=0)
    path = tmp_path / "fit.pickle"
    fit.save(str(path))
    monkeypatch.setattr(pickle, "dump", lambda value, file, protocol: fail_halfway(file.name))
    with pytest.raises(OSError, match="No space left"):
        fit.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert type(fit).load(path).params.equals(fit.params)


def test_results_are_still_saved_to_an_open_file():
    fit = fi.TwoPass(*frames(0)).fit()
    file = io.BytesIO()
    fit.save(file)
    assert pickle.loads(file.getvalue()).params.equals(fit.params)


def test_a_failed_plot_keeps_the_earlier_figure(tmp_path, monkeypatch, capsys):
    assert main(["returns ~ mkt", "--plot", str(tmp_path / "figure")]) == 0
    path = tmp_path / "figure.png"  # matplotlib's format for a name without an extension
    earlier = path.read_bytes()
    assert earlier.startswith(b"\x89PNG")
    monkeypatch.setattr(Figure, "savefig", lambda self, path, **options: fail_halfway(path))
    assert main(["returns ~ mkt", "--plot", str(path)]) != 0
    assert "No space left" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == earlier
