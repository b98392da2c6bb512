"""The farm on real dask workers, with tasks that misbehave."""

import os
import socket
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dask
import pytest
from cryptography import x509
from distributed import LocalCluster, Security

import mcsim
from mcsim.farm import dispatch
from mcsim.farm.cluster import Batch, Local, Running, WorkerJobs
from mcsim.farm.keys import temporary_keys
from mcsim.farm.opening import Site, open_farm
from mcsim.farm.scheduler import own_scheduler
from mcsim.farm.software import software
from mcsim.farm.tasks import Task
from mcsim.simulation.sweep import _or_failure
from mcsim.solvers.interface import LicenceError
from tests.cli.calls import mcsim as command
from tests.runs import until
from tests.systems import quietly

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    with open_farm(Local(workers=2), Site(folder, folder / "logs"), 2, "json", lambda *_: None) as farm:
        yield farm


def results(farm, *tasks, shared=()):
    left = iter(tasks)
    return [result for _, result in farm.run(lambda _: next(left, None), shared)]


def test_shared_arguments_travel_once_and_the_others_pass_a_slow_task(farm, tmp_path):
    def work(blob, number):
        (tmp_path / str(number)).touch()
        while number == 0 and not (tmp_path / "20").exists():  # it ends only if no task is stuck behind it
            time.sleep(0.01)
        return len(blob) + number

    def fetched():
        return sum(farm.client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total).values())

    before = fetched()
    done = results(farm, *(Task("work", work, (number,)) for number in range(21)), shared=(bytes(10**6),))
    assert sorted(done) == [10**6 + number for number in range(21)]
    assert fetched() - before == 1  # one worker got them from the coordinator, and the other from that one


def test_a_task_is_heard_while_it_runs(farm, tmp_path):
    def work(tell):
        tell("half", 0.5, None)
        while not (tmp_path / "half 0.5 None").exists():
            time.sleep(0.01)
        return "done"

    assert results(farm, Task("work", work, (), lambda *news: (tmp_path / " ".join(map(str, news))).touch())) == [
        "done"
    ]


def test_an_error_arrives_with_its_words(farm):
    def work():
        raise mcsim.SolveError("plant P: the model is too large")

    with pytest.raises(mcsim.SolveError, match="plant P: the model is too large"):
        results(farm, Task("work", work, ()))


def test_a_worker_with_other_software_is_refused(farm, monkeypatch):
    other = software() | {"highspy": "0.1"}
    monkeypatch.setattr(dispatch, "software", lambda: other)
    with pytest.raises(mcsim.McsimError, match=r"the worker at 127.0.0.1 has highspy .*, but the coordinator has 0.1"):
        results(farm, Task("work", os.getpid, ()))


@pytest.mark.slow
def test_workers_without_a_licence_leave_their_tasks_to_others_and_ask_again(farm, tmp_path, monkeypatch, caplog):
    def work(number):
        try:
            if not (tmp_path / str(os.getpid())).exists():
                raise LicenceError("use limit (1) exceeded")
        except LicenceError as error:
            raise mcsim.SolveError("plant P failed") from error
        return number, os.getpid()

    until(lambda: len(farm.client.nthreads()) == 2)
    monkeypatch.setattr(dispatch, "LICENCE_PAUSE", 0.2)
    monkeypatch.setattr(farm, "_looked", 0)
    monkeypatch.setattr(farm, "_refused", {})
    first, second = farm.client.run(os.getpid).values()
    tasks = [Task("work", _or_failure, (work, number)) for number in range(4)]  # as in a sweep
    (tmp_path / str(first)).touch()
    assert sorted(results(farm, *tasks)) == [(number, first) for number in range(4)]
    (tmp_path / str(first)).rename(tmp_path / str(second))
    assert results(farm, tasks[0]) == [(0, second)]
    (warning,) = (record.message for record in caplog.records if record.name.startswith("mcsim"))
    assert "use limit (1) exceeded" in warning
    (tmp_path / str(second)).unlink()
    monkeypatch.setattr(dispatch, "LICENCE_PATIENCE", 0)
    with pytest.raises(mcsim.McsimError, match=r"no worker got a licence .* use limit"):
        results(farm, tasks[0])


def test_a_task_that_kills_every_worker_is_an_error_and_one_that_kills_one_is_not(farm, tmp_path, monkeypatch):
    def die_once(blob):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return blob

    monkeypatch.setattr(dispatch, "MOST_LOSSES", 2)
    assert results(farm, Task("work", die_once, ()), shared=("shared",)) == ["shared"]
    with pytest.raises(mcsim.McsimError, match=r"the glutton was lost with its worker 2 times; .* memory"):
        results(farm, Task("the glutton", os._exit, (1,)))


def test_a_task_that_outlasts_the_walltime_is_soon_an_error(farm, monkeypatch):
    monkeypatch.setattr(dispatch, "MOST_LATE_LOSSES", 1)
    monkeypatch.setattr(farm, "walltime", 0.001)
    with pytest.raises(mcsim.McsimError, match="longer walltime"):
        results(farm, Task("work", os._exit, (1,)))


@pytest.fixture
def running(tmp_path):
    """Somebody's scheduler with TLS, and its cluster file."""
    with temporary_keys(tmp_path, "keys") as keys:
        files = {
            f"tls_{role}_{part}": f"{keys}/{part}.pem"
            for role in ("scheduler", "worker", "client")
            for part in ("cert", "key")
        }
        security = Security(require_encryption=True, tls_ca_file=f"{keys}/cert.pem", **files)
        quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=0, threads_per_worker=1, processes=True, security=security, **quiet) as cluster:
            tls = f'ca_file = "{keys.name}/cert.pem"\ncert = "{keys.name}/cert.pem"\nkey = "{keys.name}/key.pem"'
            text = f'kind = "scheduler"\naddress = "{cluster.scheduler_address}"\npatience = "00:00:01"\n{tls}'
            (tmp_path / "cluster.toml").write_text(text)
            yield cluster, tmp_path / "cluster.toml"


@pytest.mark.slow
def test_a_running_scheduler_is_used_and_left_running(reference, running, tmp_path):
    (cluster, file), (path, alone) = running, reference("benders")
    with pytest.raises(mcsim.McsimError, match=r"no worker arrived within 1 s: the scheduler at .* has no workers"):
        quietly(mcsim.run, path, tmp_path / "out", cluster=file)
    cluster.scale(2)
    cluster.wait_for_workers(2)
    assert quietly(mcsim.resume, tmp_path / "out").identical(alone)
    assert len(cluster.scheduler.workers) == 2


@pytest.mark.parametrize("host", [None, "127.0.0.1"])
def test_a_coordinator_says_if_its_name_is_loopback_and_keeps_its_own_settings(tmp_path, monkeypatch, caplog, host):
    monkeypatch.setattr(socket, "gethostbyname", lambda name: "127.0.0.1")
    cluster = Batch(kind="slurm", host=host, workers=WorkerJobs())
    with (
        dask.config.set({"distributed.scheduler.idle-timeout": "1h"}),
        temporary_keys(tmp_path, "keys") as keys,
        own_scheduler(cluster, keys, set()) as client,
    ):
        assert client.cluster.scheduler.idle_timeout is None
    assert ("only workers on this machine can reach" in caplog.text) == (host is None)


def test_the_certificate_holds_on_a_node_whose_clock_is_years_off(tmp_path):
    with temporary_keys(tmp_path, "keys") as keys:
        certificate = x509.load_pem_x509_certificate((keys / "cert.pem").read_bytes())
    now, off = datetime.now(UTC), timedelta(days=3650)
    assert certificate.not_valid_before_utc < now - off < now + off < certificate.not_valid_after_utc


def test_a_scheduler_that_goes_away_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("mcsim.farm.scheduler.CONNECT_WITHIN", 1)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        file = Running(kind="scheduler", address=cluster.scheduler_address)
        with open_farm(file, Site(tmp_path, tmp_path), 1, "json", lambda *_: None) as farm:
            cluster.close()
            with pytest.raises(mcsim.McsimError, match="connection to the dask scheduler was lost"):
                results(farm, Task("work", os.getpid, ()))
    with pytest.raises(mcsim.McsimError, match="cannot reach the dask scheduler"):
        open_farm(file, Site(tmp_path, tmp_path), 1, "json", lambda *_: None).__enter__()


@pytest.mark.slow
def test_the_shipped_local_file_passes_the_check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "A worker answered" in command("cluster", "check", ROOT / "cluster/local.toml").stdout
    assert not list(tmp_path.iterdir())
