"""Resuming, kills, signals, locks, caches and clusters, mostly in real processes."""

import errno
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from hashlib import sha256
from pathlib import Path

import pytest
from helpers import (
    ROOT,
    TEXFILT,
    contents,
    modules_imported,
    photograph,
    read,
    report,
    rows,
    run,
    spawn,
    speckle,
    wait_until,
    with_noise,
    write,
)


def make_batch(count, side=64):
    for index in range(count):
        noisy = with_noise(photograph()[:side, :side], 20, index)
        write(f"in/{index:03}.png", noisy.clip(0, 255).astype("uint8"))


def finished():
    return list(Path("out").glob("residual/*.png"))


def test_only_what_changed_is_done_again(pairs, monkeypatch):
    def statuses(options=""):
        run("tv noisy -o out --reference clean", options)
        return [row["status"] for row in rows().values()]

    assert statuses() == ["ok", "ok"]
    first = rows()["a.png"]
    os.utime("noisy/a.png")
    assert statuses() == ["skipped", "skipped"]
    assert rows()["a.png"] == first | {"status": "skipped"}
    assert "would skip" in run("tv noisy -o out --reference clean --dry-run").stdout
    for path in ("noisy/a.png", "clean/a.png", "out/texture/a.png"):
        write(path, 255 - read(path))
        assert statuses() == ["ok", "skipped"]
    Path("out/restored/deep/b.png").unlink()
    assert statuses() == ["skipped", "ok"]
    assert statuses("--save restored") == ["skipped", "skipped"]
    for options in ("--force", "--save cartoon", "--power 0.9", "--power 0.9 --depth 16", ""):
        assert statuses(options) == ["ok", "ok"]
    monkeypatch.setattr("texfilt.batch.state.__version__", "99")
    assert statuses() == ["ok", "ok"]


def test_damaged_state_is_survived_and_newer_state_is_refused(pairs):
    run("tv noisy -o out")
    journal = Path("out/.texfilt/state.jsonl")
    journal.write_bytes(journal.read_bytes()[:-40])
    for skipped in (1, 2):
        run("tv noisy -o out")
        assert report()["summary"]["skipped"] == skipped
    journal.write_bytes(b"\xff\0")
    run("tv noisy -o out")
    journal.write_text('{"schema": 2}\n')
    assert "newer" in run("tv noisy -o out", status=2).stderr


def test_state_of_schema_1_is_understood(pairs, monkeypatch):
    """Written out here, so that a change to the format cannot go unnoticed."""
    write("out/restored/a.png", read("clean/a.png"))
    written = os.stat("out/restored/a.png")
    digest = sha256(Path("noisy/a.png").read_bytes()).hexdigest()
    entry = {
        "key": "the recipe",
        "input": {
            "status": [0, 0, 0],
            "sha256": digest,
        },
        "reference": None,
        "outputs": {"restored/a.png": [written.st_size, written.st_mtime_ns]},
        "written": ["restored/a.png"],
        "record": {"input": "noisy/a.png", "name": "a.png", "sigma": 12.5},
    }
    Path("out/.texfilt").mkdir()
    Path("out/.texfilt/state.jsonl").write_text(f'{{"schema": 1}}\n{json.dumps(entry)}\n')
    monkeypatch.setattr("texfilt.batch.run.recipe_key", lambda _: "the recipe")
    run("tv noisy/a.png -o out --save restored")
    assert (rows()["a.png"]["status"], rows()["a.png"]["sigma"]) == ("skipped", 12.5)


def test_help_and_a_run_with_nothing_to_do_stay_light(pairs):
    heavy = {"numba", "scipy", "PIL", "imagecodecs", "tifffile", "distributed"}
    assert not heavy & modules_imported("--help")
    assert heavy & modules_imported("tv noisy -o out") == heavy - {"distributed", "tifffile"}
    assert not heavy & modules_imported("tv noisy -o out")


def test_twenty_kills_break_nothing_and_redo_nothing():
    make_batch(160)
    run("tv in -o whole")
    expected, rng, seen = contents("whole"), random.Random(0), {}
    for _ in range(20):
        before = len(finished())
        with spawn("tv in -o out -j 2") as process:
            wait_until(lambda: len(finished()) > before or process.poll() is not None)  # noqa: B023
            time.sleep(rng.uniform(0, 0.02))
            process.kill()
        assert contents("out").items() <= expected.items()
        for path in finished():
            assert seen.setdefault(path, path.stat().st_mtime_ns) == path.stat().st_mtime_ns
    run("tv in -o out")
    assert report()["summary"]["skipped"] == len(seen)
    assert contents("out") == expected
    assert not list(Path("out").rglob("*.part"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_with_a_report_and_meanwhile_the_folder_is_locked(number):
    make_batch(1)
    write("in/endless.png", speckle((900, 900)))
    with spawn("llt in -o out -j 1 --sigma 9 --iterations 100000") as process:
        wait_until(finished)
        assert "another texfilt run" in run("tv in -o out", status=2).stderr
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130
    assert report()["interrupted"] and list(rows()) == ["000.png"]


def test_a_full_disk_leaves_no_partial_image(pairs, monkeypatch):
    def write_half(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("texfilt.files.formats.png.write", write_half)
        assert "a.png: no space left" in run("tv noisy -o out", status=1).stderr
    assert not contents("out") and not list(Path("out").rglob("*.part"))
    run("tv noisy -o out")


def test_kernels_compile_once_and_a_corrupt_cache_is_survived(pairs, tmp_path):
    def log():
        environment = os.environ | {
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
            "NUMBA_DEBUG_CACHE": "1",
        }
        return subprocess.check_output(
            [*TEXFILT, *["perona-malik", "noisy/a.png", "-o", "a.png", "-q"]],
            env=environment,
            text=True,
        )

    assert "saved" in log()
    assert "saved" not in log()
    for spoil in (lambda data: data[:50], lambda data: data[:900] + bytes(64) + data[964:]):
        for path in Path("cache").rglob("*.nbc"):
            path.write_bytes(spoil(path.read_bytes()))
        assert "saved" in log()
    assert "saved" not in log()


def test_it_runs_where_no_cache_can_be_written(pairs):
    for folder in ("texfilt", "configs"):
        shutil.copytree(
            ROOT / folder, f"site/{folder}", ignore=shutil.ignore_patterns("__pycache__")
        )
    # A file where a folder should be stops even root.
    Path("site/texfilt/kernels/__pycache__").touch()
    environment = {"PYTHONPATH": "site", "HOME": os.devnull, "XDG_CACHE_HOME": os.devnull}
    subprocess.run(
        [*TEXFILT, *["perona-malik", "noisy/a.png", "-o", "a.png"]], env=environment, check=True
    )
    assert read("a.png").std() < read("noisy/a.png").std()


def test_a_cluster_gives_the_same_pixels_though_a_worker_is_lost(tmp_path):
    distributed = pytest.importorskip("distributed")
    make_batch(40, side=128)
    Path("in/bad.png").touch()
    run("denoise in -o local --preset fast", status=1)
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        options = "--nthreads 1 --no-nanny --no-dashboard"
        options += " --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options.split()]
        workers = [
            subprocess.Popen(command, cwd=tmp_path.parent, stderr=subprocess.DEVNULL)
            for _ in range(2)
        ]
        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            with spawn(f"denoise in -o out --preset fast -q --scheduler {address}") as process:
                wait_until(lambda: len(finished()) >= 4 or process.poll() is not None)
                workers[0].kill()
                assert len(finished()) < 40
                assert (
                    process.communicate(timeout=180)[1] == "error: in/bad.png: the file is empty\n"
                )
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert contents("out") == contents("local")


def test_an_unreachable_scheduler_is_a_clear_error(pairs):
    pytest.importorskip("distributed")
    with socket.socket() as ours:  # bound but not listening, so the port is nobody else's
        ours.bind(("127.0.0.1", 0))
        with spawn(f"tv noisy -o out --scheduler 127.0.0.1:{ours.getsockname()[1]}") as process:
            message = process.communicate(timeout=60)[1]
    assert process.returncode == 2
    assert message.startswith("error: cannot reach the scheduler") and "Traceback" not in message
