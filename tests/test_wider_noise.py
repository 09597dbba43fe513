"""Noise that is not the textbook's, and what is not a noisy picture at all."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import gain, notes, photograph, psnr, read, rms, rows, run, with_noise, write
from scipy import ndimage

import texfilt
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.inspection import inspect

CLEAN, CAT = np.hstack([photograph("camera"), photograph("brick")]), photograph("cat")
DOWN, RIGHT = np.indices(CLEAN.shape)
PANELS = np.where(RIGHT < 150, 7, 22)


def fast(image, sigma=None, **values):
    axis = -1 if image.ndim == 3 and "stack" not in values else None
    return texfilt.denoise(image, sigma, "fast", axis, **values)


@pytest.mark.parametrize(
    "levels", [PANELS, 6 + 20 * (RIGHT / RIGHT.max()) ** 2], ids=["seam", "smooth"]
)
def test_a_level_that_varies_by_place_is_mapped(levels):
    write("a.tif", with_noise(CLEAN, levels).astype("float32"))
    run("denoise a.tif -o out --preset fast --save restored,noise-map")
    assert np.median(np.abs(read("out/noise-map/a.tif") / levels - 1)) < 0.12
    assert "varies by place" in notes("a.tif")
    noisy = read("a.tif")
    assert psnr(CLEAN, read("out/restored/a.tif")) > psnr(CLEAN, fast(noisy, rms(levels))) + 0.7


def test_a_model_goes_through_json_and_pickle_and_its_map_keeps_to_its_size():
    noisy = with_noise(CLEAN, PANELS)
    noise = texfilt.estimate_noise(noisy)
    assert texfilt.Noise.from_json(json.loads(json.dumps(noise.as_json()))) == noise
    assert pickle.loads(pickle.dumps(noise)) == noise
    np.testing.assert_array_equal(fast(noisy, noise=noise), fast(noisy))
    with pytest.warns(UserWarning, match="typical level"):
        fast(noisy[:100], noise=noise)


def test_a_lamp_does_not_smear_the_room():
    clean = CLEAN / 4 + 2 + 6e4 * (np.hypot(DOWN - 40, RIGHT - 60) < 12)
    noisy, room = with_noise(clean, 0.6 * np.sqrt(clean)), clean < 100
    assert gain(clean[room], noisy[room], fast(noisy)[room]) > 6


@pytest.mark.parametrize("width, peak", [(2, 1e6), (3, 1e7), (8, 1e8)])
def test_a_small_lamp_comes_back_no_worse(width, peak):
    lamp = peak * np.exp(-((np.hypot(DOWN - 90, RIGHT - 70) / width) ** 2))[:, : CAT.shape[1], None]
    clean = CAT / 2 + 5 + lamp
    noisy = np.random.default_rng(width).poisson(clean).astype(float)
    assert gain(clean, noisy, fast(noisy)) > -0.5


def test_unrelated_channels_are_not_mixed_and_shared_grain_is_seen():
    clean = np.dstack(
        [photograph("camera"), photograph("brick"), 0 * CAT[..., 0] + 20, photograph("fingerprint")]
    )
    noisy = with_noise(clean, 12)
    assert rms(fast(noisy)[..., 2] - 20) < 1.5 * rms(fast(noisy[..., 2]) - 20) + 0.1
    noisy = CAT + with_noise(0 * CAT[..., :1], 15)
    assert gain(CAT, noisy, fast(noisy)) > 6


@pytest.mark.parametrize("order", ["auto", "stated"])
@pytest.mark.parametrize("kind", ["rician", "clipped"])
def test_the_bias_near_black_is_undone(kind, order):
    clean = CLEAN * (np.hypot(DOWN - 96, RIGHT - 190) < 90)
    noisy = with_noise(clean, 15)
    noisy = np.hypot(noisy, with_noise(0 * clean, 15, 1)) if kind == "rician" else noisy.clip(0)
    result = fast(noisy, dark_bias=kind if order == "stated" else order)
    assert result[clean == 0].mean() < 0.3 * noisy[clean == 0].mean()


@pytest.mark.parametrize("swing", [0, 35])
def test_speckle_on_even_ground_is_not_taken_for_a_magnitude_with_no_signal(swing):
    sea = np.tile(np.linspace(100 - swing, 100 + swing, 256), (256, 1))
    noisy = sea * np.random.default_rng(0).rayleigh((2 / np.pi) ** 0.5, sea.shape)
    assert fast(noisy).mean() == pytest.approx(100, rel=0.03)


@pytest.mark.parametrize("sigma", [150, 300])
def test_noise_that_is_clipped_at_both_ends_keeps_brightness_and_contrast(sigma):
    ramp = np.tile(np.linspace(60, 200, 256), (256, 1))
    result = fast(with_noise(ramp, sigma).clip(0, 255).astype("uint8"))
    for half in (np.s_[:, :128], np.s_[:, 128:]):
        assert result[half].mean() == pytest.approx(ramp[half].mean(), abs=6)


@pytest.mark.parametrize("order", ["auto", "GRBG"])
def test_a_mosaic_is_denoised_by_its_sites(order):
    down, right = np.indices(CAT.shape[:2])
    clean = np.take_along_axis(CAT, (down % 2 + (right + 1) % 2)[..., None], 2)[..., 0]
    noisy = with_noise(clean, 20)
    assert texfilt.estimate_noise(noisy, mosaic=order).mosaic == "GRBG"
    told = gain(clean, noisy, fast(noisy, 20, mosaic="GRBG"))
    assert gain(clean, noisy, fast(noisy, mosaic=order)) > told - 1 > 3


def test_light_that_a_tone_curve_took_is_given_back():
    light = (ndimage.gaussian_filter(CAT, (2, 2, 0)) / 255) ** 2.2 / 2 + 0.04
    grain = ndimage.gaussian_filter(with_noise(0 * light, 1), (0.7, 0.7, 0))
    clean = 255 * light ** (1 / 2.2)
    noisy = 255 * np.abs(light + 0.4 * np.sqrt(light) * grain) ** (1 / 2.2)
    loss = np.mean(clean - noisy)
    assert loss > 2 and abs(np.mean(clean - fast(noisy))) < loss / 3
    assert abs(np.mean(noisy - fast(noisy, dark_bias="none"))) < loss / 3
    symmetric = clean + 50 * grain
    assert abs(np.mean(symmetric - fast(symmetric))) < 0.2


def test_repeated_pixels_are_denoised_once():
    noisy = with_noise(CLEAN[:96, :96], 20)
    result = fast(np.kron(noisy, np.ones((3, 3)))[1:, 2:])
    assert gain(CLEAN[1:96, 1:96], noisy[1:, 1:], result[2::3, 1::3]) > 5
    np.testing.assert_array_equal(result[2::3], result[3::3])


@pytest.mark.parametrize("options", ["", "--stack volume", "--method tv"])
def test_labels_keep_every_bit(options):
    rng = np.random.default_rng(0)
    seeds = np.where(rng.random((6, 96, 96)) < 0.002, rng.integers(1, 5000, (6, 96, 96)), 0)
    labels = seeds[tuple(ndimage.distance_transform_edt(seeds == 0, return_indices=True)[1])]
    write("a.tif", labels.astype("uint16"))
    run("denoise a.tif -o out", options)
    np.testing.assert_array_equal(read("out/restored/a.tif"), labels)
    assert "labels" in notes("a.tif")


def test_padding_keeps_its_value_and_steers_nothing():
    inside = np.hypot(DOWN - 96, RIGHT - 190) < 90
    results = [fast(np.where(inside, with_noise(CLEAN, 15), value)) for value in (-2000, 4000)]
    assert (results[0][~inside] == -2000).all()
    np.testing.assert_allclose(results[0][inside], results[1][inside], atol=1e-3)
    assert gain(CLEAN[inside], with_noise(CLEAN, 15)[inside], results[0][inside]) > 4


@pytest.mark.parametrize("width", [1, 2.5, 5])
def test_a_soft_picture_is_kept(width):
    soft = ndimage.gaussian_filter(CLEAN, width)
    assert psnr(soft, fast(soft) + 1e-9) > 42


@pytest.mark.parametrize("stack", ["pages", "volume", "time"])
@pytest.mark.parametrize("contrast", [1e3, 1e4])
def test_a_high_contrast_adds_no_error(stack, contrast):
    clean = np.stack([CLEAN[shift : shift + 64, 60:124] for shift in range(8)]) * contrast / 255
    assert rms(texfilt.denoise(with_noise(clean, 1), 1, stack=stack) - clean) < 1.05


@pytest.mark.parametrize(
    ("pixels", "options", "words"),
    [
        (CAT.astype("uint8"), "--mosaic RGGB", "3 channels"),
        (np.ones((2, 9), "uint8"), "--mosaic RGGB", "too small"),
        (CLEAN.astype("uint8"), "--padding -5", "cannot hold"),
        (CLEAN.astype("float32") - 99, "--dark-bias rician", "negative"),
    ],
)
def test_an_order_that_cannot_be_right_names_the_file(pixels, options, words):
    write("a.tif", pixels)
    message = run("tv a.tif -o out", options, status=1).stderr
    assert "a.tif" in message and words in message


def test_orders_that_do_not_suit_get_a_warning():
    write("a.tif", (CLEAN / 255).astype("float32"))
    assert "no pixel has" in run("tv a.tif -o out --padding 7").stderr
    assert "warning: a.tif: --sigma 25 is larger" in run("tv a.tif -o out --sigma 25").stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_stored_model_serves_the_command_line(pairs, encoding):
    Path("n.json").write_text(run("estimate noisy/a.png --json").stdout, encoding, newline="\r\n")
    run("tv noisy/a.png -o own.png")
    run("tv noisy/a.png -o told.png --noise n.json")
    np.testing.assert_array_equal(read("own.png"), read("told.png"))


def test_a_bad_model_is_refused_with_its_cause(pairs):
    good = run("estimate noisy/deep/b.png --json").stdout
    for text, words in (
        ("", "empty"),
        (good[:300], "cut short"),
        (run("estimate noisy --json").stdout, "a.png, deep/b.png"),
        (good.replace('"curves": [{"sigma": ', '"curves": [{"sigma": -'), "damaged"),
        ("[1]", "no model"),
    ):
        Path("n.json").write_text(text)
        assert words in run("tv noisy -o out --noise n.json", status=2).stderr
    Path("n.json").write_text(good)
    run("tv noisy -o out --noise n.json", status=1)
    assert "3 channels" in rows()["a.png"]["error"]


def test_noise_is_not_read_from_ink_whose_gaps_were_filled_in():
    page = np.where((DOWN % 10 < 6) & (DOWN > 20) & (RIGHT > 20), CLEAN // 2, 255)
    layout, sample = inspect(page[..., None], None, Brief())
    assert layout.padding == 255 and np.mean(sample.tiles == 255) > 0.3
