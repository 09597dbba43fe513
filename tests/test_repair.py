"""Spots, stripes and fixed patterns go; stars, cloth and still scenes stay."""

import numpy as np
import pytest
from helpers import gain, notes, photograph, read, rms, rows, run, with_noise, write
from PIL import Image, ImageDraw
from scipy import ndimage

import texfilt

CLEAN = np.hstack([photograph("camera"), photograph("cat")[..., 1]])
NOISY = with_noise(CLEAN, 6)
RNG = np.random.default_rng


def mended(image, repair, **values):
    return texfilt.denoise(
        image, 0, repair=repair, channel_axis=-1 if image.shape[-1] == 3 else None, **values
    )


def repaired(pixels, options=""):
    """What a blind run takes for defects, and its record."""
    write(
        "a.tif",
        pixels.astype("float32"),
        photometric="rgb" if pixels.shape[-1] == 3 else "minisblack",
    )
    run("denoise a.tif -o out --preset fast --save restored,defects,residual --force", options)
    return read("out/defects/a.tif"), rows()["a.tif"]


def sky(width=2):
    down, right = np.indices((160, 160))
    centres = 20 * np.indices((7, 7)).reshape(2, -1).T + 20 + RNG(1).uniform(-0.5, 0.5, (49, 2))
    heights = 10 ** RNG(2).uniform(2, 4, 49)
    stars = (
        h * 0.5 ** (4 * ((down - y) ** 2 + (right - x) ** 2) / width**2)
        for (y, x), h in zip(centres, heights, strict=True)
    )
    return RNG(3).poisson(200 + sum(stars)) * 1.0


def test_hot_pixels_and_rays_go_and_stars_stay():
    image, is_bad = sky(), np.zeros((160, 160), bool)
    is_bad[10::20, 10::20] = True
    is_bad[np.arange(62, 78), 70 + np.arange(16) // 8] = True
    defects, row = repaired(image + 3000 * is_bad)
    assert np.abs(defects[is_bad] - 3000).max() < 100
    assert not defects[~ndimage.binary_dilation(is_bad, np.ones((5, 5)))].any()
    assert "spots" in row["repair"]["description"] and "--repair none" in notes("a.tif")
    np.testing.assert_allclose(
        read("out/restored/a.tif") + read("out/residual/a.tif"), read("a.tif"), atol=0.01
    )
    assert "repaired" in run("estimate a.tif").stdout


@pytest.mark.parametrize(("share", "least"), [(0.03, 14), (0.2, 14), (0.5, 10)])
def test_salt_and_pepper_goes(share, least):
    draws = RNG(0).random(CLEAN.shape)
    noisy = np.where(draws < share, 255 * (draws < share / 2), NOISY.round().clip(0, 255))
    repaired(noisy)
    assert gain(CLEAN, noisy, read("out/restored/a.tif")) > least
    assert ("too many" in notes("a.tif")) == (share == 0.5)


def test_no_photons_are_not_pepper_and_paper_is_not_salt():
    counts = RNG(0).poisson(0.6 * CLEAN / CLEAN.mean())
    assert not repaired((255 * (counts / 200) ** 0.45).round())[0].any()
    assert not repaired(counts / 37)[0].any()
    strokes = ndimage.gaussian_filter(RNG(1).normal(size=(160, 160)), 1.5)
    assert not repaired(np.where(np.abs(strokes) < 0.08, 0.8, 1) + 0.01 * (np.abs(strokes) < 0.02))[
        0
    ].any()


def test_single_photons_over_a_quiet_floor_are_no_hot_pixels():
    light = 0.03 + 4 * (ndimage.gaussian_filter(CLEAN, 3) > 190)
    pulses = RNG(1).gamma(4 * RNG(0).poisson(light), 6)
    assert not repaired(with_noise(3 + pulses, 0.6).round())[0].any()


@pytest.mark.parametrize(("photons", "read_noise"), [(0.03, 0.05), (0.4, 0.05), (0.3, 0.2)])
def test_the_photons_of_a_faint_amplified_picture_keep_its_light(photons, read_noise):
    counts = RNG(0).poisson(photons * CLEAN / CLEAN.mean())
    frame = with_noise(RNG(1).gamma(counts), read_noise)
    assert not repaired(frame)[0].any()
    assert read("out/restored/a.tif").mean() == pytest.approx(frame.mean(), rel=0.05)


@pytest.mark.parametrize("clean", [sky(), 4 * NOISY], ids=["sky", "photograph"])
def test_a_crowd_of_hot_pixels_on_a_picture_goes(clean):
    is_hot = RNG(4).random(clean.shape) < 0.02
    defects, _ = repaired(clean + is_hot * RNG(5).uniform(500, 2000, clean.shape))
    assert np.mean(defects[is_hot] > 0) > 0.8


@pytest.mark.parametrize("radius", [10, 16, 26])
@pytest.mark.parametrize("mottling", [0, 0.3])
def test_a_small_sharp_lamp_is_no_ray(radius, mottling):
    down, right = np.indices((640, 640))
    lamp = (np.hypot(down - 301, right - 322) < radius).reshape(160, 4, 160, 4).mean(axis=(1, 3))
    lamp *= RNG(0).uniform(1 - mottling, 1 + mottling, lamp.shape)
    assert not repaired(with_noise(20 + 800 * lamp, 1))[0].any()


@pytest.mark.parametrize("hot_pixels", [0, 30])
def test_a_time_stamp_stays_and_rays_that_cross_go(hot_pixels):
    page = Image.new("L", (240, 240))
    ImageDraw.Draw(page).text((8, 8), "t = 23:58:06", 200, font_size=12)
    defects, steps = np.zeros((240, 240)), np.arange(16)
    defects[tuple(RNG(0).integers(40, 240, (2, hot_pixels)))] = 150
    defects[100 + steps, 100 + steps // 2] = RNG(1).uniform(100, 400, 16)
    defects[110 - steps // 3, 96 + steps] = RNG(2).uniform(100, 400, 16)
    found, _ = repaired(with_noise(30.0 + np.asarray(page) + defects, 2))
    assert not found[:30].any()
    assert found.sum() > 0.8 * defects.sum()  # where they cross they are as thick as a lamp


@pytest.mark.parametrize(("sign", "gap"), [(-1, 3), (1, 3), (-1, 7), (1, 7)])
@pytest.mark.parametrize("is_strewn", [False, True])
def test_a_dotted_line_stays_and_as_many_bad_pixels_go(is_strewn, sign, gap):
    page, steps = with_noise(np.full((240, 240), 200.0), 1), np.arange(30)
    dots = RNG(0).integers(240, size=(2, 30)) if is_strewn else (20 + gap * steps, 30 + 2 * steps)
    page[tuple(dots)] += sign * RNG(1).uniform(100, 180, 30)
    assert repaired(page)[0][tuple(dots)].any() == is_strewn


@pytest.mark.parametrize("kind", ["columns", "rows", "gain", "colour"])
def test_random_stripes_go(kind):
    plain = with_noise(np.tile(photograph("cat"), (1, 2, 1)), 6) if kind == "colour" else NOISY
    offsets = RNG(0).normal(
        0, 7, (len(plain), 1, *plain.shape[2:]) if kind in ("rows", "colour") else plain.shape[1]
    )
    defect = np.broadcast_to(offsets * (plain / 128 if kind == "gain" else 1), plain.shape)
    assert rms(repaired(plain + defect)[0] - defect) < 0.5 * rms(defect)


def test_stripes_that_repeat_are_suggested_and_go_when_ordered():
    defect = np.resize([6, -2, 3, -7], CLEAN.shape[1]) + RNG(0).normal(0, 2, (len(CLEAN), 1))
    repaired(NOISY + defect)
    assert "--repair stripes" in notes("a.tif")
    assert rms(mended(NOISY + defect, "stripes") - NOISY) < 0.3 * rms(defect)


@pytest.mark.parametrize("pitch", [12, 14, 20])
def test_lines_of_text_are_not_suspected_of_being_stripes(pitch):
    page = Image.new("L", (256, 256), 230)
    for top in range(0, 256, pitch):
        letters = RNG(top).choice(list("acemnorsuvwxz"), 60)
        ImageDraw.Draw(page).text((0, top), "".join(letters), 20, font_size=0.9 * pitch)
    assert repaired(with_noise(np.asarray(page, float), 3))[1]["repair"] is None


def test_a_few_bad_columns_go_and_a_rule_on_blank_paper_stays():
    smooth = with_noise(ndimage.gaussian_filter(CLEAN, 3), 2)
    broken = smooth.copy()
    broken[:, 100], broken[:, 250] = 0, 1.6 * smooth[:, 250]
    defects, row = repaired(broken)
    assert (
        row["repair"]["bad_columns"] == [100, 250]
        and rms((broken - defects - smooth)[:, [100, 250]]) < 4
    )
    paper = with_noise(np.full((128, 128), 220.0), 4)
    paper[60] -= 150
    assert not repaired(paper)[0].any()
    paper[:, 20:45] -= 120
    assert not repaired(paper)[0].any()


@pytest.mark.parametrize("name", ["brick", "camera", "cat", "fingerprint", "mosaic"])
@pytest.mark.parametrize("sigma", [0, 15])
def test_a_sound_picture_is_not_touched(name, sigma):
    defects, row = repaired(with_noise(photograph(name), sigma))
    assert not defects.any() and row["repair"] is None


@pytest.mark.parametrize("options", ["", "--stack time"])
def test_what_stays_put_while_the_scene_moves_is_the_sensors(options):
    pattern = RNG(0).normal(0, 6, (96, 96))
    scene = ndimage.gaussian_filter(CLEAN, 0.7)
    moving = np.stack([scene[7 * t :, 17 * t :][:96, :96] for t in range(12)])
    defects, row = repaired(with_noise(moving, 4, 1) + pattern, options)
    assert rms(defects - pattern) < 0.45 * rms(pattern) and row["repair"]["fixed_pattern"]
    still = np.broadcast_to(moving[0] + pattern, moving.shape)
    assert not repaired(with_noise(still, 4, 1), options)[0].any()


def test_a_series_shows_its_fixed_pattern_too():
    pattern = RNG(0).normal(0, 6, (96, 96))
    for t in range(10):
        write(f"in/t{t}.tif", (NOISY[7 * t :, 17 * t :][:96, :96] + pattern).astype("float32"))
    run("denoise in -o out --series --preset fast --save defects")
    assert rms(read("out/defects/t3.tif") - pattern) < 0.6 * rms(pattern)


def test_tiles_holes_and_every_method():
    spotted = np.where(RNG(0).random(CLEAN.shape) < 0.003, NOISY + 900, NOISY) + RNG(1).normal(
        0, 7, CLEAN.shape[1]
    )
    spotted[50:70, 50:90] = np.nan
    whole = repaired(spotted)[0]
    np.testing.assert_allclose(repaired(spotted, "--tile 64")[0], whole, atol=1e-3)
    assert np.isnan(whole).sum() == 800
    assert np.nanmax(texfilt.tv(spotted, repair="auto")) < 300 < np.nanmax(texfilt.tv(spotted))
    assert np.nanmax(texfilt.denoise(spotted, 6, "fast")) > 900  # σ is known, so nothing is guessed


@pytest.mark.parametrize(
    "pixels",
    [
        NOISY[:1],
        NOISY[:, :1],
        0 * NOISY + 5,
        np.where(RNG(0).random(NOISY.shape) < 0.9, np.nan, NOISY),
    ],
)
def test_what_cannot_be_repaired_is_left_with_a_note(pixels):
    repaired(pixels, "--repair all --sigma 0")
    np.testing.assert_array_equal(read("out/restored/a.tif"), read("a.tif"))
    assert "nothing is repaired" in notes("a.tif")
    assert "spots, stripes" in run("denoise a.tif -o out --repair dust", status=2).stderr


@pytest.mark.parametrize("seed", [2, 5, 10, 15])
def test_a_dense_drawing_keeps_its_rules(seed):
    rng, page = RNG(seed), Image.new("L", (192, 192), 250)
    pen = ImageDraw.Draw(page)
    for _ in range(90):
        pen.line(rng.uniform(-40, 230, 4).tolist(), int(rng.integers(60)))
    for _ in range(25):
        pen.rectangle(np.sort(rng.uniform(-60, 250, (2, 2)), 0).ravel().tolist(), outline=20)
    assert not repaired(with_noise(np.array(page, float), 4))[0].any()


@pytest.mark.parametrize("seed", range(3))
def test_a_rule_among_slanted_strokes_stays_on_a_dark_ground(seed):
    page = Image.new("L", (192, 192), 20)
    for ends in RNG(seed).uniform(-40, 230, (60, 4)):
        ImageDraw.Draw(page).line(ends.tolist(), 220)
    ImageDraw.Draw(page).line([100, 0, 100, 192], 220)
    assert not repaired(with_noise(np.array(page, float), 4))[0].any()


def test_a_column_that_is_too_bright_in_the_light_and_too_dark_in_the_shade_goes():
    broken = with_noise(ndimage.gaussian_filter(CLEAN, 3), 2)
    broken[:, 100] += 2 * (broken[:, 100] - np.median(broken[:, 100]))
    assert repaired(broken)[1]["repair"]["bad_columns"] == [100]


def test_a_bad_column_goes_amid_salt_and_pepper():
    broken = with_noise(ndimage.gaussian_filter(CLEAN, 3), 2).clip(1, 254).round()
    broken[:, 100] = 1 + broken[:, 100] // 4
    chances = RNG(0).random(broken.shape)
    broken[chances < 0.04], broken[chances > 0.96] = 0, 255
    assert repaired(broken)[1]["repair"]["bad_columns"] == [100]


def test_the_gaps_in_a_tangle_of_lines_are_no_hot_pixels():
    page = Image.new("L", (192, 192), 250)
    for ends in RNG(0).uniform(-40, 230, (150, 4)):
        ImageDraw.Draw(page).line(ends.tolist(), 0, 2)
    assert not repaired(with_noise(np.array(page, float), 4))[0].any()


def test_a_rule_stays_though_something_lies_along_one_side_of_it():
    page = np.full((256, 256), 240.0)
    page[60], page[40:60, :200] = 20, np.linspace(160, 240, 200)
    assert not repaired(with_noise(page, 2))[0].any()
