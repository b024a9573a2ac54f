"""`cycletest sweep`."""

import json
import socket

import pytest

import cycletest as ct
from cycletest._cli.main import main
from cycletest._cli.sweep import shot_counts
from cycletest._sweep import cluster

QUICK = ["werner:0..1:2", "--method", "singlet", "--shots", "1e2,1e4", "--repeats", "3"]


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["sweep", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return run


def expected():
    return ct.sweep("werner:0..1:2", methods="singlet", shots=[100, 1e4], repeats=3, seed=1)


def test_the_command_stores_what_the_function_gives_and_loads_it(command, tmp_path):
    table = tmp_path / "t.csv"
    status, out, _ = command(*QUICK, "--seed", 1, "--file", table, "--json")
    assert (status, json.loads(out)) == (0, expected().to_dict())
    status, out, _ = command("--load", table, "--plot", tmp_path / "t.svg")
    assert (status, out.strip()) == (0, repr(expected()))
    assert "RMS error of W" in (tmp_path / "t.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("1e2..1e4", [100, 1000, 10_000]),
        ("10^2..10^3:3", [100, 316, 1000]),
        ("1e14..1e17", [10**14, 10**15, 10**16, 10**17]),
        ("100,1000, 1e4", [100, 1000, 10_000]),
        ("1,000,000", [10**6]),
    ],
)
def test_shot_counts(text, counts):
    assert shot_counts(text) == counts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name the states"),
        (["bell", "--shots", "100,200"], "one count or several"),
        (["bell", "--shots", "1,000,1e4"], "commas"),
        (["bell", "--shots", "1e6..1e2"], "rises"),
        (["bell", "--load", "t.csv"], "runs nothing"),
        (["--load", "t.csv"], "Cannot read"),
        (["bell", "--file", "t.png", "--plot", "t.png"], "replace the table"),
        (["bell", "--scheduler", "tcp://127.0.0.1"], "HOST:PORT"),
        (["bell", "--scheduler", "tcp://127.0.0.1:1", "--workers", "2"], "its own workers"),
    ],
)
def test_bad_input(command, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = command(*arguments)
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err


def test_a_dask_cluster_gives_the_same_rows(command):
    from distributed import LocalCluster

    with LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    ) as local:
        status, out, _ = command(
            *QUICK, "--seed", 1, "--json", "--scheduler", local.scheduler_address
        )
        assert local.scheduler.n_tasks > 0
    assert (status, json.loads(out)) == (0, expected().to_dict())


def test_a_scheduler_that_is_not_there(command, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        status, _, err = command(*QUICK, "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert status == 1
    assert "No Dask scheduler" in err
