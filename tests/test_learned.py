"""The networks' kernels, their weights, and what the learned stage may and may not do."""

import shutil

import numba
import numpy as np
import pytest
from helpers import ROOT, photograph, psnr, rows, run, with_noise
from scipy import ndimage

import texfilt
from texfilt.kernels import products
from texfilt.kernels.network import layers, relay
from texfilt.kernels.network.winograd import transform_weights
from texfilt.learned import cues, split, stage, weights
from texfilt.methods import hybrid
from texfilt.noise.model import FREQUENCIES, Curve

CLEAN = photograph()


def random(*shape):
    return np.random.default_rng(shape).normal(size=shape).astype("float32")


@pytest.mark.parametrize("shape", [(1, 4, 4, 16), (2, 12, 44, 48), (1, 20, 8, 96)])
def test_convolution_at_every_pixel(shape):
    x, taps, bias = random(*shape), random(3, 3, shape[3], 48) / 10, random(48)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(x, [(0, 0), (1, 1), (1, 1), (0, 0)]), (3, 3), (1, 2)
    )
    expected, fast = np.einsum("nyxcij,ijcd->nyxd", windows, taps) + bias, transform_weights(taps)
    rows, expected = np.concatenate(x), np.concatenate(expected)
    band, result = relay.Band(0, len(rows), shape[1]), np.empty(expected.shape, "float32")
    layers.convolve(fast, bias, rows, result, band, rectify=True)
    np.testing.assert_allclose(result, abs(expected), atol=5e-4)
    result.fill(1)
    layers.convolve(fast, bias, rows, result, band, add=True)
    np.testing.assert_allclose(result, expected + 1, atol=5e-4)


def test_halving_and_doubling_mix_blocks_of_four_pixels():
    fine, down, up = random(16, 24, 48), random(2, 96, 64), random(2, 64, 96)
    band, coarse = relay.Band(0, 8, 8), np.empty((8, 12, 64), "float32")
    layers.halve(down, fine, coarse, band)
    expected = np.einsum("yhxc,hcd->yxd", fine.reshape(8, 2, 12, 96), down)
    np.testing.assert_allclose(coarse, expected, atol=1e-4)
    expected = fine + np.einsum("yxc,hcd->yhxd", coarse, up).reshape(fine.shape)
    layers.double(up, coarse, fine, band)
    np.testing.assert_allclose(fine, expected, atol=1e-3)


@pytest.mark.parametrize("band_pixels", [1, 1000])
@pytest.mark.parametrize("blocks", [stage.SHALLOW, stage.DEEP])
def test_a_network_run_in_bands_gives_what_whole_layers_give(blocks, band_pixels, monkeypatch):
    planes, network = list(random(8, 1504, 64)), stage.shipped("stage", blocks)

    def results(pixels):
        monkeypatch.setattr(relay, "_BAND_PIXELS", pixels)
        return network.correction(planes, stage.Conditions(True, True)), split.texture(planes[0])

    np.testing.assert_array_equal(results(band_pixels), results(10**9))


@pytest.mark.parametrize(("rows", "vectors"), [(4, 4), (6, 4), (6, 3), (8, 3), (8, 2), (4, 1)])
def test_the_blocks_of_every_processor_multiply_rightly(rows, vectors):
    block, width = products.block_product(rows, vectors), 16 * vectors

    def multiply(a, b, c):
        block(a, (0, 5, 1), b, (0, width), c, (0, width), 5, True)

    a, b, c = random(rows, 5), random(5, width), np.ones((rows, width), "float32")
    numba.njit(multiply)(a, b, c)
    np.testing.assert_allclose(c, a @ b + 1, atol=1e-5)


def test_the_stage_gives_what_pytorch_gave():
    """`python -m training.reference` wrote the file, with PyTorch's own convolution."""
    stored = np.load(ROOT / "tests/stage_reference.npz")
    assert list(stored["weights"]) == [weights.identify(name) for name in ("stage", "second")]
    *inputs, lead = stored["inputs"].astype("float32")
    runs = [("stage", blocks, None) for blocks in (stage.SHALLOW, stage.USUAL, stage.DEEP)]
    runs.append(("second", stage.DEEP, lead))
    for (name, blocks, lead), expected in zip(runs, stored["corrections"], strict=True):
        conditions = stage.Conditions(blocks != stage.SHALLOW, chroma=True)
        actual = stage.shipped(name, blocks).correction(inputs, conditions, lead)
        np.testing.assert_allclose(actual, expected, atol=2e-4)


@pytest.mark.parametrize("name", ["camera", "cat", "fingerprint"])
@pytest.mark.parametrize("sigma", [2, 25, 100])
def test_the_default_is_never_much_under_training_free(name, sigma):
    clean = photograph(name)
    noisy, axis = with_noise(clean, sigma), -1 if clean.ndim == 3 else None
    learned, free = (texfilt.denoise(noisy, sigma, p, axis) for p in ("balanced", "training-free"))
    assert psnr(clean, learned) > psnr(clean, free) + (
        0.05 if (name, sigma) == ("camera", 25) else -0.1
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_mean_of_two_views_of_a_colour_picture_is_better_than_one(seed):
    clean = photograph("cat")
    noisy = with_noise(clean, 25, seed)
    one, two = (texfilt.hybrid(noisy, 25, channel_axis=-1, learned=True, views=n) for n in (1, 2))
    assert psnr(clean, two) > psnr(clean, one)


@pytest.mark.parametrize("name", ["camera", "cat"])
def test_the_second_view_of_best_gains_on_the_first(name):
    clean = photograph(name)[:, :150]
    noisy, axis = with_noise(clean, 25), -1 if clean.ndim == 3 else None
    one, two, three = (texfilt.denoise(noisy, 25, "best", axis, views=n) for n in (1, 2, 3))
    assert min(psnr(clean, two), psnr(clean, three)) > psnr(clean, one)


def test_the_last_correction_is_tempered_only_under_noise_that_follows_brightness(monkeypatch):
    photons = 4.0 * np.random.default_rng(0).poisson(CLEAN / 4)
    images = photons, with_noise(CLEAN, 20)
    tempered = [texfilt.denoise(each) for each in images]
    monkeypatch.setattr(hybrid, "_SHARE_OF_PHOTONS", 1)
    whole = [texfilt.denoise(each) for each in images]
    assert 0 < abs(psnr(CLEAN, tempered[0]) - psnr(CLEAN, whole[0])) < 0.1
    np.testing.assert_array_equal(tempered[1], whole[1])


def test_flat_noise_gets_no_checkerboard_texture_or_colour():
    noisy = with_noise(np.full((192, 192, 3), (90, 120, 160)), 25)
    result = texfilt.denoise(noisy, 25, channel_axis=-1)
    np.testing.assert_allclose(result.mean((0, 1)), noisy.mean((0, 1)), atol=0.15)
    assert result.std((0, 1)).max() < 1.5
    phases = result.reshape(24, 8, 24, 8, 3).mean((0, 2))
    assert np.ptp(phases, axis=(0, 1)).max() < 0.5


def test_hints_undo_the_sign_of_a_guide_and_ignore_one_that_is_unrelated():
    edges, residuals = 3 * random(64, 64), random(3, 64, 64)
    details = [edges, -edges, 3 * random(65, 64)[1:]]
    opposite_residual, opposite, _, unrelated = cues.hints(residuals, details, 0)
    np.testing.assert_allclose(opposite, edges, rtol=0.01)
    np.testing.assert_allclose(opposite_residual, -residuals[1], rtol=0.01)
    assert unrelated.std() < 0.25 * details[2].std()


def test_the_stage_reaches_no_further_than_its_margin():
    noisy = with_noise(np.tile(CLEAN, 2), 25)[None].astype("float32") / 25
    pilot = ndimage.gaussian_filter(noisy, (0, 1, 1))
    whole = stage.shipped().restore(noisy, pilot, False)
    part = stage.shipped().restore(noisy[..., 64:], pilot[..., 64:], False)
    assert np.abs(whole[..., 128:] - part[..., 64:]).max() < 0.01


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (37, 41), (7, 5, 2), (9, 9, 6)])
def test_any_shape_scale_and_thread_count(shape):
    noisy, axis = with_noise(np.full(shape, 100.0), 10), -1 if len(shape) == 3 else None
    result = texfilt.denoise(noisy, 10, "balanced", axis, 1)
    np.testing.assert_array_equal(texfilt.denoise(noisy, 10, "balanced", axis, 3), result)
    scaled = texfilt.denoise(1e-4 * (noisy + 900), 1e-3, "balanced", axis) * 1e4 - 900
    assert np.std(scaled - result) < 0.02 and np.std(result) <= np.std(noisy)


@pytest.mark.parametrize(("blur", "wanted"), [(0.3, "stage"), (0.8, "grain")])
def test_only_noise_that_is_far_from_white_gets_the_weights_for_correlated_noise(
    blur, wanted, monkeypatch
):
    transfer = np.abs(np.fft.rfft(ndimage.gaussian_filter1d(np.eye(64)[32], blur)))
    spectrum = np.interp(FREQUENCIES, np.fft.rfftfreq(64), transfer)
    noise = texfilt.Noise((Curve(10),), (tuple(spectrum),))
    asked, shipped = set(), stage.shipped
    monkeypatch.setattr(stage, "shipped", lambda *given: asked.add(given[0]) or shipped(*given))
    texfilt.denoise(with_noise(CLEAN, 10), noise=noise)
    assert not noise.is_white and asked == {wanted}


@pytest.mark.parametrize(("chroma_fall", "wanted"), [(0.8, "grain"), (0.5, "correlated")])
def test_a_camera_is_known_by_chroma_that_is_coarser_than_luma(chroma_fall, wanted, monkeypatch):
    spectra = (tuple(fall ** np.arange(7)) for fall in (0.8, chroma_fall, chroma_fall))
    noise = texfilt.Noise((Curve(10),) * 3, tuple(spectra))
    asked, shipped = set(), stage.shipped
    monkeypatch.setattr(stage, "shipped", lambda *given: asked.add(given[0]) or shipped(*given))
    texfilt.denoise(with_noise(np.zeros((64, 64, 3)), 10), channel_axis=-1, noise=noise)
    assert asked == {wanted}


def test_the_report_names_the_weights_and_they_decide_what_is_up_to_date(pairs, monkeypatch):
    for options, names in (
        ("--preset training-free --sigma 20", []),
        ("--preset training-free", ["estimate"]),
        ("--preset fast", ["estimate", "stage", "correlated", "grain", "split"]),
        ("--preset best", ["estimate", "stage", "correlated", "grain", "second", "split"]),
    ):
        run("denoise noisy -o out", options)
        assert rows()["a.png"]["weights"] == [weights.identify(name) for name in names]
    monkeypatch.setattr(weights, "identify", lambda name: f"{name}-other")
    run("denoise noisy -o out --preset fast")
    assert rows()["a.png"]["status"] == "ok"


@pytest.mark.parametrize("name", ["estimate", "stage", "correlated", "grain", "second", "split"])
@pytest.mark.parametrize("is_missing", [False, True])
def test_missing_or_damaged_weights_are_a_clear_error(
    name, is_missing, pairs, monkeypatch, tmp_path
):
    monkeypatch.setattr(weights, "FOLDER", shutil.copytree(weights.FOLDER, tmp_path / "weights"))
    path = weights.FOLDER / f"{name}.npz"
    path.unlink() if is_missing else path.write_bytes(path.read_bytes()[:-1] + b"?")
    weights._checked.cache_clear()
    message = run("denoise noisy -o out", "--preset best" * (name == "second"), status=2).stderr
    weights._checked.cache_clear()
    assert f"{name}.npz" in message and "reinstall" in message
