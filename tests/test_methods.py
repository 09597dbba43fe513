"""What holds for every method, and then what is each one's own."""

import numpy as np
import pytest
from helpers import photograph, psnr, read, run, with_noise, write
from scipy import ndimage

import texfilt
from texfilt.methods import METHODS
from texfilt.methods.parameter import Choice
from texfilt.pipeline.brief import Brief
from texfilt.pipeline.presets import built_in, load_preset
from texfilt.pipeline.restore import Restoration
from texfilt.pipeline.settings import Settings
from texfilt.pipeline.survey import survey

CLEAN = photograph()
NOISY = with_noise(CLEAN, 25)
SMALL = NOISY[60:121, 50:117]
every_method = pytest.mark.parametrize("method", METHODS)


def layers(method, names, image=SMALL, tile=1024, **values):
    image, settings = np.atleast_3d(image), load_preset(method, values)
    made = Restoration(image, survey(image, Brief(25)), settings, names).arrays(tile)
    return {name: layer.squeeze() for name, layer in made.items()}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@every_method
@pytest.mark.parametrize("name", ["camera", "cat"])
def test_defaults_gain_over_four_decibels_and_keep_the_mean(method, name):
    clean = photograph(name)
    noisy = with_noise(clean, 25)
    result = texfilt.denoise(noisy, 25, method, -1 if clean.ndim == 3 else None)
    assert psnr(clean, result) > psnr(clean, noisy) + 4
    assert abs(result.mean() - noisy.mean()) < 0.5


@every_method
@pytest.mark.parametrize("scale", [1e-5, 257])
def test_a_rescaled_and_shifted_input_gives_the_same_result(method, scale):
    scaled = texfilt.denoise(scale * (SMALL + 1000), 25 * scale, method) / scale - 1000
    assert rms(scaled - texfilt.denoise(SMALL, 25, method)) < 0.02


@every_method
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 9), (9, 1), (3, 3), (13, 31), (2, 2, 3), (7, 5, 2), (9, 9, 6)]
)
def test_any_shape(method, shape):
    axis = -1 if len(shape) == 3 else None
    noisy = with_noise(np.full(shape, 100.0), 10)
    result = texfilt.denoise(noisy, 10, method, axis)
    assert result.shape == shape
    assert rms(result - 100) <= rms(noisy - 100) + 1e-3
    np.testing.assert_allclose(texfilt.denoise(np.full(shape, 7), 10, method, axis), 7, atol=1e-3)


@pytest.mark.parametrize("method", ["balanced", *METHODS])
def test_the_thread_count_changes_nothing(method):
    image = np.tile(NOISY, (3, 3))[:520, :520]
    one, three = (texfilt.denoise(image, 25, method, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("method", ["balanced", *METHODS])
def test_tiles_leave_no_seam(method):
    clean = np.block([[CLEAN, photograph("mosaic")], [photograph("brick"), 0 * CLEAN + 90]])
    clean = np.roll(clean, 40, (0, 1))  # results differ most at an edge, with or without a seam
    noisy = with_noise(clean, 25)
    whole, tiled = (layers(method, ["restored"], noisy, tile)["restored"] for tile in (1024, 192))
    assert psnr(clean, tiled) == pytest.approx(psnr(clean, whole), abs=0.06)
    for axis in (0, 1):
        jump = np.sqrt(np.mean(np.diff(tiled - whole, axis=axis) ** 2, axis=1 - axis))
        assert jump[191] < 2 * max(jump[180:190].max(), jump[193:203].max()) + 0.01


def test_a_colour_photograph_has_no_seam_and_does_not_depend_on_threads():
    clean = ndimage.zoom(photograph("cat"), (2, 2, 1), order=1)
    blotches = ndimage.gaussian_filter(with_noise(0 * clean, 40), (2, 2, 0))
    grain = ndimage.gaussian_filter(with_noise(0 * clean[..., :1], 12, 1), (0.7, 0.7, 0))
    write("a.tif", (clean + blotches + grain).astype("float32"), photometric="rgb")
    for name, options in (("one", "-j 1"), ("three", "-j 3"), ("tiled", "--tile 192")):
        run(f"denoise a.tif -o {name}.tif", options)
    whole, tiled = read("one.tif"), read("tiled.tif")
    np.testing.assert_array_equal(read("three.tif"), whole)
    assert psnr(clean, tiled) == pytest.approx(psnr(clean, whole), abs=0.06)
    jump = np.sqrt(np.mean(np.diff(tiled - whole, axis=0) ** 2, axis=(1, 2)))
    assert jump[191] < 2 * max(jump[180:190].max(), jump[193:203].max()) + 0.01


@every_method
def test_the_layers_add_up_and_every_map_shows_something(method):
    maps = [each.name for each in METHODS[method].maps]
    made = layers(method, list({"restored", "cartoon", "texture", "residual", *maps}))
    np.testing.assert_allclose(
        made["cartoon"] + made["texture"] + made["residual"], SMALL, atol=1e-9
    )
    np.testing.assert_allclose(made["restored"] + made["residual"], SMALL, atol=1e-9)
    assert all(np.isfinite(layer).all() and np.ptp(layer) > 0 for layer in made.values())


@every_method
def test_strength_orders_how_much_is_removed(method):
    removed = [rms(SMALL - texfilt.denoise(SMALL, 25, method, strength=s)) for s in (0, 0.5, 1, 2)]
    assert removed[0] == 0
    assert np.all(np.diff(removed) > 0)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        (method.name, parameter.name, choice)
        for method in METHODS.values()
        for parameter in method.parameters
        if isinstance(parameter, Choice)
        for choice in parameter.choices
        if choice != parameter.default
    ]
    + [
        ("atom-diffusion", "refresh", 5),
        ("pm-llt", "pm_fidelity", "auto"),
        ("pm-llt", "llt_fidelity", "auto"),
        ("wavelet-tv", "wavelet", "bior2.4"),
        ("wave-atoms", "spins", 4),
    ],
)
def test_every_other_choice_changes_the_result_and_stays_near_the_picture(method, name, value):
    result = texfilt.denoise(NOISY, 25, method, **{name: value})
    assert not np.array_equal(result, texfilt.denoise(NOISY, 25, method))
    assert psnr(CLEAN, result) > psnr(CLEAN, NOISY) - 1


@pytest.mark.parametrize("preset", sorted(set(built_in()) - set(METHODS)))
def test_every_other_preset_denoises(preset):
    assert psnr(CLEAN, texfilt.denoise(NOISY, 25, preset)) > psnr(CLEAN, NOISY)


@pytest.mark.parametrize("method", ["atom-diffusion", "perona-malik", "balanced-flow"])
def test_a_transposed_input_gives_the_transposed_result(method):
    assert rms(texfilt.denoise(SMALL.T, 25, method).T - texfilt.denoise(SMALL, 25, method)) < 0.3


@pytest.mark.parametrize(
    ("method", "values"),
    [
        ("tv", {}),
        ("tv", {"solver": "euler"}),
        ("perona-malik", {"fidelity": "auto", "iterations": 300, "k": 2}),
        ("llt", {"fidelity": "auto", "iterations": 600}),
    ],
)
def test_the_constraint_sets_the_residues_power(method, values):
    result = texfilt.denoise(NOISY, 25, method, power=0.9, **values)
    assert np.mean((NOISY - result) ** 2) == pytest.approx(0.9 * 25**2, rel=0.03)


def test_every_tile_uses_the_whole_images_fidelity():
    # Left to itself, the flat tile would choose a far weaker λ than the textured one.
    noisy = with_noise(np.hstack([photograph("fingerprint")] * 2 + [0 * CLEAN + 99] * 2), 25)
    whole, tiled = (
        layers("tv", ["restored"], noisy, tile, iterations=200)["restored"] for tile in (1024, 192)
    )
    assert np.abs(whole - tiled).max() < 0.5


def test_pixel_units_are_the_papers():
    in_sigma = texfilt.atom_diffusion(SMALL, 20, kappa=0.4, threshold=1.5)
    in_pixels = texfilt.atom_diffusion(SMALL, 20, kappa=0.001, threshold=30, units="pixel")
    np.testing.assert_allclose(in_pixels, in_sigma, atol=1e-3)


def test_decompose_puts_stripes_in_the_texture_and_none_in_the_residual():
    stripes = 30 * np.sin(np.add.outer(0.5 * np.arange(96), 0.9 * np.arange(96)))
    parts = texfilt.decompose(with_noise(stripes + 100 + 60 * (np.arange(96) > 48), 20), 20)

    def share(layer):
        return np.sum(layer * stripes) / np.sum(stripes**2)

    assert share(parts.texture) > 0.85
    assert abs(share(parts.residual)) < 0.08


def test_adaptive_tv_holds_on_to_texture_and_follows_a_users_map():
    textured = with_noise(
        np.hstack([photograph("fingerprint")[50:140, 50:140], np.full((90, 90), 99)]), 25
    )
    made = layers("adaptive-tv", ["S", "lambda"], textured)
    assert made["S"][:, :80].mean() < 0.7 * made["S"][:, 100:].mean()
    assert made["lambda"][:, :80].mean() > 1.3 * made["lambda"][:, 100:].mean()

    sigmas = np.where(np.arange(192) < 96, 5, 30) * np.ones((192, 1))
    noisy = with_noise(CLEAN, sigmas)
    with_map = texfilt.adaptive_tv(noisy, 20, sigma_map=sigmas)
    assert psnr(CLEAN, with_map) > psnr(CLEAN, texfilt.adaptive_tv(noisy, 20)) + 1
    held = texfilt.adaptive_tv(noisy, 20, constraint_map=np.full((192, 192), 20))
    assert np.mean((noisy - held) ** 2) < 40


def test_the_pyramid_grows_coarser():
    names = [f"pyramid-{level}" for level in range(1, 9)]
    assert np.all(
        np.diff([rms(SMALL - level) for level in layers("adaptive-tv", names).values()]) > 0
    )


def test_decompose_and_the_pyramid_work_where_there_is_no_noise():
    image = photograph("brick")[:96, :96, None]
    found = survey(image, Brief(0))
    made = Restoration(image, found, Settings("decompose"), ["restored", "h", "texture"]).arrays()
    np.testing.assert_array_equal(made["restored"], image)
    assert np.ptp(made["h"]) > 0.3 and made["texture"].std() > 2
    names = ["pyramid-1", "pyramid-5"]
    fine, coarse = Restoration(image, found, Settings("adaptive-tv"), names).arrays().values()
    assert coarse.std() < 0.8 * fine.std() < image.std()


def test_pm_llt_is_the_blend_of_its_parts():
    second = texfilt.perona_malik(SMALL, 25, iterations=9, k=1, fidelity=0.1)
    blend = texfilt.pm_llt(SMALL, 25, pm_iterations=9, pm_k=1, pm_fidelity=0.1)
    np.testing.assert_allclose(blend, 0.625 * texfilt.llt(SMALL, 25) + 0.375 * second, atol=1e-3)


def test_the_presets_of_hybrid_rise_in_quality():
    scores = [
        psnr(CLEAN, texfilt.denoise(NOISY, 25, name))
        for name in ("atom-diffusion", "fast", "balanced", "best")
    ]
    assert np.all(np.diff(scores) > 0)


def test_colour_gains_from_being_joint_and_has_its_own_strength():
    clean = photograph("cat")[:96, :96]
    noisy = with_noise(clean, 25)

    def denoise(**values):
        return texfilt.denoise(noisy, 25, "fast", -1, **values)

    assert psnr(clean, denoise()) > psnr(clean, denoise(colour="separate")) + 1
    removed = noisy - denoise(chroma_strength=0)
    assert rms(removed) > 10 > 0.1 > np.ptp(removed, axis=2).max()
    assert np.abs((noisy - denoise(luma_strength=0)).mean(axis=2)).max() < 0.1


def test_a_run_that_diverges_is_refused():
    with pytest.raises(ValueError, match="diverged"):
        texfilt.curvelet_diffusion(SMALL, 25, flux="shrunk", k=50, iterations=3000)
