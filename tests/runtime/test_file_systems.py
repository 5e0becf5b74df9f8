"""Locks and whole files, on cluster file systems that lack `flock` or `fsync`."""

import errno
import fcntl
import os
import shutil
import socket

import pytest

from stoqify import StoqifyError
from stoqify._grids.locking import lock
from stoqify._runtime.writing import atomic_write

CRAY = 524


def failing(code):
    def call(*arguments):
        raise OSError(code, os.strerror(code))

    return call


@pytest.mark.parametrize("code", [CRAY, errno.ENOSYS, errno.EINVAL, errno.EPERM, errno.EIO])
def test_any_refusal_of_flock_leaves_the_claim(code, tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(code))
    with lock(tmp_path), pytest.raises(TimeoutError), lock(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("order", [1, -1])
def test_a_node_with_flock_and_one_without_keep_each_other_out(order, tmp_path, monkeypatch):
    first, second = [fcntl.flock, failing(CRAY)][::order]
    monkeypatch.setattr(fcntl, "flock", first)
    with lock(tmp_path), monkeypatch.context() as other_node:
        other_node.setattr(fcntl, "flock", second)
        other_node.setattr(socket, "gethostname", lambda: "another-node")
        with pytest.raises(TimeoutError), lock(tmp_path):
            pass


def test_with_flock_a_killed_job_resumes_at_once_on_another_node(tmp_path, monkeypatch):
    with lock(tmp_path):
        shutil.copy(tmp_path / ".claim", tmp_path / "left")
    (tmp_path / "left").rename(tmp_path / ".claim")
    monkeypatch.setattr(socket, "gethostname", lambda: "another-node")
    with lock(tmp_path):
        assert "another-node" in (tmp_path / ".claim").read_text()


@pytest.mark.parametrize("code", [CRAY, errno.EINVAL, errno.ENOTSUP])
def test_a_file_is_written_without_fsync(code, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(code))
    with atomic_write(tmp_path / "file") as file:
        file.write(b"whole")
    assert (tmp_path / "file").read_bytes() == b"whole"


@pytest.mark.parametrize("code", [errno.EDQUOT, errno.EIO])
def test_a_fault_that_fsync_reports_leaves_no_file(code, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(code))
    with pytest.raises(StoqifyError, match="Cannot write"), atomic_write(tmp_path / "file"):
        pass
    assert not list(tmp_path.iterdir())
