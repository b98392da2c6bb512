"""The crew against a queue on paper, for what a real one will not do on request."""

import pytest

from mcsim.errors import McsimError
from mcsim.farm import crew as crew_module
from mcsim.farm.crew import Crew
from mcsim.farm.queues import Job


class Paper:
    longest_pause = 0

    def __init__(self, logs, limit):
        self.logs, self.limit, self.states = logs, limit, {}

    def start(self):
        if sum(state != "ended" for state in self.states.values()) >= self.limit:
            raise McsimError("sbatch failed: QOSMaxSubmitJobPerUserLimit")
        self.states[str(len(self.states) + 1)] = "running"
        return str(len(self.states))

    def jobs(self):
        if self.limit < 0:
            raise McsimError("squeue failed: Socket timed out")
        return [Job(number, "worker", state, state.upper()) for number, state in self.states.items()]


@pytest.fixture
def crew(tmp_path, monkeypatch):
    monkeypatch.setattr(crew_module, "FIRST_PAUSE", 0)
    monkeypatch.setattr(crew_module, "REST", 0)
    crew = Crew(Paper(tmp_path, limit=4), 5, 1, set())
    crew.fill()
    return crew


def test_a_limit_on_jobs_is_one_warning(crew, caplog):
    assert [crew.tend(4) for _ in range(2)] == ["4 job(s) RUNNING, sbatch failed: QOSMaxSubmitJobPerUserLimit"] * 2
    assert (len(caplog.get_records("setup")), caplog.records) == (1, [])


def test_jobs_that_expire_while_the_scheduler_is_down_are_replaced_when_it_is_back(crew):
    queue = crew.launcher
    crew.arrived.update(queue.states)
    queue.states = dict.fromkeys(queue.states, "ended")
    for queue.limit, words in ((-1, "Socket timed out"), (0, "QOSMax"), (9, "5 job(s) submitted")):
        assert words in crew.tend(0)


def test_stillborn_jobs_are_an_error_only_once_no_other_is_left(crew, tmp_path):
    queue = crew.launcher
    queue.states |= dict.fromkeys("123", "ended")
    assert "1 job(s) RUNNING" in crew.tend(0)
    queue.states["4"] = "ending"
    assert "1 job(s) ENDING" in crew.tend(0)
    (tmp_path / "worker-4.log").write_text("No module named mcsim\n")
    (tmp_path / "worker-14.log").write_text("another job's\n")
    queue.states["4"] = "ended"
    with pytest.raises(McsimError, match=r"Job 4: ENDED\n  No module named mcsim$"):
        crew.tend(0)
