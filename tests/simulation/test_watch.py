"""A coordinator's job at its walltime."""

import threading

import pytest

from mcsim.errors import McsimError
from mcsim.simulation import watch
from mcsim.simulation.watch import StoppedError, Walltime, Watch
from mcsim.store.status import read_status


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Run a job whose time is up, and return the status that it leaves."""
    monkeypatch.setattr(watch, "TICK", 0.01)
    monkeypatch.setattr(watch, "HAND_OVER_PAUSES", (0, 0, 0))
    (tmp_path / ".mcsim").mkdir()

    def run(saves, refusals=0):
        answers = iter([None] * refusals + ["8"])

        def hand_over():
            if number := next(answers):
                return number
            raise McsimError("sbatch failed: limit")

        def work():
            with Watch(tmp_path, read_status(tmp_path), Walltime("7", 0, hand_over), lambda: saves):
                for _ in range(6000):
                    threading.Event().wait(0.01)

        with pytest.raises(StoppedError):
            work()
        return read_status(tmp_path)

    return run


def test_a_refused_successor_is_tried_again(job):
    assert job(1, refusals=2).message == "the walltime is nearly over; job 8 goes on"
    assert (status := job(1, refusals=3)).state == "failed"
    assert "sbatch failed: limit" in status.message


def test_jobs_that_get_nothing_done_do_not_follow_each_other_for_ever(job):
    assert [job(saves).state for saves in (0, 0, 1, 0, 0, 0)] == ["queued"] * 5 + ["failed"]
