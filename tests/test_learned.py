"""The networks' kernels, their weights, and what the learned stage may and may not do."""

import shutil

import numba
import numpy as np
import pytest
from helpers import ROOT, photograph, psnr, rows, run, with_noise
from scipy import ndimage

import texfilt
from texfilt.kernels import products
from texfilt.kernels.network import layers
from texfilt.kernels.network.winograd import transform_weights
from texfilt.learned import stage, weights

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
    np.testing.assert_allclose(
        layers.convolve(x, fast, bias, rectify=True), abs(expected), atol=5e-4
    )
    added = layers.convolve(x, fast, bias, onto=np.ones_like(expected))
    np.testing.assert_allclose(added, expected + 1, atol=5e-4)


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
    assert str(stored["weights"]) == weights.identify("stage")
    for refined, expected in zip((False, True), stored["corrections"], strict=True):
        conditions = stage.Conditions(refined, chroma=True)
        actual = stage.shipped().correction(list(stored["inputs"].astype("float32")), conditions)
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


def test_flat_noise_gets_no_checkerboard_texture_or_colour():
    noisy = with_noise(np.full((192, 192, 3), (90, 120, 160)), 25)
    result = texfilt.denoise(noisy, 25, channel_axis=-1)
    np.testing.assert_allclose(result.mean((0, 1)), noisy.mean((0, 1)), atol=0.15)
    assert result.std((0, 1)).max() < 1.5
    phases = result.reshape(24, 8, 24, 8, 3).mean((0, 2))
    assert np.ptp(phases, axis=(0, 1)).max() < 0.5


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


def test_the_report_names_the_weights_and_they_decide_what_is_up_to_date(pairs, monkeypatch):
    for options, names in (
        ("--preset training-free --sigma 20", []),
        ("--preset training-free", ["estimate"]),
        ("--preset fast", ["estimate", "stage", "correlated", "split"]),
        ("--preset best", ["estimate", "large", "correlated", "split"]),
    ):
        run("denoise noisy -o out", options)
        assert rows()["a.png"]["weights"] == [weights.identify(name) for name in names]
    monkeypatch.setattr(weights, "identify", lambda name: f"{name}-other")
    run("denoise noisy -o out --preset fast")
    assert rows()["a.png"]["status"] == "ok"


@pytest.mark.parametrize("name", ["estimate", "stage", "large", "correlated", "split"])
@pytest.mark.parametrize("is_missing", [False, True])
def test_missing_or_damaged_weights_are_a_clear_error(
    name, is_missing, pairs, monkeypatch, tmp_path
):
    monkeypatch.setattr(weights, "FOLDER", shutil.copytree(weights.FOLDER, tmp_path / "weights"))
    path = weights.FOLDER / f"{name}.npz"
    path.unlink() if is_missing else path.write_bytes(path.read_bytes()[:-1] + b"?")
    weights._checked.cache_clear()
    preset = "best" if name == "large" else "balanced"
    message = run("denoise noisy -o out --preset", preset, status=2).stderr
    weights._checked.cache_clear()
    assert f"{name}.npz" in message and "reinstall" in message
