"""Sweeps on real Dask worker processes, all on 127.0.0.1."""

import os
import signal
import socket
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import growinv_jax as gi
from growinv_jax.pipeline.sweeps import cluster
from tests.helpers import EOQ_SOURCE

pytestmark = pytest.mark.slow

SPEC = {
    "base": "example3",
    "design": {"kind": "sobol", "size": 2500},
    "vary": {"K": {"percent": 50}},
}

# Dask leaves sockets and pipes for the garbage collector when a worker is killed.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def client():
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local
        ) as workers,
        Client(workers, set_as_default=False) as connected,
    ):
        yield connected


def parts(results):
    return {path.name: path.read_bytes() for path in results.path.glob("*.parquet")}


@pytest.fixture
def plain(tmp_path, small_parts):
    return parts(gi.sweep(SPEC, tmp_path / "plain"))


def test_workers_write_the_same_bytes_with_few_tasks_in_flight(
    client, plain, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        "growinv_jax.pipeline.sweeps.parts.answered", lambda *_: pytest.fail("the client solved")
    )
    held = []

    def count_tasks(*_):
        held.append(
            sum(
                t.state in ("processing", "queued", "waiting")
                for t in list(client.cluster.scheduler.tasks.values())
            )
        )

    assert parts(gi.sweep(SPEC, tmp_path / "out", client=client, progress=count_tasks)) == plain
    assert 0 < max(held) <= 6


def test_a_run_resumes_from_either_side(client, plain, tmp_path):
    def stop_early(done, total):
        if done > 500:
            raise KeyboardInterrupt

    for name, first, second in [("a", client, None), ("b", None, client)]:
        with pytest.raises(KeyboardInterrupt):
            gi.sweep(SPEC, tmp_path / name, client=first, progress=stop_early)
        with pytest.warns(UserWarning, match="incomplete"):
            gi.load(tmp_path / name)
        assert parts(gi.sweep(SPEC, tmp_path / name, client=second)) == plain


def test_the_command_line_with_a_table_and_an_own_model(client, growinv, small_parts):
    Path("own.py").write_text(EOQ_SOURCE)
    Path("t.csv").write_text("\n".join(["shop,sales", *(f"{i:03},{i * i}" for i in range(1, 150))]))
    Path("s.toml").write_text('[design]\nkind = "table"\nfile = "t.csv"')
    assert (
        growinv(
            "sweep", "s.toml", "--model", "own.py:eoq", "--scheduler", client.scheduler.address
        ).code
        == 0
    )
    found = gi.load("results/s").to_pandas()
    assert found["lot"].tolist() == pytest.approx([5 * int(shop) for shop in found["shop"]])


def test_a_game_is_sent_to_the_workers(client, tmp_path):
    def firm(own):
        choice = {own: gi.Decision(start=1, lower=0)}
        return gi.Player(profit=lambda x, p: (p.top - x.a - x.b) * x[own], decisions=choice)

    game = gi.Game(players={"one": firm("a"), "two": firm("b")}, parameters={"top": None})
    found = gi.sweep({"vary": {"top": [3, 9]}}, tmp_path / "out", model=game, client=client)
    assert found.to_pandas()["a"].tolist() == pytest.approx([1, 3])


def test_workers_that_do_not_see_the_directory_are_refused(client, tmp_path, monkeypatch):
    """A relative name stands in for a mount that only the client has."""
    monkeypatch.chdir(tmp_path)
    Path("token").touch()
    monkeypatch.setattr(cluster.Store, "new_token", lambda _: Path("token"))
    with pytest.raises(gi.InputError, match="cannot see or write"):
        gi.sweep(SPEC, tmp_path / "out", client=client)


def test_workers_of_another_version_are_refused_before_anything_is_replaced(
    client, plain, tmp_path, monkeypatch
):
    monkeypatch.setattr(gi, "__version__", "99")
    with pytest.raises(gi.InputError, match="but this is growinv-jax 99"):
        gi.sweep(SPEC, tmp_path / "plain", client=client, overwrite=True)
    assert parts(gi.load(tmp_path / "plain")) == plain


def test_an_address_with_no_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(gi.InputError, match="No Dask scheduler answers"):
            gi.sweep(SPEC, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_a_killed_worker_costs_only_time(client, plain, tmp_path):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(done, total):
        if done > 300 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    assert parts(gi.sweep(SPEC, tmp_path / "out", client=client, progress=kill_one)) == plain
    assert not victims
