"""A faint, regular texture comes back, and nothing else does."""

import numpy as np
import pytest
from helpers import read, run, with_noise, write
from scipy import ndimage

import texfilt
from texfilt.methods.hybrid.weaves import lost_weave

SIGMA = 16
DOWN, RIGHT = np.indices((256, 320))
SLANTED = np.sin(1.4 * RIGHT + 0.5 * DOWN) + np.sin(1.4 * DOWN - 0.5 * RIGHT)
UPRIGHT = np.sin(1.5 * RIGHT) + np.sin(1.7 * DOWN)


def share_of(weave, picture):
    return np.sum(weave * (picture - picture.mean())) / np.sum(weave**2)


def white_noise(seed=0):
    return np.random.default_rng(seed).standard_normal(DOWN.shape, np.float32)


@pytest.mark.parametrize("preset", ["balanced", "training-free"])
@pytest.mark.parametrize("threads", [SLANTED, UPRIGHT], ids=["slanted", "upright"])
def test_a_weave_at_a_fifth_of_the_noise_is_kept(threads, preset):
    weave = SIGMA / 5 * threads
    result = texfilt.denoise(with_noise(100 + weave, SIGMA), SIGMA, preset)
    assert 0.75 < share_of(weave, result) < 1.15


def test_a_weave_in_colour_alone_is_kept():
    weave = SIGMA / 5 * SLANTED[..., None] * [0.7, 0, -0.7]
    result = texfilt.denoise(with_noise(100 + weave, SIGMA), SIGMA, channel_axis=-1)
    assert share_of(weave, result) > 0.75


def test_a_weave_is_kept_under_grain_of_a_level_that_is_not_told():
    weave = 2.5 * SLANTED
    grain = ndimage.gaussian_filter(white_noise(), 0.7)
    result = texfilt.denoise(RIGHT / 2 + weave + 12 * grain / grain.std()) - RIGHT / 2
    assert result.std() < 4
    assert share_of(weave, result) > 0.75


def test_a_weave_stays_on_its_cloth():
    found = lost_weave(white_noise() + np.float32(0.3 * SLANTED * (RIGHT < 150)))
    assert share_of(0.3 * SLANTED[:, :140], found[:, :140]) > 0.75
    assert share_of(0.3 * SLANTED[:, 160:190], found[:, 160:190]) < 0.1


@pytest.mark.parametrize(
    "noise",
    [
        white_noise(),
        3 * white_noise(),
        8 * ndimage.gaussian_filter(white_noise(), 2),
        white_noise() + 0.5 * white_noise(1)[:1],
        white_noise() + 0.5 * white_noise(1)[:, :1],
        white_noise() + np.float32(0.3 * (-1) ** RIGHT + 0.3 * (-1) ** (DOWN + RIGHT)),
        0 * white_noise(),
    ],
    ids=["white", "underrated", "blotches", "columns", "rows", "a sensor's sites", "none"],
)
def test_no_weave_is_found_in_noise(noise):
    assert lost_weave(noise).std() <= 0.02 * noise.std()


def test_tiles_agree_on_a_weave():
    weave = SIGMA / 5 * SLANTED
    write("a.tif", with_noise(100 + weave, SIGMA).astype("float32"))
    run(f"denoise a.tif -o tiled.tif --sigma {SIGMA} --tile 128")
    tiled = read("tiled.tif")
    for beside_a_seam in (np.s_[120:128], np.s_[128:136]):
        assert 0.75 < share_of(weave[beside_a_seam], tiled[beside_a_seam]) < 1.15
