import fcntl
import json
import os
import subprocess
import sys
import threading

import psutil
import pytest

from hpcwire import InputError
from hpcwire.store import lock
from hpcwire.store.lease import Lease


def test_a_second_holder_is_refused_until_the_first_lets_go(tmp_path):
    with lock.locked(tmp_path):
        assert str(os.getpid()) in lock.holder(tmp_path)
        with pytest.raises(InputError, match="in use"), lock.locked(tmp_path):
            pass
    assert lock.holder(tmp_path) is None
    assert list(tmp_path.iterdir()) == []


HOLD = """
import pathlib, sys, time
from hpcwire.store.lock import locked
with locked(pathlib.Path(sys.argv[1])):
    ballast = b"1" * 300_000_000  # which takes a dying process a moment to give back
    print(flush=True)
    time.sleep(60)
"""


@pytest.mark.parametrize("looks_dead", [False, True])
def test_a_restart_at_the_very_moment_of_a_kill(tmp_path, looks_dead):
    with psutil.Popen([sys.executable, "-c", HOLD, tmp_path], stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        assert str(run.pid) in lock.holder(tmp_path)
        run.kill()
        while looks_dead and run.status() != psutil.STATUS_ZOMBIE:
            pass
        with lock.locked(tmp_path):
            assert str(os.getpid()) in lock.holder(tmp_path)


def test_the_wait_for_a_holder_that_left_no_record_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "SILENCE", 0.2)
    descriptor = os.open(tmp_path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="starting or ending"), lock.locked(tmp_path):
            pass
    finally:
        os.close(descriptor)


@pytest.fixture
def record(tmp_path):
    """That of this process. Written back with no flock held, it is what other nodes would see."""
    with lock.locked(tmp_path):
        return json.loads((tmp_path / lock.NAME).read_text())


def test_the_record_alone_keeps_a_second_run_out(tmp_path, record):
    (tmp_path / lock.NAME).write_text(json.dumps(record))
    with pytest.raises(InputError, match="in use"), lock.locked(tmp_path):
        pass


def test_stale_and_broken_records_are_taken_over(tmp_path, record):
    for text in json.dumps(record | {"started": -5}), "", "[1":
        (tmp_path / lock.NAME).write_text(text)
        with lock.locked(tmp_path):
            assert json.loads((tmp_path / lock.NAME).read_text())["pid"] == os.getpid()


def test_a_run_on_another_machine_is_judged_by_its_heartbeat(tmp_path, record, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT", 0.05)
    monkeypatch.setattr(lock, "SILENCE", 1.5)
    path, stopped = tmp_path / lock.NAME, threading.Event()
    path.write_text(json.dumps(record | {"machine": "node7", "host": "node7"}))
    heart = threading.Thread(target=lock._beat, args=(Lease(path, path.read_bytes()), stopped))
    heart.start()
    try:
        with pytest.raises(InputError, match="on node7"), lock.locked(tmp_path):
            pass
    finally:
        stopped.set()
        heart.join()
    with lock.locked(tmp_path):
        assert "node7" not in lock.holder(tmp_path)
