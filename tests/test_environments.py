"""Unusual file systems, containers, clusters and ways of being called."""

import errno
import fcntl
import itertools
import json
import os
import socket
import subprocess
import threading
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import TEXFILT, report, rows, run, speckle, write

from texfilt import __version__, cgroups
from texfilt.batch import cluster, plan
from texfilt.batch.jobs import Job, Outcome, Recipe
from texfilt.batch.sources import Source
from texfilt.files import atomic
from texfilt.methods import METHODS
from texfilt.pipeline.settings import Settings


class Client:
    """Gives a result for each file an hour after the last, and then has no worker for a moment."""

    def __init__(self, versions=()):
        self.versions, self.now, self.waiting = dict(versions), 0, []
        self.scheduler = SimpleNamespace(identity=None)

    def submit(self, _work, _version, _recipe, _key, task, pure):
        self.waiting.append((Future(), task[0]))
        future = self.waiting[-1][0]
        future.key = task[0].source.path
        if len(self.waiting) == 1:
            self.now += 3600
            future.set_result([Outcome.of(task[0])])
        return future

    def sync(self, _question):
        future, job = self.waiting[-1]
        future.set_result([Outcome.of(job)])
        return {"workers": {}}

    def run_on_scheduler(self, *_):
        if isinstance(answer := self.versions.get("scheduler"), ImportError):
            raise answer

    def run(self, *_, on_error):
        return {name: each for name, each in self.versions.items() if name != "scheduler"}


def test_a_worker_that_restarts_late_does_not_end_the_run(monkeypatch):
    client = Client()
    monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=lambda: client.now))
    tasks = [(Job(Source(Path(name), name, name)),) for name in "ab"]
    outcomes = cluster.run_on_cluster(client, Recipe(Settings()), "", tasks, threading.Event())
    assert [outcome.record.status for (outcome,) in outcomes] == ["ok", "ok"]


@pytest.mark.parametrize(
    ("answer", "words"), [("0.0.1", "texfilt 0.0.1"), (ImportError(), "no texfilt")]
)
def test_a_worker_with_another_texfilt_is_named(answer, words, pairs, monkeypatch):
    client = Client({"good": __version__, "odd": answer})
    monkeypatch.setattr("distributed.Client", lambda *_, **__: client)
    message = run("tv noisy -o out --scheduler mock", status=2).stderr
    assert f"worker odd has {words}" in message and __version__ in message


def test_a_scheduler_with_no_texfilt_is_one_message(pairs, monkeypatch):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: Client({"scheduler": ImportError()}))
    assert (
        "the scheduler has no texfilt" in run("tv noisy -o out --scheduler mock", status=2).stderr
    )


@pytest.mark.parametrize("frozen", ["scheduler", "worker"])
def test_a_frozen_cluster_does_not_hold_the_run_for_ever(frozen, monkeypatch):
    future, never = Future(), threading.Event()
    future.key = "a"
    beats = itertools.count()

    def identity(_question):
        if frozen == "scheduler":
            never.wait(20)
        return {"workers": {"frozen": {"last_seen": 0}, "sound": {"last_seen": next(beats)}}}

    client = Client()
    client.submit, client.sync = lambda *_, **__: future, identity
    client.processing = lambda names: {name: ["a"] for name in names}
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 0.3)
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0.3)
    tasks = [(Job(Source(Path("a"), "a", "a")),)]
    ((outcome,),) = cluster.run_on_cluster(client, Recipe(Settings()), "", tasks, threading.Event())
    never.set()
    assert {"scheduler": "no answer", "worker": "is frozen"}[frozen] in outcome.record.error


def test_a_report_is_written_through_a_link_a_pipe_and_standard_output(pairs):
    Path("link.json").symlink_to("real.json")
    os.mkfifo("pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(Path("pipe").read_text()), daemon=True)
    reader.start()
    run("tv noisy -o out --reference clean --report link.json --report pipe")
    reader.join(30)
    assert Path("link.json").is_symlink() and json.loads(received[0]) == report("real.json")
    for line, start in (
        ("tv noisy -o out -q --report /dev/stdout", '{"schema"'),
        ("check real.json --baseline link.json -q --junit /dev/stdout", "<"),
    ):
        Path("log").write_text("before\n")
        with open("log", "a") as log:
            subprocess.run([*TEXFILT, *line.split()], stdout=log, check=True)
        assert Path("log").read_text().startswith(f"before\n{start}")


def test_runs_on_named_files_add_up_to_one_report_and_a_folders_run_does_not(pairs):
    run("tv noisy/a.png -o out")
    assert len(json.loads(run("tv noisy/deep/b.png -o out --json").stdout)["files"]) == 1
    run("tv noisy/a.png -o out")
    assert sorted(rows()) == ["a.png", "b.png"] and len(report()["files"]) == 2
    run("tv noisy/deep -o out")
    assert list(rows()) == ["b.png"]


def test_with_no_flock_it_runs_and_still_keeps_out_a_live_run(pairs, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    run("tv noisy -o out")
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other:
        Path("out/.texfilt/owner").write_text(f"{socket.gethostname()} {other.pid}")
        assert "another texfilt run" in run("tv noisy -o out", status=2).stderr
    run("tv noisy -o out")


def test_where_every_inode_is_zero_no_two_files_are_taken_for_one(pairs, monkeypatch):
    real = os.stat

    def stat(*arguments, **options):
        found = real(*arguments, **options)
        times = {name: getattr(found, name) for name in dir(found) if name.endswith("time_ns")}
        return os.stat_result((found[0], 0, *found[2:]), times)

    monkeypatch.setattr(os, "stat", stat)
    for _ in range(2):
        run("tv noisy -o out")
        assert list(rows()) == ["a.png", "deep/b.png"]
    assert "overwrite" in run("tv noisy/a.png -o noisy/a.png", status=2).stderr


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/jobs/7", {"jobs/cpu.max": "150000 100000", "jobs/memory.max": "999"}),
        (
            "3:cpu,cpuacct:/jobs/7\n4:memory:/jobs/7",
            {
                "cpu/jobs/cpu.cfs_quota_us": "150000",
                "cpu/jobs/cpu.cfs_period_us": "100000",
                "memory/jobs/memory.limit_in_bytes": "999",
            },
        ),
    ],
)
def test_a_limit_on_a_parent_cgroup_is_obeyed(membership, files, tmp_path):
    for name, text in {**files, "jobs/7/cpu.max": "max 100000", "own": membership}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert list(cgroups.cpu_quotas(tmp_path, Path("own"))) == [1.5]
    assert list(cgroups.memory_limits(tmp_path, Path("own"))) == [999]


def test_names_that_differ_in_case_clash_only_on_a_disk_that_ignores_it(monkeypatch):
    for name in ("a.png", "a.PNG"):
        write(f"in/{name}", speckle((8, 8)))
    run("tv in -o out")
    assert len(rows()) == 2
    monkeypatch.setattr(plan, "_ignores_case", lambda _: True)
    message = run("tv in -o other", status=2).stderr
    assert "a.PNG and in/a.png" in message and not Path("other").exists()


def test_a_file_for_another_disk_is_synced_before_it_gets_its_name(monkeypatch):
    events, rename = [], Path.replace

    def across_disks(source, target):
        if source.parent != target.parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        events.append("named")
        return rename(source, target)

    Path("part").write_text("whole")
    written = os.stat("part").st_mtime_ns
    monkeypatch.setattr(Path, "replace", across_disks)
    monkeypatch.setattr(os, "fsync", lambda _: events.append("synced"))
    atomic.publish(Path("part"), Path("far/final"))
    assert events == ["synced", "named"] and Path("far/final").read_text() == "whole"
    assert os.stat("far/final").st_mtime_ns == written


def test_pictures_that_are_not_read_are_counted():
    write("in/a.png", speckle((8, 8)))
    for name in ("b.h5", "c.CZI", "d.mgz", "notes.txt.gz"):
        Path("in", name).touch()
    assert "3 pictures" in run("tv in -o out").stderr


def test_any_failure_of_one_method_costs_a_comparison_only_its_rows(pairs, monkeypatch):
    def broken(*_, **__):
        raise ModuleNotFoundError("No module named 'gone'")

    monkeypatch.setitem(METHODS, "llt", replace(METHODS["llt"], run=broken))
    run("compare noisy -o out -m llt,tv", status=1)
    found = {
        (row["preset"], row["status"], "gone" in (row["error"] or "")) for row in report()["files"]
    }
    assert found == {("llt", "failed", True), ("tv", "ok", False)}
