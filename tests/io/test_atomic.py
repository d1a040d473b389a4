"""Replacing a file on a file system that can do less than usual."""

import errno
import os

import pytest

from biomul._io.atomic import replacing


def refusing(number):
    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    return refuse


@pytest.mark.parametrize(
    ("call", "number"), [("chmod", errno.EPERM), ("chmod", errno.ENOTSUP), ("fsync", errno.EINVAL)]
)
def test_a_mount_that_lacks_a_call(write, monkeypatch, call, number):
    path = write("old")
    monkeypatch.setattr(os, call, refusing(number))
    with replacing(path) as handle:
        handle.write(b"new")
    assert path.read_text() == "new" and os.listdir(path.parent) == [path.name]


def test_a_write_that_fails_late_keeps_the_old_file(write, monkeypatch):
    path = write("old")
    monkeypatch.setattr(os, "fsync", refusing(errno.ENOSPC))
    with pytest.raises(OSError, match=path.name), replacing(path) as handle:
        handle.write(b"new")
    assert path.read_text() == "old"
