"""What the command must do differently on Windows, whose ways are simulated on other systems."""

import errno
import io
import os
import signal
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pytest

import spencer
from spencer._cli import _output, main
from spencer._files import _system

TABLE = "age,home town\n" + "".join(f"{20 + i * 7 % 31},{'AB'[i % 2]}\n" for i in range(20))


@pytest.fixture
def run(command, monkeypatch):
    monkeypatch.setattr(_system, "sys", types.SimpleNamespace(platform="win32"))
    Path("t.csv").write_text(TABLE)
    return command


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\data\t.csv", r"C:\data\t.csv"),
        ("0.8,0.2", "0.8,0.2"),
        ("", '""'),
        (";", '";"'),
        ("a&b", '"a&b"'),
        ("part-{group}.csv", '"part-{group}.csv"'),
        ('5" nails', '"5"" nails"'),
        ("my folder\\", '"my folder\\\\"'),
    ],
)
def test_quoting(run, word, typed):
    assert _system.quoted(word) == typed


def test_advice_and_reports_can_be_pasted_into_cmd(run):
    assert '--exclude "home town"' in run("color t.csv", status=1)[1]
    run("split t.csv --strata 'home town' --seed 1 --report r.html")
    page = Path("r.html").read_text(encoding="utf-8").replace("&quot;", '"')
    assert 'spencer split t.csv --strata "home town" --seed 1' in page


def test_a_label_cannot_name_a_device(run):
    assert "a device" in run("split t.csv --labels pro,con -o {group}.csv", status=1)[1]
    assert os.listdir() == ["t.csv"]
    run("split t.csv --labels pro,con -o arm-{group}.csv")
    assert sorted(os.listdir()) == ["arm-con.csv", "arm-pro.csv", "t.csv"]


@pytest.mark.parametrize(("owner", "name"), [(_output, "open"), (os, "replace")])
def test_an_output_that_is_open_elsewhere_is_kept(run, monkeypatch, owner, name):
    """A spreadsheet lets nobody else write to its file. Other programs only forbid replacing it."""
    Path("out.csv").write_text("old")
    monkeypatch.setattr(owner, name, failing(errno.EACCES), raising=False)
    assert "out.csv: cannot be replaced; if another" in run("split t.csv -o out.csv", status=1)[1]
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["out.csv", "t.csv"]


def test_a_closed_pipe_is_an_invalid_argument(run, monkeypatch):
    output = io.BytesIO()
    output.write = failing(errno.EINVAL)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output))
    assert main(["split", "t.csv"]) == 141


def test_ctrl_c_needs_no_timer_signal(run, monkeypatch):
    """The other tests of Ctrl-C use SIGALRM, which Windows lacks. This search would not end."""
    timer, solve = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]), spencer.solve
    monkeypatch.setattr(spencer, "solve", lambda *a, **k: timer.start() or solve(*a, **k))
    np.save("a.npy", np.random.default_rng(0).normal(size=(200, 200)))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        assert "interrupted" in run("color a.npy --effort 1e9 --time-limit 100", status=130)[1]
    finally:
        signal.signal(signal.SIGINT, before)


def test_the_keys_that_end_typing(run, monkeypatch):
    monkeypatch.setattr("spencer._cli._input.is_terminal", lambda _: True)
    assert "Ctrl-Z and Enter" in run("split -", TABLE.encode())[1]


def test_a_drive_whose_files_have_no_numbers(run, monkeypatch):
    def stat(path, real=os.stat, **options):
        mode, _, *rest = real(path, **options)
        return os.stat_result((mode, 0, *rest))

    Path("out.csv").write_text("old")
    monkeypatch.setattr(os, "stat", stat)
    run("split t.csv -o out.csv")
    assert "this is the input" in run("split t.csv -o ./t.csv", status=1)[1]


def test_a_code_page_changes_no_data_and_stops_no_report(run, monkeypatch):
    Path("t.csv").write_bytes(TABLE.replace("A", "東京").encode())
    out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n") for _ in range(2))
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)
    assert main(["split", "t.csv", "--sizes", "1"]) == 0
    assert out.buffer.getvalue().split(b"\n")[1] == "20,東京,0".encode()
    assert rb"\u6771\u4eac" in err.buffer.getvalue()
