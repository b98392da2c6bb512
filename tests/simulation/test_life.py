"""Live runs on local workers: watched, refused, cancelled and killed."""

import json
import random
import signal
import socket
import stat
import time
from dataclasses import replace

import psutil
import pytest

import mcsim
from mcsim.simulation.control import report
from mcsim.store.status import read_status, write_status
from tests.cli.calls import mcsim as command
from tests.runs import AWKWARD, call, finish, keys_of, listening, spawn, status_when, until, workers_of
from tests.systems import quietly

pytestmark = pytest.mark.slow


@pytest.fixture
def out(tmp_path):
    return tmp_path / AWKWARD


@pytest.fixture
def live(reference, out):
    """A coordinator whose workers are frozen in the middle of its run."""
    process = spawn("run", reference("dp")[0], "--out", out, "--workers", 2)
    try:
        status_when(out, lambda facts: facts["workers"] == 2 and facts["slices_stored"])
        for worker in workers_of(out):
            worker.suspend()
        yield process
    finally:
        for worker in workers_of(out):
            worker.kill()


@pytest.mark.parametrize("engine", ["dp", "benders"])
def test_workers_change_nothing(reference, out, engine):
    path, alone = reference(engine)
    assert quietly(mcsim.run, path, out, workers=3).identical(alone)
    assert not workers_of(out)
    assert not keys_of(out)


def test_a_live_run_is_private_shows_its_state_and_is_cancelled(reference, out, live):
    addresses = listening([psutil.Process(live.pid), *workers_of(out)])
    assert [address.ip for address in addresses] == ["127.0.0.1"] * 3  # no HTTP port beside them
    assert [stat.S_IMODE(path.stat().st_mode) for key in keys_of(out) for path in (key, key.parent)] == [
        0o600,
        0o700,
    ] * 2

    facts = json.loads(command("status", out, "--json").stdout)
    assert (facts["state"], facts["live"], facts["pid"], facts["slices"]) == ("running", True, live.pid, 5)
    assert 0 < facts["share_done"] < 1
    assert facts["gap"] >= 0
    assert facts["seconds_left"] > 0
    assert "Time left" in command("status", out).stdout
    assert mcsim.open_results(out).output[..., :24].equals(reference("dp")[1].output[..., :24])

    for rival in (["resume", out], ["run", reference("dp")[0], "--out", out, "--overwrite"]):
        refusal = command(*rival)
        assert refusal.exit_code == 2
        assert f"this run is live, under process {live.pid}" in refusal.stderr

    assert "Cancelled" in command("cancel", out).stdout
    assert finish(live, 1).endswith("error: the run was cancelled\n")
    assert (report(out)["state"], workers_of(out), keys_of(out)) == ("cancelled", [], [])
    assert quietly(mcsim.resume, out, workers=1).identical(reference("dp")[1])
    assert report(out)["state"] == "complete"
    assert "no job or process" in command("cancel", out).stdout


def test_a_killed_run_is_resumed(reference, out, live):
    for process in (live, *workers_of(out)):
        process.kill()
    finish(live, -signal.SIGKILL)
    assert (report(out)["state"], mcsim.open_results(out).complete) == ("dead", False)
    call("resume", out)
    assert mcsim.open_results(out).identical(reference("dp")[1])
    assert command("verify", out).exit_code == 0


def test_a_killed_worker_is_replaced(reference, out, live):
    for worker in workers_of(out):
        worker.kill()
    output = finish(live)
    assert "a worker was lost" in output
    assert "Traceback" not in output
    assert mcsim.open_results(out).identical(reference("dp")[1])


def test_the_lock_holds_when_the_status_lies_and_a_replaced_coordinator_gives_way(out, live, monkeypatch):
    monkeypatch.setattr("mcsim.simulation.life.LOCK_WAIT", 0.1)
    live.send_signal(signal.SIGSTOP)
    write_status(out, replace(read_status(out), host="another-node", heartbeat=0))
    with pytest.raises(mcsim.InputError, match="holds the run's lock"):
        mcsim.resume(out)
    live.send_signal(signal.SIGCONT)
    assert "on another-node has taken over" in finish(live, 1)
    assert read_status(out).host == "another-node"


def test_on_another_node_the_heartbeat_tells_live_from_dead(out, live):
    live.terminate()
    output = finish(live, 1)
    assert output.endswith("error: stopped by SIGTERM\n")
    assert "Traceback" not in output
    assert (report(out)["state"], workers_of(out), keys_of(out)) == ("stopped", [], [])
    elsewhere = replace(read_status(out), state="running", host="another-node", heartbeat=time.time() - 60)
    write_status(out, elsewhere)
    with pytest.raises(mcsim.InputError, match=r"live, under process \d+ on another-node"):
        mcsim.resume(out)
    write_status(out, replace(elsewhere, heartbeat=time.time() - 180))
    assert report(out)["state"] == "dead"
    write_status(out, replace(elsewhere, host=socket.gethostname(), pid=1))  # the process id is in use again
    assert report(out)["state"] == "dead"


@pytest.mark.parametrize(("engine", "seed"), [("dp", 1), ("benders", 2)])
def test_ten_kills_at_seeded_moments(reference, tmp_path, engine, seed):
    """Each start is killed after a seeded delay. A run that gets to its end is compared, and the next one begins."""
    (path, straight), rng, kills, runs = reference(engine), random.Random(seed), 0, 0
    while kills < 10:
        out, runs = tmp_path / f"out{runs}", runs + 1
        arguments = ["run", path, "--out", out, "--workers", 2]
        while kills < 10:
            process = spawn(*arguments)
            until(lambda out=out, process=process: read_status(out).pid == process.pid or process.poll() is not None)
            if rng.random() < 0.6:  # most should meet work rather than start-up
                status_when(out, lambda facts: facts["workers"] or facts["state"] == "complete")
            time.sleep(rng.uniform(0, 2.5))
            process.kill()
            process.communicate()
            until(lambda out=out: not workers_of(out))
            if (state := report(out)["state"]) == "complete":
                break
            assert state == "dead"
            kills, arguments = kills + 1, ["resume", out]
        call("resume", out)
        assert mcsim.open_results(out).identical(straight)
        assert [*workers_of(out), *keys_of(out), *out.glob("checkpoints")] == []
