"""Standard output beside the files of a command."""

import contextlib
import errno
import types

import pytest

from biomul._frontends.cli import main, output, targets

SIDE_FILES = [
    ("orthologs", "--genes"),
    ("concordance", "--branches"),
    ("reconcile", "--trees"),
    ("reconcile", "--genes"),
    ("reconcile", "--branches"),
    ("consensus", "--relabelled"),
]


@pytest.fixture
def run(cli, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tree = write("((a,b),(c,d));")
    return lambda command, *flags: cli(command, tree, tree, *flags)


def nobody_reads(monkeypatch):
    def closed(*_):
        raise BrokenPipeError

    monkeypatch.setattr("sys.stdout", types.SimpleNamespace(writelines=closed, flush=int))


@pytest.mark.parametrize(("command", "flag"), [*SIDE_FILES, ("polyploidy", "--tree")])
def test_a_dash_is_standard_output(run, tmp_path, command, flag):
    status, out, _ = run(command, flag, "side")
    assert run(command, flag, "-", "-o", "main")[:2] == (status, (tmp_path / "side").read_text())
    assert status == 0 and (tmp_path / "main").read_text() == out != ""
    status, out, err = run(command, flag, "-")
    assert (status, out) == (2, "") and f"-o and {flag} would both write" in err
    assert not (tmp_path / "-").exists()


@pytest.mark.parametrize(("command", "flag"), SIDE_FILES)
def test_files_are_whole_though_nobody_reads_the_output(run, tmp_path, monkeypatch, command, flag):
    run(command, flag, "side", "-o", "main")
    with monkeypatch.context() as patch:
        nobody_reads(patch)
        assert run(command, flag, "side2")[0] == run(command, flag, "-", "-o", "main2")[0] == 141
    for name in "side", "main":
        assert (tmp_path / f"{name}2").read_text() == (tmp_path / name).read_text()


def test_a_picture_that_fails_does_not_cost_the_table(run, monkeypatch):
    def fail(*_):
        raise OSError("no picture")

    table = run("reconcile")[1]
    monkeypatch.setattr("biomul.Reconciliations.plot", fail)
    assert run("reconcile", "--plot", "x.svg")[:2] == (2, table)
    with monkeypatch.context() as patch:
        nobody_reads(patch)
        status, _, err = run("reconcile", "--plot", "x.svg")
    assert status == 2 and "no picture" in err


def test_a_failed_write_names_its_own_file(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "no room")

    def replacing(path):
        handle = types.SimpleNamespace(writelines=full if path == "full" else list, flush=int)
        return contextlib.nullcontext(handle)

    monkeypatch.setattr("biomul._frontends.cli.output.replacing", replacing)
    assert "full: no room" in run("orthologs", "--genes", "full", "-o", "other")[2]
    assert "full: no room" in run("reconcile", "--trees", "full", "--genes", "other")[2]


def test_a_warning_names_a_file_once(cli, write):
    first, second = write("(a,b);" * 2, "f"), write("(a,b);" * 3, "f2")
    assert f"for trees 1, 2, 3 of {second}, there are" in cli("orthologs", second)[2]
    expected = f"for 'f:0' (tree 1 of {first}), 'f:1' (tree 2 of {first}), 'f2:0' (tree 1 of"
    assert expected in cli("orthologs", first, second)[2]


@pytest.mark.parametrize(("platform", "status"), [("win32", 141), ("linux", 2)])
def test_a_closed_pipe_on_windows_is_no_error(run, monkeypatch, platform, status):
    def closed(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    pipe = types.SimpleNamespace(buffer=types.SimpleNamespace(writelines=closed))
    monkeypatch.setattr(output, "sys", types.SimpleNamespace(platform=platform, stdout=pipe))
    found, _, err = run("compare")
    assert found == status and ("error" in err) == (status == 2)


def test_every_file_that_a_flag_names_is_checked_before_the_work():
    """A file that is written and not known as such could replace an input."""
    commands = main._parser()._subparsers._group_actions[0].choices.values()
    named = {flag.dest for parser in commands for flag in parser._actions if flag.metavar == "FILE"}
    assert "nearest" in named and named <= {*targets._TREES, *targets._TARGETS, *targets._TABLES}
