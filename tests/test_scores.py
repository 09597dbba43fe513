"""Scores that can be trusted, and a gate with no holes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import photograph, report, rows, run, with_noise, write
from scipy import ndimage

CLEAN = photograph()[:64, :64]
NOISY = with_noise(CLEAN, 10)


def scored(result, reference, name="a.tif", other=None, **options):
    write(f"res/{name}", result, **options)
    write(f"ref/{other or name}", reference, **options)
    run("metrics res --reference ref --report now.json")
    return rows("now.json")[name]


def gate(status):
    result = run("check now.json --baseline before.json", status=status)
    return result.stdout + result.stderr


def test_pixels_that_lose_their_value_fail_the_gate():
    assert scored(NOISY, CLEAN)["lost_pixels"] == 0
    shutil.copy("now.json", "before.json")
    assert scored(np.where(np.abs(NOISY - CLEAN) > 10, np.nan, NOISY), CLEAN)["lost_pixels"] > 1000
    assert "lost their value" in gate(1)


def test_lost_alpha_fails_the_gate_and_invisible_colour_does_not_count():
    sprite = np.dstack([CLEAN] * 3 + [255 * (np.median(CLEAN) < CLEAN)]).astype("uint8")
    assert scored(sprite * (sprite[..., 3:] > 0), sprite, "a.png")["mae"] == 0
    shutil.copy("now.json", "before.json")
    assert scored(sprite[..., :3], sprite, "a.png")["alpha_changed"] == np.sum(sprite[..., 3] == 0)
    assert "another alpha" in gate(1)


def test_a_volumes_peak_does_not_depend_on_the_order_of_its_slices():
    clean = np.stack([CLEAN * gain for gain in (0.001, 4, 30, 9, 2)]).astype("float32")
    noisy = with_noise(clean, 20).astype("float32")
    expected = 10 * np.log10(np.ptp(clean) ** 2 / np.mean((noisy - clean) ** 2))
    for step in (1, -1):
        assert scored(noisy[::step], clean[::step])["psnr"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("gain", [1, 65535 / 1023])
def test_ten_bits_match_the_same_picture_in_sixteen(gain):
    ten = (4 * CLEAN).astype(">u2")
    Path("ten.pgm").write_bytes(b"P5 64 64 1023\n" + ten.tobytes())
    write("sixteen.png", (ten * gain).round().astype("uint16"))
    row = json.loads(run("metrics ten.pgm --reference sixteen.png --json").stdout)["files"][0]
    assert row["mae"] == 0 or row["psnr"] > 100


def test_ssim_follows_its_formula_beside_a_large_offset():
    def local(values):
        return ndimage.gaussian_filter(values, 1.5, radius=5)[5:-5, 5:-5]

    x, y, c2 = NOISY, CLEAN, (0.03 * np.ptp(CLEAN)) ** 2
    spreads = local(x * x + y * y) - local(x) ** 2 - local(y) ** 2
    expected = np.mean((2 * (local(x * y) - local(x) * local(y)) + c2) / (spreads + c2))
    assert scored(x + 1e8, y + 1e8)["ssim"] == pytest.approx(expected, abs=1e-4)


def test_approved_results_are_guarded_by_a_floor():
    scored(CLEAN, CLEAN)
    shutil.copy("now.json", "before.json")
    scored(CLEAN + 0.1, CLEAN)
    run("check now.json --min-psnr 45")
    run("check now.json --min-psnr 45 --baseline before.json")
    scored(NOISY, CLEAN)
    assert "under the floor" in run("check now.json --min-psnr 45", status=1).stdout
    assert "--baseline" in run("check now.json", status=2).stderr


def test_the_gate_names_what_changed_and_when_the_run_began(pairs):
    run("tv noisy -o out --reference clean --sigma 20 --report before.json")
    for kind in ("noisy", "clean"):
        shutil.copy(f"{kind}/a.png", f"{kind}/new.png")
        Path(kind, "a.png").write_bytes(Path(kind, "a.png").read_bytes() + b"\0")
    run("tv noisy -o out --reference clean --sigma 20.001 --report now.json")
    message = gate(0)
    for words in (
        "a.png: its input has",
        "a.png: its reference has",
        "new.png: it is new",
        "sigma 20.0",
    ):
        assert words in message
    assert report("now.json")["started"] in message


def test_figures_in_different_units_have_no_mean():
    for kind, values in (("in", NOISY.clip(0, 255)), ("ref", CLEAN)):
        write(f"{kind}/a.png", values.astype("uint8"))
        write(f"{kind}/b.png", (257 * values).astype("uint16"))
    last = run("tv in -o out --reference ref").stdout.splitlines()[-1].split()
    assert (
        last[:2] == ["mean", "-"] and report()["means"]["mae"] is None and report()["means"]["psnr"]
    )
