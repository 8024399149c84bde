import asyncio
import fcntl
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import twin
from harness import wait_for

from resilienced import InputError
from resilienced.daemon.reload import watcher
from resilienced.daemon.reload.loader import OWN_PROCESS_FROM_BYTES


def version(number):
    return twin.as_yaml({"main": ("a", "b", 0), "spare": ("a", "b", number)})


def in_place(path, text, _daemon):
    path.write_text(text)


def editor(path, text, _daemon):
    backup = path.rename(path.with_suffix(".yaml~"))
    path.write_text(text)
    backup.unlink()


def moved_from_elsewhere(path, text, daemon):
    (daemon.directory / "new").write_text(text)
    (daemon.directory / "new").rename(path)


def config_map(path, text, _daemon):
    data = path.with_name("..data")
    old, new = data.resolve(), path.with_name(f"..{abs(hash(text))}")
    new.mkdir()
    (new / path.name).write_text(text)
    path.with_name("..data_tmp").symlink_to(new.name)
    path.with_name("..data_tmp").rename(data)
    if path.is_symlink():
        shutil.rmtree(old)
    else:
        path.symlink_to(f"..data/{path.name}")


def through_symlink(path, text, _daemon):
    target = path.parent.with_name("target.yaml")
    target.write_text(text)
    if not path.is_symlink():
        path.symlink_to(target)


def directory_swapped(path, text, _daemon):
    path.parent.rename(path.parent.with_name(f"old{abs(hash(text))}"))
    path.parent.mkdir()
    path.write_text(text)


def directory_deleted(path, text, _daemon):
    shutil.rmtree(path.parent)
    path.parent.mkdir()
    path.write_text(text)


def deleted_for_a_while(path, text, daemon):
    path.unlink()
    wait_for(lambda: "no such file" in str(daemon.status()["reload"]["errors"]))
    path.write_text(text)


WAYS = [in_place, editor, moved_from_elsewhere, config_map, through_symlink]


@pytest.mark.parametrize("save", [*WAYS, directory_swapped, directory_deleted, deleted_for_a_while])
def test_every_way_of_saving_is_noticed_again_and_again(start, tmp_path, save):
    path = tmp_path / "etc/topology.yaml"
    path.parent.mkdir()
    (save if save in (config_map, through_symlink) else in_place)(path, version(1), None)
    daemon = start(topology=str(path))
    daemon.event("main")
    for number in (2, 3, 4):
        save(path, version(number), daemon)
        wait_for(lambda n=number: len(daemon.log("reload_report")) == n - 1)
        assert daemon.metric("tree_weight") == number and daemon.metric("topology_last_reload_successful") == 1
    assert daemon.log("reload_report")[-1]["links_changed"] == ["spare"]


def test_sighup_and_post_reload_on_request(start):
    daemon = start()
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.log("reload_unchanged"))
    daemon.topology.write_text(version(7))
    assert daemon.call("/-/reload", {})["errors"] == []
    assert daemon.link("spare")["weight"] == 7


def test_a_half_written_file_is_not_loaded(start):
    daemon = start(version(1))
    half, _, rest = version(2).partition('  - {"id": "spare"')
    with daemon.topology.open("w") as file:
        print(half, end="", file=file, flush=True)
        status, answer = daemon.request("/-/reload", {})
        assert status == 400 and "still writing" in answer["error"]
        assert daemon.link("spare")["weight"] == 1
        file.write(_ + rest)
    wait_for(lambda: daemon.link("spare")["weight"] == 2)


def test_a_paused_writer_is_seen_without_a_lease_too(write, monkeypatch):
    """A daemon that does not own the file, as under systemd, has only events to go by."""

    def refuse(*_):
        raise PermissionError

    async def scenario():
        path = write("one")
        watching = watcher.Watcher(path)
        assert await watching.read() == b"one"
        with path.open("w") as file:
            print("tw", end="", file=file, flush=True)
            await watching.changed()
            path.read_text()
            with pytest.raises(InputError, match="a program is still writing it"):
                await watching.read()
            file.write("o")
        monkeypatch.undo()
        monkeypatch.setattr(fcntl, "fcntl", refuse)
        assert await watching.read() == b"two"
        watching.stop()

    monkeypatch.setattr(fcntl, "fcntl", refuse)
    monkeypatch.setattr(watcher, "WAIT_FOR_WRITER_S", 0.5)
    asyncio.run(scenario())


def test_looking_from_several_threads_leaks_no_watch(write, tmp_path):
    async def scenario():
        link, before = tmp_path / "link", set(threading.enumerate())
        watching = watcher.Watcher(link)
        with ThreadPoolExecutor(4) as pool:
            for number in range(20):
                (tmp_path / str(number)).mkdir()
                link.unlink(missing_ok=True)
                link.symlink_to(write("x", f"{number}/file"))
                list(pool.map(lambda _: watching._look(), range(4)))
        watching.stop()
        wait_for(lambda: set(threading.enumerate()) <= before)

    asyncio.run(scenario())


def test_events_during_the_reload_of_a_large_file_are_kept(start):
    links = {f"l{n}": (f"n{n // 2}", f"n{n // 2 + 1}", 1) for n in range(20_000)}
    assert len(twin.as_yaml(links)) > OWN_PROCESS_FROM_BYTES
    daemon = start(twin.as_yaml(links))
    daemon.topology.write_text(twin.as_yaml(links | {"new": ("n0", "x", 5)}))
    n_down = 0
    with ThreadPoolExecutor() as pool:
        reload = pool.submit(daemon.call, "/-/reload", {})
        while not reload.done() and n_down < 10_000:
            assert daemon.event(f"l{2 * n_down}")["replacement"] == f"l{2 * n_down + 1}"
            n_down += 1
    assert n_down > 1 and reload.result()["errors"] == []
    assert [daemon.metric(name) for name in ("bridges", "tree_weight")] == [n_down + 1, 10_005]
    daemon.topology.write_text(twin.as_yaml(links) + "  - {a: x}")
    assert "topology.yaml:20002" in daemon.request("/-/reload", {})[1]["error"]


def test_a_reload_that_only_changes_routing_says_so(start):
    daemon = start(version(1))
    for n_reloads, (key, words) in enumerate([("routing: shortest-path\n", "now shortest-path"), ("", "now off")], 1):
        daemon.topology.write_text(key + version(1))
        wait_for(lambda n_reloads=n_reloads: len(daemon.log("reload_report")) == n_reloads)
        message = daemon.log("reload_report")[-1]["message"]
        assert f"routing is {words}" in message and "the same" not in message
