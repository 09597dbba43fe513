"""Volumes, time-lapses, and pages that are too large for memory."""

import tracemalloc

import numpy as np
import pytest
import tifffile
from helpers import photograph, psnr, read, rms, rows, run, speckle, through, with_noise, write
from scipy import ndimage

import texfilt
from texfilt.files import spool
from texfilt.pipeline import stack

FIELD = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(24, 40, 48)), 2.5)
VOLUME = 128 + 70 * np.tanh(2 * FIELD / FIELD.std())
NOISY = with_noise(VOLUME, 25)
PAN = np.stack([photograph()[30 + t : 94 + t, 40 + 2 * t : 112 + 2 * t] for t in range(12)])
FORMS = [("fast", "volume"), ("tv", "volume"), ("perona-malik", "volume"), ("fast", "time")]
same = np.testing.assert_array_equal


@pytest.mark.parametrize(
    "preset", ["fast", "balanced", "best", "training-free", "tv", "perona-malik"]
)
def test_a_volume_beats_its_pages(preset):
    pages, volume = (texfilt.denoise(NOISY, 25, preset, stack=how) for how in ("pages", "volume"))
    assert psnr(VOLUME, volume) > psnr(VOLUME, pages) + 0.7


def test_each_preset_restores_a_volume_better_than_the_one_before():
    fast, balanced, best = (
        psnr(VOLUME, texfilt.denoise(NOISY, 25, preset, stack="volume"))
        for preset in ("fast", "balanced", "best")
    )
    assert fast < balanced < best


def test_a_volume_beats_its_pages_even_with_a_sigma_that_is_a_sixth_too_low():
    pages, volume = texfilt.denoise(NOISY, 25), texfilt.denoise(NOISY, 21, stack="volume")
    assert psnr(VOLUME, volume) > psnr(VOLUME, pages) + 1


@pytest.mark.parametrize("spacing", [(1, 1, 1), (2, 1, 1), (4, 1, 1)])
def test_a_colour_volume_narrower_than_the_search_beats_its_pages(spacing):
    clean = VOLUME[:17, :19, :23, None] * [1, 0.8, 0.5]
    pages, volume = (
        texfilt.denoise(with_noise(clean, 25), 25, channel_axis=-1, **how)
        for how in ({}, {"stack": "volume", "spacing": spacing})
    )
    assert psnr(clean, volume) > psnr(clean, pages) + 0.7


@pytest.mark.parametrize("values", [{"solver": "euler"}, {"smoothing": 0.7}])
def test_the_flows_other_forms_work_on_a_volume(values):
    method = texfilt.tv if "solver" in values else texfilt.perona_malik
    pages, volume = (method(NOISY, 25, stack=how, **values) for how in ("pages", "volume"))
    assert psnr(VOLUME, volume) > psnr(VOLUME, pages) + 0.3


@pytest.mark.parametrize("preset", ["tv", "perona-malik"])
def test_slices_that_are_far_apart_are_hardly_mixed(preset):
    pages = texfilt.denoise(NOISY[::6], 25, preset, fidelity=1)
    near, far = (
        texfilt.denoise(NOISY[::6], 25, preset, stack="volume", spacing=(depth, 1, 1), fidelity=1)
        for depth in (1, 100)
    )
    assert np.std(far - pages) < np.std(near - pages) / 3


def test_time_follows_motion_and_keeps_a_flash_without_a_ghost():
    flash = np.zeros(PAN.shape)
    flash[6, 20:26, 30:36] = 125
    noisy = with_noise(PAN, 25)
    pages, plain = (texfilt.denoise(noisy, 25, stack=how) for how in ("pages", "time"))
    assert psnr(PAN, plain) > psnr(PAN, pages) + 2
    response = texfilt.denoise(noisy + flash, 25, stack="time") - plain
    assert response[flash > 0].mean() > 0.8 * 125
    for frame, shift in ((5, 1), (7, -1)):
        assert (
            abs(response[frame, 20 + shift : 26 + shift, 30 + 2 * shift : 36 + 2 * shift].mean())
            < 6
        )


def test_smooth_frames_with_nothing_in_common_stay_near_their_pages():
    clean = ndimage.gaussian_filter(
        np.random.default_rng(1).normal(128, 600, (10, 96, 96)), (0, 8, 8)
    )
    noisy = with_noise(clean, 25)
    pages, frames = (texfilt.denoise(noisy, 25, stack=how) for how in ("pages", "time"))
    assert psnr(clean, frames) > psnr(clean, pages) - 1


def test_smooth_frames_in_fast_motion_beat_their_pages():
    scene = ndimage.gaussian_filter(np.random.default_rng(1).normal(128, 900, (200, 260)), 6)
    clean = np.stack([scene[5 * t :, 11 * t :][:96, :96] for t in range(8)])
    noisy = with_noise(clean, 25)
    pages, frames = (texfilt.denoise(noisy, 25, stack=how) for how in ("pages", "time"))
    assert psnr(clean, frames) > psnr(clean, pages) + 1.2


def test_a_faint_change_of_brightness_stays_in_its_frame():
    noisy, brightness = with_noise(PAN, 25), 4.0 * (np.arange(len(PAN)) == 6)
    plain, changed = (
        texfilt.denoise(each, 25, "fast", stack="time")
        for each in (noisy, noisy + brightness[:, None, None])
    )
    np.testing.assert_allclose((changed - plain).mean(axis=(1, 2)), brightness, atol=0.5)


def test_huge_outliers_do_not_derail_the_other_frames():
    noisy = with_noise(PAN, 25)
    noisy[5, 30, 30], noisy[3, :, 60:] = 1e30, -1e30
    result = texfilt.denoise(noisy, 25, "fast", stack="time")
    assert np.isfinite(result).all()
    assert psnr(PAN[8], result[8]) > psnr(PAN[8], texfilt.denoise(noisy[8], 25, "fast")) + 1


@pytest.mark.parametrize(("preset", "relation"), FORMS)
def test_threads_scale_and_blocks_change_nothing_that_matters(preset, relation, monkeypatch):
    one, three = (texfilt.denoise(NOISY, 25, preset, threads=n, stack=relation) for n in (1, 3))
    same(one, three)
    scaled = texfilt.denoise(NOISY * 1e-3, 25e-3, preset, stack=relation) * 1e3
    assert np.std(scaled - one) < 0.1
    monkeypatch.setattr(stack, "_LONGEST_BLOCK", 12)
    blocks = texfilt.denoise(NOISY, 25, preset, stack=relation)
    for index in (11, 12):
        assert psnr(VOLUME[index], blocks[index]) > psnr(VOLUME[index], one[index]) - 0.2


@pytest.mark.parametrize(("preset", "relation"), FORMS)
@pytest.mark.parametrize("shape", [(2, 1, 1), (3, 5, 7), (2, 9, 9, 3), (2, 2, 13, 11)])
def test_any_shape(preset, relation, shape):
    noisy, axis = with_noise(np.full(shape, 100.0), 10), -1 if shape[-1] == 3 else None
    result = texfilt.denoise(noisy, 10, preset, axis, stack=relation)
    # Two lone pixels come back as they were, to within the network's bias of 0.003σ.
    assert result.shape == shape and rms(result - 100) <= rms(noisy - 100) + 0.03


def test_holes_stay_and_an_empty_slice_spoils_no_other():
    holed = NOISY.copy()
    holed[10], holed[3, 5:9, 5:9] = np.nan, np.inf
    result = texfilt.denoise(holed, None, "fast", stack="volume")
    same(np.isfinite(result), np.isfinite(holed))
    assert psnr(VOLUME[11], result[11]) > psnr(VOLUME[11], texfilt.denoise(NOISY[11], 25, "fast"))


@pytest.mark.parametrize("kind", ["imagej", "ome"])
@pytest.mark.parametrize("relation", ["volume", "time"])
def test_a_hyperstack_is_joined_along_the_right_axis_with_its_spacing(kind, relation):
    data = (
        np.stack([NOISY[:12], 500 - 2 * NOISY[12:]], axis=1).reshape(3, 4, 2, 40, 48).astype("f4")
    )
    metadata = {"axes": "TZCYX", "spacing": 3, "unit": "um"}
    metadata |= {"PhysicalSizeZ": 3, "PhysicalSizeY": 1, "PhysicalSizeX": 1}
    write("a.tif", data, resolution=(1, 1), metadata=metadata, **{kind: True})
    result = read(through("a.tif", f"--preset fast --sigma 25 --stack {relation}"))
    line = np.s_[1, :, 1] if relation == "volume" else np.s_[:, 2, 1]
    same(result[line], texfilt.denoise(data[line], 25, "fast", stack=relation, spacing=(3, 1, 1)))
    total = result + read("out/residual/a.tif")
    np.testing.assert_allclose(total, data, atol=1e-3)


def test_a_stated_axis_suggests_stack_and_resuming_knows_the_relation():
    write("a.tif", NOISY.astype("f4"), imagej=True, metadata={"axes": "ZYX"})
    write("clean.tif", VOLUME.astype("f4"))
    scores = []
    for options, status in (("", "ok"), ("--stack volume", "ok"), ("--stack volume", "skipped")):
        printed = run(f"tv a.tif -o out --reference clean.tif {options}").stderr
        assert printed.count("--stack volume") == (not options)
        assert rows()["a.tif"]["status"] == status
        scores.append(rows()["a.tif"]["psnr"])
    assert scores[0] + 0.7 < scores[1] == scores[2]


def test_bad_stacks():
    write("page.tif", NOISY[0])
    same(read(through("page.tif", "--stack volume")), read(through("page.tif", "")))
    assert "hybrid, tv, perona-malik" in run("llt page.tif -o o --stack volume", status=2).stderr
    assert "these have: hybrid" in run("tv page.tif -o o --stack time", status=2).stderr
    write("page.tif", NOISY[0, 1:], append=True)
    assert "differ in size" in run("tv page.tif -o o --stack volume", status=1).stderr


def peak_memory(line):
    tracemalloc.start()
    run(line)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_memory_does_not_grow_with_a_stacks_length(monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY", 1)
    peaks = []
    for length in (4, 144, 432):
        write("a.tif", speckle((length, 96, 96)), photometric="minisblack")
        peaks.append(peak_memory("tv a.tif -o b.tif --stack volume --sigma 30 -j 1"))
    assert peaks[2] < 1.15 * peaks[1]


@pytest.mark.parametrize(
    "layout",
    [
        {"tile": (64, 64), "compression": "zlib"},
        {"rowsperstrip": 10, "compression": "lzw", "byteorder": ">"},
        {"planarconfig": "separate"},
        {"planarconfig": "separate", "tile": (64, 64)},
        {"imagej": True},
    ],
    ids=str,
)
def test_a_page_that_is_read_a_window_at_a_time_gives_the_same_result(layout, monkeypatch):
    pixels = with_noise(photograph("cat")[:150, :170], 20).clip(0, 255).astype("uint8")
    is_planar = "planarconfig" in layout
    tags = [(42113, "s", 0, "0")]
    write(
        "a.tif",
        np.moveaxis(pixels, 2, 0) if is_planar else pixels,
        photometric="rgb",
        extratags=tags,
        **layout,
    )
    results = []
    for large_page in (spool.LARGE_PAGE, 1000):
        monkeypatch.setattr(spool, "LARGE_PAGE", large_page)
        with tifffile.TiffFile(through("a.tif", "--preset tv --tile 64 --reference a.tif")) as tiff:
            result = tiff.asarray()
        results.append(
            (
                result if result.shape == pixels.shape else np.moveaxis(result, 0, 2),
                rows()["a.tif"]["psnr"],
            )
        )
    same(results[0][0], results[1][0])
    assert results[0][1] == results[1][1]


def test_a_large_page_is_never_whole_in_memory(monkeypatch):
    monkeypatch.setattr(spool, "LARGE_PAGE", 1 << 20)
    monkeypatch.setattr("texfilt.files.formats.tiff.reading._READ_AHEAD", 1 << 20)
    pixels = np.tile(speckle((500, 500), "float64"), (6, 6))
    write("warm.tif", pixels[:64, :64])
    write("a.tif", pixels, tile=(256, 256))
    run("tv warm.tif -o b.tif --sigma 3")
    assert peak_memory("tv a.tif -o b.tif --sigma 3 --tile 256 -j 1") < pixels.nbytes / 2
