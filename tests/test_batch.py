"""Folders, names, options and reports."""

import csv
import json
import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from click.shell_completion import ShellComplete
from helpers import contents, psnr, read, report, rows, run, speckle, write

from texfilt.batch import denoising, processes
from texfilt.batch.memory import MemoryGate
from texfilt.cli import texfilt
from texfilt.methods import METHODS
from texfilt.reports import metrics

pytestmark = pytest.mark.usefixtures("pairs")


def test_the_main_job():
    result = run("denoise noisy -o out --reference clean")
    frame = report()
    assert (frame["schema"], frame["summary"]) == (1, {"ok": 2, "skipped": 0, "failed": 0})
    for name, row in rows().items():
        clean, written = read(f"clean/{name}").astype(float), read(f"out/restored/{name}")
        assert row["outputs"] == {
            layer: f"{layer}/{name}" for layer in ("restored", "texture", "residual")
        }
        assert (row["input"], row["method"], row["error"]) == (f"noisy/{name}", "hybrid", None)
        assert row["psnr"] == pytest.approx(psnr(clean, written), abs=1e-6)
        assert row["snr"] == pytest.approx(
            10 * np.log10(clean.var() / np.mean((clean - written) ** 2))
        )
        assert row["mae"] == pytest.approx(np.abs(clean - written).mean())
        assert row["input_psnr"] == pytest.approx(psnr(clean, read(f"noisy/{name}")))
        assert row["psnr"] > row["input_psnr"] + 5 and row["input_ssim"] < row["ssim"] < 1
        assert name in result.stdout and f"{row['psnr']:.2f}" in result.stdout


def test_ssim_follows_its_definition_across_strips(monkeypatch):
    monkeypatch.setattr(metrics, "_STRIP_PIXELS", 1)
    run("metrics noisy/a.png --reference clean/a.png --report r.json")
    window = np.exp(-np.add.outer(*[np.arange(-5, 6) ** 2] * 2) / (2 * 1.5**2))
    x, y = (read(f"{kind}/a.png").astype(float) for kind in ("noisy", "clean"))

    def mean(image):
        return np.einsum(
            "ijkl,kl",
            np.lib.stride_tricks.sliding_window_view(image, (11, 11)),
            window / window.sum(),
        )

    a, b = mean(x), mean(y)
    luminance = (2 * a * b + 2.55**2) / (a**2 + b**2 + 2.55**2)
    structure = (2 * (mean(x * y) - a * b) + 7.65**2) / (
        mean(x * x + y * y) - a**2 - b**2 + 7.65**2
    )
    assert rows("r.json")["a.png"]["ssim"] == pytest.approx(np.mean(luminance * structure))


@pytest.mark.parametrize("options", ["--depth 16", "--depth float", "--format jpeg --quality 40"])
def test_scores_describe_the_file_as_written(options):
    run("tv noisy/a.png -o out --reference clean", options)
    row = rows()["a.png"]
    written = read(f"out/{row['outputs']['restored']}") / (257 if "16" in options else 1)
    assert row["psnr"] == pytest.approx(
        10 * np.log10(255**2 / np.mean((read("clean/a.png") - written) ** 2))
    )


def test_peak_and_a_perfect_match():
    run("metrics noisy --reference clean --peak 2550 --report r.json")
    assert rows("r.json")["a.png"]["psnr"] == pytest.approx(
        20 + psnr(read("clean/a.png"), read("noisy/a.png"))
    )
    run("denoise clean -o out --sigma 0 --reference clean")
    assert (rows()["a.png"]["psnr"], rows()["a.png"]["mae"]) == (None, 0)


@pytest.mark.parametrize("preset", ["fast", "pm-llt-lena"])
def test_the_recorded_parameters_repeat_the_run(preset):
    run("denoise noisy -o out --strength 1.2 --preset", preset)
    row = rows()["a.png"]
    Path("again.yaml").write_text(json.dumps({"method": row["method"], **row["parameters"]}))
    run("denoise noisy -o again --preset again.yaml")
    assert contents("again") == contents("out")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_command_that_saves_its_maps(method):
    names = [each.name for each in METHODS[method].maps][:3] or ["cartoon"]
    run(method, "noisy -o out --reference clean --save", ",".join(names))
    assert {path.name for path in Path("out").glob("[!.]*/")} - {"report.json"} == set(names)
    assert all(np.ptp(read(f"out/{name}/deep/b.png")) > 10 for name in names)
    assert rows()["a.png"]["psnr"] > 25
    assert all(
        f"--{each.option} " in run(method, "--help").stdout for each in METHODS[method].parameters
    )


def test_a_map_comes_from_a_file_and_must_fit():
    write("map.tif", np.full((64, 80), 4, "float32"))
    run("adaptive-tv noisy/a.png -o out --sigma-map map.tif")
    assert np.abs(read("out/residual/a.png") - 128.0).mean() < 6
    write("map.tif", np.ones((5, 5), "float32"))
    assert (
        "sigma-map map.tif has the size 5x5"
        in run("adaptive-tv noisy -o new --sigma-map map.tif", status=2).stderr
    )
    assert not Path("new").exists()


def test_one_image_to_a_name_or_a_pipe():
    run("tv noisy/a.png -o new/one.tif")
    Path("piped.png").write_bytes(
        run("tv - -o -", stdin=Path("noisy/a.png").read_bytes()).stdout_bytes
    )
    np.testing.assert_array_equal(read("piped.png"), read("new/one.tif"))
    assert os.listdir("new") == ["one.tif"]
    assert run("tv - -o -", stdin=b"words", status=1).stdout_bytes == b""


def test_bad_files_are_named_and_the_rest_finish():
    Path("noisy/empty.png").touch()
    Path("noisy/words.jpg").write_text("words")
    Path("noisy/gone.tif").symlink_to("nowhere")
    message = run("tv noisy -o out -q", status=1).stderr
    for cause in (
        "empty.png: the file is empty",
        "words.jpg: it is none of",
        "gone.tif: no such file",
    ):
        assert cause in message
    assert report()["summary"] == {"ok": 2, "skipped": 0, "failed": 3}


def test_a_missing_wrong_or_damaged_reference_is_named():
    for name in ("c", "d"):
        write(f"noisy/{name}.png", speckle((9, 9)))
    write("clean/c.tif", speckle((9, 8)))
    Path("clean/a.png").write_bytes(b"")
    run("tv noisy -o out --reference clean", status=1)
    assert "clean/a.png: the file is empty" in rows()["a.png"]["error"]
    assert "clean/c.tif has the size 8x9x1" in rows()["c.png"]["error"]
    assert "clean/d.* is missing" in rows()["d.png"]["error"]


def test_clutter_is_passed_over_and_other_pictures_are_counted():
    for name in ("._a.png", ".DS_Store", "Thumbs.db", "notes.txt", "x.NEF", "y.cr2"):
        Path("noisy", name).write_text("BMW P1 notes")
    Path("noisy/deep/loop").symlink_to("..")
    assert "2 pictures" in run("tv noisy -o out").stderr
    assert list(rows()) == ["a.png", "deep/b.png"]
    (quiet,) = run("tv noisy -o out -q --force").output.splitlines()
    assert quiet.startswith("warning: passed over 2 pictures")


def test_an_empty_folder_is_a_warning():
    Path("empty").mkdir()
    assert "no images" in run("denoise empty -o out").stderr


def test_odd_names_work_and_stay_text():
    names = [
        "-dash.png",
        "two wörds.png",
        os.fsdecode(b"\xff.png"),
        "http:/x.png",
        "=1+1.png",
        "new\nline.png",
    ]
    for name in names:
        write(name, speckle((9, 9)))
    run("tv -o out --report r.csv --", [name.replace(":/", "://") for name in names])
    assert (
        sorted(os.listdir("out/restored"))
        == sorted(rows())
        == sorted(Path(name).name for name in names)
    )
    with open("r.csv", newline="", encoding="utf-8") as file:
        assert {"'=1+1.png", "'-dash.png", "new\nline.png"} < {
            row["name"] for row in csv.DictReader(file)
        }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("denoise nowhere -o out", "nowhere"),
        ("denoise noisy -o out --reference nowhere", "nowhere"),
        ("denoise noisy -o out --preset fats", "'fast'"),
        ("denoise noisy -o out --sigma -1", "sigma"),
        ("denoise noisy -o out --save restord", "'restored'"),
        ("denoise noisy -o out --report r.txt", ".html"),
        ("denoise noisy -o out --report clean/a.png/r.csv", "not a folder"),
        ("denoise noisy -o out --format png --depth float", "float"),
        ("denoise noisy -o out --memory lots", "4G"),
        ("denoise noisy -o out.png", "folder"),
        ("denoise noisy -o clean/a.png/out", "not a folder"),
        ("denoise noisy/a.png -o out.gif", "GIF"),
        ("denoise noisy/a.png -o - --json", "--json"),
        ("denoise noisy/a.png -o noisy/a.png", "overwrite"),
        ("denoise noisy/a.png -o clean/a.png --reference clean", "overwrite"),
        ("denoise noisy clean -o out", "noisy/a.png and clean/a.png"),
        ("add-noise clean -o clean --sigma 5", "overwrite"),
        ("tv noisy -o out --preset best", "for hybrid"),
        ("atom-diffusion noisy -o out --time-step 0.6", "is 0.5"),
        ("atom-diffusion noisy -o out --mu 2", "mu must be"),
        ("wavelet-tv noisy -o out --wavelet db99", "wavelet must be"),
        ("tune tv noisy -o noisy/a.png", "image"),
    ],
)
def test_bad_usage_exits_2_before_any_work(line, cause):
    before = sorted(Path().rglob("*")), contents(".")
    assert cause in run(line, status=2).stderr
    assert (sorted(Path().rglob("*")), contents(".")) == before


def test_inputs_that_would_share_an_output_are_refused():
    write("noisy/a.jpg", speckle((9, 9)))
    assert "noisy/a.jpg and noisy/a.png" in run("tv noisy -o out --format tiff", status=2).stderr


def test_an_input_is_safe_behind_a_link_or_inside_the_output_folder():
    Path("out").mkdir()
    Path("out/restored").symlink_to("../noisy")
    assert "overwrite" in run("tv noisy -o out", status=2).stderr
    write("noisy/texture/a.png", speckle((9, 9)))
    assert "overwrite" in run("tv noisy -o noisy", status=2).stderr


@pytest.mark.parametrize("output", ["noisy/out", "noisy"])
def test_outputs_among_the_inputs_are_not_read_back(output):
    for command in ("tv", "tv", "perona-malik"):
        run(command, f"noisy -o {output} --report noisy/r.html")
        assert list(rows(f"{output}/report.json")) == ["a.png", "deep/b.png"]


def test_a_users_folder_with_a_layers_name_is_still_an_input():
    write("noisy/texture/wool.png", speckle((9, 9)))
    for _ in range(2):
        run("tv noisy -o noisy")
        assert list(rows("noisy/report.json")) == ["a.png", "deep/b.png", "texture/wool.png"]


def test_a_dry_run_writes_nothing():
    assert "out/restored/deep/b.png" in run("denoise noisy -o out --dry-run").stdout
    assert not Path("out").exists()


def test_add_noise_mirrors_a_folder_and_follows_its_seed():
    run("add-noise clean -o made --sigma 10 --seed 4 --depth float")
    clean = read("clean/deep/b.png")
    expected = clean + np.random.default_rng(5).normal(0, 10, clean.shape)
    np.testing.assert_allclose(read("made/deep/b.tif"), expected, atol=1e-4)


def test_the_memory_budget_holds_a_file_back_until_it_fits():
    gate = MemoryGate(capacity=100, threads=4, files=9)

    def enter(size):
        with gate.admit(size, 1):
            return True

    with ThreadPoolExecutor(1) as pool, gate.admit(60, 1):
        assert pool.submit(enter, 20).result(30)
        with pytest.raises(TimeoutError):
            pool.submit(enter, 500).result(0.3)
    run("tv noisy -o out --memory 1K")
    assert report()["summary"]["ok"] == 2


def test_completion_offers_commands_and_presets():
    def offered(*words):
        return [
            item.value
            for item in ShellComplete(texfilt, {}, "texfilt", "").get_completions(
                list(words[:-1]), words[-1]
            )
        ]

    assert "_TEXFILT_COMPLETE" in run("completion zsh").stdout
    assert offered("pero") == ["perona-malik"]
    assert offered("denoise", "--preset", "bes") == ["best"]
    assert offered("tv", "--solver", "e") == ["euler"]


@pytest.mark.parametrize("are_killed", [False, True])
def test_other_processes_give_small_files_the_same_results(monkeypatch, are_killed):
    for index in range(6):
        write(
            f"small/{index}.png",
            np.random.default_rng(index).integers(99, size=(32, 32), dtype="u1"),
        )
    Path("small/cut.png").write_bytes(Path("small/0.png").read_bytes()[:200])
    run("tv small -o threads -j 2", status=1)
    done_here, alone, is_small = [], denoising._Work.alone, processes._is_small

    def noting(work, outcome):
        done_here.append(outcome)
        alone(work, outcome)

    def killing(task):
        for child in multiprocessing.active_children():
            child.kill()
        return is_small(task)

    monkeypatch.setattr(denoising._Work, "alone", noting)
    monkeypatch.setattr(processes, "_WORTH_STARTING", 2)
    monkeypatch.setattr(processes, "_is_small", killing if are_killed else is_small)
    run("tv small -o processes -j 2 --memory 4G", status=1)
    assert len(done_here) == 7 * are_killed and not multiprocessing.active_children()
    assert contents("processes/restored") == contents("threads/restored") != {}
    assert rows("processes/report.json")["cut.png"]["status"] == "failed"
