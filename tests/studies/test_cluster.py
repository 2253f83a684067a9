"""A real Dask scheduler and two workers, all on the loopback interface."""

import subprocess
import sys

import pytest

from shopsim import InputError, compare
from shopsim.studies import pools
from tests.studies.shops import NOISY, RULES, results

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    started = []

    def dask(*arguments):
        with (tmp_path / f"{len(started)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            started.append(subprocess.Popen(command, cwd=tmp_path, stdout=log, stderr=log))

    try:
        card = tmp_path / "scheduler.json"
        dask("scheduler", "--port", "0", "--scheduler-file", card)
        for _ in range(2):
            dask("worker", "--scheduler-file", card, "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=card, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, started
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_study_outlives_a_worker_and_keeps_its_runs_if_the_scheduler_dies(
    cluster, monkeypatch, caplog
):
    client, (scheduler, doomed, survivor) = cluster
    killed_at = []

    def kill_midway(done):
        if done > 0.2 and not killed_at:
            doomed.kill()
            killed_at.append(done)

    address = client.scheduler.address
    study = compare(NOISY, RULES, replications=100, cluster=address, progress=kill_midway)
    assert killed_at[0] < 0.3
    assert (doomed.wait() != 0, survivor.poll(), len(client.nthreads())) == (True, None, 1)
    assert results(study) == results(compare(NOISY, RULES, replications=100, workers=1))

    client.close()
    monkeypatch.setattr(pools, "_SECONDS_TO_CONNECT", 2)
    cut_short = compare(
        NOISY, RULES, replications=5000, cluster=address, progress=lambda _: scheduler.kill()
    )
    rows = list(cut_short.samples.rows())
    assert cut_short.interrupted
    assert 0 < len(rows) < 5000
    assert not any(row["error"] for row in rows)
    assert "connection to the Dask scheduler was lost" in caplog.text


@pytest.mark.parametrize("address", ["127.0.0.1:port", "bogus://127.0.0.1:0", ""])
def test_a_malformed_address_is_refused_without_a_connection(address, monkeypatch):
    monkeypatch.delattr(pytest.importorskip("distributed"), "Client")
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        compare(NOISY, RULES, cluster=address)


def test_without_dask_the_way_to_install_it_is_told(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install '\.\[cluster\]'"):
        compare(NOISY, RULES, cluster="not contacted")
