"""The split into cartoon and texture, edges that wrap, and the ways of seeing and tabling them."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, photograph, read, report, rms, rows, run, with_noise, write
from PIL import Image
from scipy import linalg, ndimage

import texfilt
from texfilt.kernels.flows.columns import smooth_columns
from texfilt.kernels.resizing import doubled, halved
from texfilt.methods import METHODS
from texfilt.transforms import shrink

DOWN, RIGHT = np.indices((192, 192))
SHAPES = 80 + 0.2 * RIGHT + 70 * np.clip(60 - np.hypot(DOWN - 90, RIGHT - 100), 0, 1)


def ripple(period):
    return 20 * np.sin(2 * np.pi * (0.8 * RIGHT + 0.6 * DOWN) / period)


def share(part, whole):
    return np.sum(part * whole) / np.sum(whole**2)


def test_the_columns_are_solved_exactly():
    target, u, blurred = np.random.default_rng(0).normal(size=(3, 9, 4)).astype("float32")
    result, slope = smooth_columns(target, u, blurred, 2, 0.1, 0.01), np.diff(np.eye(9), axis=0)
    weights = 2 / (np.abs(slope @ u) + 0.1) / (np.abs(slope @ blurred) + 0.01)
    for at in range(4):
        system = np.eye(9) + slope.T @ np.diag(weights[:, at]) @ slope
        np.testing.assert_allclose(result[:, at], linalg.solve(system, target[:, at]), atol=1e-5)


def test_halving_and_doubling_keep_a_slope():
    plane = (DOWN + 2.0 * RIGHT)[:21, :30].astype("float32")
    np.testing.assert_allclose(doubled(halved(plane), plane.shape)[1:-2, 1:-1], plane[1:-2, 1:-1])


@pytest.mark.parametrize("preset", ["balanced", "training-free", "decompose", "tv"])
def test_what_repeats_is_texture_and_the_layers_add_up(preset):
    picture = SHAPES + ripple(6)
    layers = texfilt.separate(picture, preset=preset)
    assert rms(layers.cartoon - SHAPES) < 3
    np.testing.assert_allclose(layers.cartoon + layers.texture + layers.residual, picture)
    np.testing.assert_array_equal(layers.restored, texfilt.denoise(picture, preset=preset))


def test_shapes_and_a_lone_line_are_cartoon_at_any_contrast():
    line = 50 * (np.abs(DOWN - 20) < 2)
    layers = texfilt.separate(SHAPES + line, 0)
    assert rms(texfilt.separate(SHAPES, 0).texture) < 1 and share(layers.texture, line) < 0.15
    scaled = texfilt.separate(1e-4 * (SHAPES + line) + 5, 0).texture
    np.testing.assert_allclose(1e4 * scaled, layers.texture, atol=0.05)


@pytest.mark.parametrize("scale", [4, 12, 18, 40])
def test_the_scale_is_in_pixels(scale):
    short, long = ripple(0.6 * scale), ripple(4 * scale)
    assert share(texfilt.separate(100 + short, 0, texture_scale=scale).texture, short) > 0.9
    assert share(texfilt.separate(100 + long, 0, texture_scale=scale).texture, long) < 0.1


def test_decompose_obeys_the_scale_and_a_vast_one_leaves_only_shading():
    wide = ripple(16)
    assert share(texfilt.decompose(100 + wide, texture_scale=4).texture, wide) < 0.1
    assert share(texfilt.decompose(100 + wide, texture_scale=30).texture, wide) > 0.8
    cartoon = texfilt.separate(SHAPES, 0, texture_scale=1e9).cartoon
    assert np.abs(ndimage.laplace(cartoon)[1:-1, 1:-1]).max() < 0.1 and np.ptp(cartoon) > 30
    assert "above 0" in run("denoise a -o b --texture-scale 0", status=2).stderr


def test_holes_stay_out_of_the_texture_and_tiles_leave_no_seam():
    picture = np.tile(SHAPES + ripple(6), 2).astype("float32")
    write("a.tif", picture)
    for folder, tile in (("whole", 1024), ("tiled", 128)):
        run(f"denoise a.tif -o {folder} --sigma 0 --save texture --tile {tile}")
    assert rms(read("whole/texture/a.tif") - read("tiled/texture/a.tif")) < 0.2
    holed = np.where(np.hypot(DOWN - 30, RIGHT - 30) < 9, np.nan, SHAPES)
    texture = texfilt.separate(holed, 0).texture
    assert (
        np.isnan(texture).sum() == np.isnan(holed).sum()
        and np.nanmax(np.abs(texture[:45, :45])) < 2
    )


@pytest.mark.parametrize("preset", ["fast", *METHODS])
def test_wrapping_leaves_no_seam_at_the_join(preset):
    clean = 120 + 60 * np.sin(2 * np.pi * RIGHT / 96)[:128, :96]
    error = texfilt.denoise(with_noise(clean, 20), 20, preset, wrap="x") - clean
    steps = error - np.roll(error, 1, axis=1)
    assert rms(steps[:, 0]) < 1.5 * rms(steps[:, 1:])


def test_a_panorama_wraps_by_its_metadata():
    packet = b'<x xmlns:GPano="urn:p" GPano:ProjectionType="equirectangular"/>'
    write("a.jpg", with_noise(SHAPES, 9).astype("uint8"), xmp=packet)
    for name, wrap in (("auto", "auto"), ("x", "x"), ("none", "none")):
        run(f"tv a.jpg -o {name}.png --sigma 9 --wrap {wrap}")
    assert (read("auto.png") == read("x.png")).all() and (read("x.png") != read("none.png")).any()


@pytest.mark.parametrize("transform", ["wave-atoms", "curvelets"])
def test_a_bright_edge_does_not_come_round_to_the_other_side(transform):
    image = np.zeros((200, 200), "float32")
    image[:, -4:] = 4.25
    assert np.abs(shrink(image, transform, 2.3)[:, :4]).max() < 0.003 * image.max()


def test_the_panel_and_the_gain(pairs):
    Path("noisy/a.png").rename("noisy/$a_{b}.png")
    Path("clean/a.png").rename("clean/$a_{b}.png")
    run("denoise noisy -o plain --preset fast --format tiff --save residual")
    run(
        "denoise noisy -o out --preset fast --format tiff --save residual,panel",
        "--layer-gain 4 --reference clean",
    )
    row, plain = rows()["$a_{b}.png"], read("plain/residual/$a_{b}.tif") - 128.0
    gained = read("out/residual/$a_{b}.tif") - 128.0
    assert np.abs(gained - np.clip(4 * plain, -128, 127)).max() <= 2 and row["layer_gain"] == 4
    assert row["clipped"]["residual"] == pytest.approx(np.mean(np.abs(4 * plain) > 128), abs=0.02)
    with Image.open("out/panel/$a_{b}.png") as panel:
        assert "$a_{b}.png" in panel.text["Title"] and panel.width > 5 * 80
        assert f"PSNR {row['psnr']:.2f}" in panel.text["Description"]


def test_a_sweep_has_a_row_for_each_combination_and_goes_on_past_a_failure(pairs):
    line = "sweep perona-malik noisy/a.png -o out --reference clean/a.png --sigma 20"
    run(
        line,
        "--vary time-step=0.1,9,0.2 --vary iterations=3,9 --report t.md --report t.tex",
        status=1,
    )
    table = list(csv.DictReader(Path("out/report.csv").read_text().splitlines()))
    assert [(row["time-step"], row["iterations"]) for row in table[:2]] == [
        ("0.1", "3"),
        ("0.1", "9"),
    ]
    assert [row["status"] for row in table] == ["ok"] * 2 + ["failed"] * 2 + ["ok"] * 2
    assert float(table[1]["psnr"]) > float(table[0]["psnr"]) and "unstable" in table[2]["error"]
    assert (
        len(Path("t.md").read_text().splitlines()) == 8
        and Path("t.tex").read_text().count("\\\\") == 7
    )
    assert "iterations" in run(line, "--vary iteration=1,2", status=2).stderr
    many = ",".join(map(str, range(1, 41)))
    assert "--max-runs" in run(line, f"--vary k={many} --vary iterations={many}", status=2).stderr


def test_names_stay_text_in_tables():
    write("in/a|b_*<i>&%#.png", photograph()[:32, :32].astype("uint8"))
    run("tv in -o out --sigma 5 --report t.md --report t.tex")
    assert r"a\|b\_\*&lt;i&gt;&amp;%#.png" in Path("t.md").read_text()
    assert r"a\textbar{}b\_{*}\textless{}i\textgreater{}\&\%\#.png" in Path("t.tex").read_text()


def test_noise_by_snr_found_values_and_compare_with_layers(pairs):
    run("add-noise clean/a.png -o n.tif --snr 6 --depth float")
    run("tv n.tif -o out --reference clean/a.png --depth float")
    assert rows()["n.tif"]["input_snr"] == pytest.approx(6, abs=0.2)
    run(f"tv n.tif -o told.tif --fidelity {rows()['n.tif']['found']['fidelity']}")
    np.testing.assert_allclose(read("told.tif"), read("out/restored/n.tif"), atol=0.01)
    assert "either" in run("add-noise clean -o n --snr 6 --sigma 1", status=2).stderr
    run("compare noisy/a.png -o both -m tv,decompose --save cartoon,h --sigma 20")
    assert [sorted(row["outputs"]) for row in report("both/report.json")["files"]] == [
        ["cartoon", "restored"],
        ["cartoon", "h", "restored"],
    ]


def test_a_preview_shows_crops_as_good_as_the_full_runs():
    clean = np.hstack([photograph(name) for name in ("camera", "brick", "mosaic")])
    write("a.png", with_noise(clean, 20).clip(0, 255).astype("uint8"))
    run("preview a.png -o sheet.png --preset fast --strength 1,2 --size 64")
    run("denoise a.png -o full.png --preset fast")
    with Image.open("sheet.png") as sheet:
        labels, pixels = sheet.text["Description"].split("\n"), np.array(sheet.convert("L"))
    assert [each.split()[1] for each in labels[::3]] == ["flat,", "edge,", "texture,", "dark,"]
    x, y = (int(word.strip(",")) for word in labels[0].split()[-2:])
    crop = np.s_[y : y + 64, x : x + 64]
    (top,) = (at for at in range(150) if (pixels[at : at + 64, 8:72] == read("a.png")[crop]).all())
    shown = pixels[top : top + 64, 186:250]
    assert rms(shown - clean[crop]) < 1.05 * rms(read("full.png")[crop] - clean[crop])
    assert "one image" in run("preview", SAMPLES, "-o s.png", status=2).stderr
    assert "overwrite" in run("preview a.png -o a.png", status=2).stderr
