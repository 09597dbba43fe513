import json
import re

import numpy as np
import pytest
from helpers import SHARED, needs_shared, photograph, psnr, read, rms, rows, run, with_noise, write
from PIL import Image, ImageDraw
from scipy import fft, ndimage

import texfilt
from texfilt.noise import margins
from texfilt.noise.model import FREQUENCIES, Curve, Noise
from texfilt.noise.stabilise import Stabiliser, opponent_basis
from texfilt.noise.whiten import Whitener
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.steps import WHITENING, Facts, Way
from texfilt.pipeline.survey import survey

CLEAN = np.hstack([photograph("camera"), photograph("brick")])
NAMES = ["brick", "camera", "cat", "fingerprint", "mosaic"]


def found(image):
    return survey(np.atleast_3d(image), Brief()).noise


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("sigma", [6, 25])
def test_white_noise_is_not_confused_with_texture(name, sigma):
    noise = found(with_noise(photograph(name), sigma))
    own_grain = 0.6  # grey levels that the photographs' own noise may add to a faint one
    assert noise.sigma == pytest.approx(sigma, rel=0.07, abs=own_grain)
    assert noise.is_white and noise.is_constant and noise.share == 1


@pytest.mark.parametrize("name", NAMES)
def test_a_clean_picture_comes_to_no_harm(name):
    clean = photograph(name)
    result = texfilt.denoise(clean, channel_axis=-1 if clean.ndim == 3 else None)
    assert np.mean((result - clean) ** 2) < 255**2 / 10**4.2


def test_each_channel_has_its_own_level_and_a_dead_one_is_left_alone():
    noisy = with_noise(photograph("cat"), np.array([8, 16, 30]))
    noisy = np.dstack([noisy, np.full(noisy.shape[:2], 5)])
    assert [curve.sigma for curve in found(noisy).curves] == pytest.approx([8, 16, 30, 0], rel=0.1)
    assert (texfilt.denoise(noisy, preset="fast", channel_axis=-1)[..., 3] == 5).all()


def test_photon_noise_is_found_and_beats_any_single_sigma():
    noisy = 4.0 * np.random.default_rng(0).poisson(CLEAN / 4)
    curve = found(noisy).curves[0]
    assert curve.variance(np.array([60, 200])) == pytest.approx([240, 800], rel=0.2)
    single = max(psnr(CLEAN, texfilt.denoise(noisy, sigma, "fast")) for sigma in (18, 21, 24, 28))
    assert psnr(CLEAN, texfilt.denoise(noisy, preset="fast")) > single


def test_faint_noise_under_a_few_bright_spots_is_all_removed():
    spots = ndimage.gaussian_filter(1.0 * (np.random.default_rng(1).random((256, 256)) < 3e-4), 3)
    assert found(np.random.default_rng(0).poisson(100 + 60_000 * spots)).share == 1


def test_noise_in_proportion_to_brightness_is_not_taken_for_the_shadows():
    noisy = with_noise(CLEAN, 0.15 * CLEAN)
    assert found(noisy).sigma == pytest.approx(np.std(noisy - CLEAN), rel=0.15)


@pytest.mark.parametrize("photons", [1, 3, 20])
def test_stabilising_photon_noise_is_unbiased(photons):
    stabiliser = Stabiliser(Curve(1, tuple(np.linspace(0, 60, 65)), 0, 60), 10)
    stable = stabiliser.forward(np.random.default_rng(0).poisson(photons, 100_000))
    back = np.empty(1)
    stabiliser.inverse(stable.mean(keepdims=True), back)
    assert back[0] == pytest.approx(photons, rel=0.03)
    assert stable.std() == pytest.approx(1, abs=0.16)


def test_correlated_noise_is_found_and_beats_any_single_sigma():
    grain = ndimage.gaussian_filter(with_noise(0 * CLEAN, 40), 0.8)
    noise = found(CLEAN + grain)
    assert not noise.is_white and noise.sigma == pytest.approx(grain.std(), rel=0.2)
    single = max(psnr(CLEAN, texfilt.denoise(CLEAN + grain, sigma)) for sigma in (18, 24, 30))
    assert psnr(CLEAN, texfilt.denoise(CLEAN + grain)) > single


def test_clipped_areas_and_flat_borders_do_not_lower_the_estimate():
    noisy = with_noise(CLEAN * 2.2 - 90, 15).clip(0, 255).round()
    assert found(np.pad(noisy, 101, constant_values=40)).sigma == pytest.approx(15, rel=0.1)


@pytest.mark.parametrize(
    "image",
    [
        np.full((64, 64), 9),
        np.arange(9).reshape(3, 3),
        np.indices((64, 64)).sum(0),
        np.kron(np.eye(4), np.full((16, 16), 200)),
        ndimage.uniform_filter(np.kron(np.indices((9, 9)).sum(0) % 2, np.full((25, 25), 255)), 2),
        255 * (with_noise(CLEAN, 60) > 128),
    ],
    ids=["constant", "tiny", "ramp", "drawn", "soft squares", "dithered"],
)
def test_where_noise_cannot_be_told_the_report_says_so_and_the_image_is_kept(image):
    assert texfilt.estimate_sigma(image) == 0
    write("a.png", image.astype("uint8"))
    assert "cannot be told" in run("denoise a.png -o out").stderr
    assert "cannot be told" in rows()["a.png"]["notes"][0]
    np.testing.assert_array_equal(read("out/restored/a.png"), image)


def error_left(noisy, clean, where=...):
    return rms((texfilt.denoise(noisy) - clean)[where]) / rms((noisy - clean)[where])


def discs(side, count, radius):
    down, right = np.indices((side, side))
    centres = np.random.default_rng(3).uniform(radius, side - radius, (count, 2))
    inside = np.any([np.hypot(down - y, right - x) < radius for y, x in centres], axis=0)
    return ndimage.gaussian_filter(1.0 * inside, 1.2)


def test_photon_noise_is_removed_inside_a_few_bright_cells():
    cells = discs(256, 3, 10)
    noisy = 100 + np.random.default_rng(0).poisson(4 + 400 * cells) + with_noise(0 * cells, 2)
    assert error_left(noisy, 104 + 400 * cells, cells > 0.5) < 0.5


def test_speckle_is_removed_and_the_mean_kept():
    clean = CLEAN / 500 + 0.01
    noisy = clean * np.random.default_rng(0).exponential(size=clean.shape)
    assert error_left(noisy, clean) < 0.35
    assert texfilt.denoise(noisy).mean() == pytest.approx(clean.mean(), rel=0.02)


@pytest.mark.parametrize(("factor", "order"), [(2, 0), (3, 3)], ids=["doubled", "cubic"])
def test_the_noise_of_an_enlarged_image_is_removed(factor, order):
    clean, noisy = (
        ndimage.zoom(x[:96, :96], factor, order=order, mode="reflect", grid_mode=True)
        for x in (CLEAN, with_noise(CLEAN, 15))
    )
    assert error_left(noisy, clean) < 0.65


def test_the_usual_margin_is_only_for_a_cameras_noise():
    luma, chroma = np.geomspace(2, 0.5, len(FREQUENCIES)), np.geomspace(8, 0.1, len(FREQUENCIES))
    grain, camera = np.array([luma] * 3), np.array([luma, chroma, chroma])
    np.testing.assert_array_equal(margins.usual(grain, 0.1), grain)
    assert (margins.usual(camera, 0.1)[:, 1:] > camera[:, 1:]).all()


def test_training_free_does_not_cost_a_sharp_picture_more_than_its_grain_did():
    clean = np.dstack([photograph("camera"), photograph("camera").T, photograph("brick")])
    clean = (clean + 3 * clean[..., :1]) / 4
    grain = ndimage.gaussian_filter(with_noise(0 * clean, 14), (1, 1, 0))
    fall = tuple(np.exp(-2 * (np.pi * np.array(FREQUENCIES)) ** 2) * 14 / grain.std())
    noise = Noise((Curve(grain.std()),) * 3, spectra=(fall,) * 3, error=0.08)
    result = texfilt.denoise(clean + grain, None, "training-free", -1, noise=noise)
    assert rms(result - clean) < rms(grain)


def test_colour_blotches_wider_than_a_patch_are_removed():
    clean = ndimage.gaussian_filter(photograph("cat"), (1, 1, 0))
    blotches = ndimage.gaussian_filter(with_noise(0 * clean, 60), (4, 4, 0))
    noisy = (
        clean
        + blotches
        - blotches.mean(axis=2, keepdims=True)
        + with_noise(0 * clean[..., :1], 4, 1)
    )
    assert rms(texfilt.denoise(noisy, channel_axis=-1) - clean) < 0.8 * rms(noisy - clean)


def test_a_cameras_blotches_of_magenta_are_no_noise_in_luma():
    clean = photograph("brick")[..., None].repeat(3, 2) / 2 + 60
    blotches = ndimage.gaussian_filter(with_noise(0 * clean, 25), (2, 2, 0))
    blotches -= (blotches @ (0.2, 0.6, 0.2))[..., None]  # as a colour matrix leaves them
    noisy = clean + blotches + with_noise(0 * clean, 0.7, 1) + with_noise(0 * clean[..., :1], 3, 2)
    whitener = Whitener(texfilt.estimate_noise(noisy, channel_axis=-1))
    in_luma = whitener.forward(np.moveaxis(blotches, 2, 0).astype("float32"))[0]
    of_their_mean = whitener.forward(blotches.mean(axis=2, dtype="float32")[None].repeat(3, 0))[0]
    assert rms(in_luma) < 0.4 * rms(of_their_mean)
    planes = np.moveaxis(noisy, 2, 0).astype("float32")
    np.testing.assert_allclose(whitener.inverse(whitener.forward(planes)), planes, atol=0.01)


def test_grain_that_is_alike_in_every_colour_keeps_the_mean_as_luma():
    spectrum = tuple(np.geomspace(2, 0.5, len(FREQUENCIES)))
    whitener = Whitener(Noise((Curve(1),) * 3, spectra=(spectrum,) * 3))
    magenta = np.multiply.outer((1, -2, 1), np.ones((16, 16))).astype("float32")
    assert rms(whitener.forward(magenta)[0]) < 1e-5


def test_a_thin_coloured_line_outlives_chroma_that_is_denoised_at_half_size():
    clean = np.full((128, 128, 3), 120.0)
    clean[:, 64] += (30, 0, -30)  # as bright as its ground
    blotches = ndimage.gaussian_filter(with_noise(0 * clean, 30), (2, 2, 0))
    blotches += with_noise(0 * clean, 0.5, 1)
    noisy = clean + blotches + with_noise(0 * clean[..., :1], 4, 2)
    noise = texfilt.estimate_noise(noisy, channel_axis=-1)
    assert Whitener(noise).has_coarse_chroma(slice(None))
    result = texfilt.denoise(noisy, channel_axis=-1, noise=noise)
    redness = (result[..., 0] - result[..., 2]).mean(axis=0)
    assert redness[64] > 55 and np.abs(redness[[63, 65]]).max() < 3


@pytest.mark.parametrize("preset", ["fast", "balanced"])
@pytest.mark.parametrize("hue", [(1, 1, 1), (1, 0, -1)])
@pytest.mark.parametrize("fall", [0.95, 0.6])  # with chroma at full size, and at half
def test_random_flecks_are_not_taken_for_weaker_correlated_noise(preset, hue, fall):
    noise = Noise((Curve(5),) * 3, spectra=(tuple(fall ** np.arange(7)),) * 3)
    white = with_noise(np.zeros((3, 96, 96)), 5).astype("float32")
    grain = np.moveaxis(Whitener(noise).inverse(white), 0, -1)
    flecks = np.multiply.outer(with_noise(np.zeros((96, 96)), 1.8 * rms(grain), 1), hue)
    result = texfilt.denoise(120 + flecks + grain, preset=preset, channel_axis=-1, noise=noise)
    # Grey flecks give luma 10.7 times the noise's power, of which 2 may go: 1 - √(2 / 10.7) stays.
    assert np.sum((result - 120) * flecks) > 0.56 * np.sum(flecks**2)
    assert rms(result - 120 - flecks) < rms(grain)


def with_camera_noise(clean, error=0.0):
    """Chroma's is all in blotches, and so falls far under the floor of whitening."""
    luma, chroma = (4, 3.8, 3.4, 2.4, 1.2, 0.6, 0.35), (5.6, 4, 1.5, 0.4, 0.15, 0.1, 0.08)
    radius = np.hypot(*np.indices(clean.shape[:2])) / (2 * len(clean))
    gains = [np.exp(np.interp(radius, FREQUENCIES, np.log(s))) for s in (luma, chroma, chroma)]
    planes = fft.idctn(with_noise(np.zeros_like(gains), 2) * gains, axes=(1, 2), norm="ortho")
    grain = np.moveaxis(planes, 0, 2) @ opponent_basis([1] * 3)
    return clean + grain, Noise((Curve(2),) * 3, spectra=(luma, chroma, chroma), error=error)


@pytest.mark.parametrize("preset", ["fast", "balanced"])
@pytest.mark.parametrize("hue", [(1, 1, 1), (1, 0, -1)])
def test_flecks_amid_a_cameras_noise_come_back_no_worse(preset, hue):
    clean = 120 + np.multiply.outer(with_noise(np.zeros((96, 96)), 3, 1), hue)
    noisy, noise = with_camera_noise(clean)
    result = texfilt.denoise(noisy, None, preset, -1, noise=noise)
    assert rms(result - clean) < rms(noisy - clean)


@pytest.mark.parametrize("method", ["tv", "adaptive-tv"])
def test_total_variation_removes_no_more_from_a_cameras_chroma_than_its_noise(method):
    clean = ndimage.gaussian_filter(photograph("cat"), (1, 1, 0))[:128, :128]
    noisy, noise = with_camera_noise(clean)
    result = texfilt.denoise(noisy, None, method, -1, noise=noise)
    redness = (1, 0, -1)
    assert rms((noisy - result) @ redness) < rms((noisy - clean) @ redness)


@pytest.mark.parametrize("channels", [1, 3])
def test_training_free_keeps_texture_under_a_level_that_was_hard_to_read(channels):
    clean = photograph("brick")[:128, :128, None].repeat(3, 2)
    noisy, noise = with_camera_noise(clean, error=0.16)
    if channels == 1:
        clean, noisy = clean.mean(axis=2, keepdims=True), noisy.mean(axis=2, keepdims=True)
        noise = Noise((Curve(2 / 3**0.5),), spectra=noise.spectra[:1], error=noise.error)
    result = texfilt.denoise(noisy, None, "training-free", -1, noise=noise)
    assert rms((result - clean).mean(axis=2)) < rms((noisy - clean).mean(axis=2))


def test_paper_that_is_clipped_at_white_comes_back_white():
    page = Image.new("L", (256, 256), 255)
    for line in range(8):
        ImageDraw.Draw(page).text((9, 30 * line), "Paid to the harbour master", 40, font_size=18)
    clean = np.array(page)
    result = texfilt.denoise(with_noise(clean, 8).round().clip(0, 255))
    assert result[ndimage.minimum_filter(clean, 9) == 255].mean() > 254.3  # the input's is 251.8


def test_a_stack_shares_one_estimate_for_each_channel_unless_a_page_clearly_differs():
    sigmas = np.array([[6, 25]] * 7 + [[40, 25]])
    stack = with_noise(np.broadcast_to(CLEAN[:96, :96], (8, 2, 96, 96)), sigmas[..., None, None])
    write("a.tif", stack.astype("float32"), imagej=True, metadata={"axes": "TCYX"})
    run("estimate a.tif --report r.json")
    found = rows("r.json")["a.tif"]["noise"]["page_sigmas"]
    assert len(set(found)) == 3 and found == pytest.approx(sigmas.ravel(), rel=0.12)


def test_low_counts_keep_their_sum_in_float_and_with_dither_and_rounding_is_named():
    counts = np.random.default_rng(0).poisson(0.05 + 1.5 * discs(256, 12, 12)).astype("uint16")
    write("a.tif", counts)
    for options in ("--depth float", "--dither"):
        assert "rounding" not in run(f"denoise a.tif -o b.tif {options}").stderr
        assert read("b.tif").mean() == pytest.approx(counts.mean(), rel=0.02)
    run("denoise a.tif -o out")
    (note,) = rows()["a.tif"]["notes"]
    lost = 1 - read("out/restored/a.tif").sum() / counts.sum()
    assert "--depth float" in note and "--dither" in note
    assert abs(lost) == pytest.approx(int(re.search(r"(\d+)%", note)[1]) / 100, abs=0.02)


@pytest.mark.parametrize(("scale", "offset"), [(16, 0), (1e-5, 0), (1, 30_000)])
def test_the_estimate_follows_scale_and_offset(scale, offset):
    noisy = 4.0 * np.random.default_rng(0).poisson(CLEAN / 4)
    plain, moved = found(noisy), found(noisy * scale + offset)
    assert moved.sigma / scale == pytest.approx(plain.sigma, rel=1e-3)
    assert moved.curves[0].shape == pytest.approx(plain.curves[0].shape, rel=1e-2)


def test_an_image_that_is_mostly_holes_is_left_alone():
    noisy = with_noise(CLEAN, 20)
    noisy[np.random.default_rng(0).random(noisy.shape) < 0.9] = np.nan
    assert "cannot be told" in found(noisy).note


def test_estimate_speaks_in_words_and_json(pairs):
    assert re.search(r"white, .*\d+% sure", run("estimate noisy").stdout)
    frame = json.loads(run("estimate noisy --json").stdout)
    assert frame["schema"] == 1 and frame["summary"]["ok"] == 2
    assert [row["sigma"] for row in frame["files"]] == pytest.approx([20, 20], rel=0.12)


@needs_shared
def test_real_camera_noise_is_removed():
    for path in sorted((SHARED / "images/camera/noisy").glob("*.png"))[::4]:
        noisy, clean = read(path), read(path.parents[1] / "clean" / path.name)
        assert psnr(clean, texfilt.denoise(noisy, None, "fast", -1)) > psnr(clean, noisy) + 1.5


def test_sides_that_are_padded_for_whitening_keep_strong_edges_at_the_border():
    scene = 1e4 * (np.random.default_rng(0).random((67, 71, 1)) > 0.9).astype("float32")
    noise = Noise((Curve(1),), spectra=(tuple(np.geomspace(4, 0.5, len(FREQUENCIES))),))
    surveyed = survey(scene, Brief(noise, padding="none"))
    facts = Facts.of(surveyed)
    assert not facts.whitener.is_exact_for(scene.shape[:2])
    way = Way(WHITENING, surveyed.part((slice(None), slice(None))), facts)
    np.testing.assert_allclose(way.back(way.part.values), scene, atol=0.01)
