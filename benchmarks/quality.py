"""The presets' PSNR with σ given."""

from functools import partial

import numpy as np
from common import (
    add_noise,
    bm3d,
    load,
    mean_psnr,
    opencv_means,
    ours,
    psnr,
    report,
    run_parts,
    skimage_means,
    textures,
)
from skimage import data

import texfilt

# At σ = 25, FFDNet's scores with its published weights (Zhang, Zuo and Zhang 2018), or ours
# without a network where those are higher.
_TO_BEAT = {
    "set12": 30.45,
    "textures": 29.03,
    "colour": 32.09,
    "cloth": 25.8,
    "fingerprints": 29.65,
}
# For fast, balanced and best.
_GOALS = {
    "set12": (30.30, 30.60, 30.72),
    "colour": (31.92, 32.32, 32.47),
    "cloth": (None, 26.02, None),
}


def _score(images, sigma, preset):
    return mean_psnr(partial(ours, preset=preset), images, sigma)


def presets(folder):
    """mean PSNR at σ = 25"""
    for name, target in _TO_BEAT.items():
        images = textures() if name == "textures" else load(folder / name)
        plain, fast, balanced, best = (
            _score(images, 25, preset) for preset in ("training-free", "fast", "balanced", "best")
        )
        goals = _GOALS.get(name, (None, target, None))
        report(f"{name}: training-free", plain)
        report(f"{name}: fast", fast, goals[0])
        report(f"{name}: balanced", balanced, max(goals[1], plain))
        report(f"{name}: best", best, goals[2])
        report(f"{name}: best over balanced", best - balanced, 0.1)


def peers(folder):
    """mean PSNR on Set12"""
    images = load(folder / "set12")
    for sigma in (10, 25, 50):
        peer = mean_psnr(bm3d, images, sigma)
        report(f"sigma {sigma}: bm3d", peer)
        report(f"sigma {sigma}: balanced", _score(images, sigma, "balanced"), peer)
    report("sigma 25: scikit-image non-local means", mean_psnr(skimage_means, images, 25))
    report("sigma 25: OpenCV non-local means", mean_psnr(opencv_means, images, 25))


def _unlike_images():
    """Kinds of picture that the training photographs do not hold, from 0 to 255."""
    rng = np.random.default_rng(1)  # from seed 0, the heights would be made of their own noise
    frequency = np.hypot(np.fft.fftfreq(256)[:, None], np.fft.rfftfreq(256)) + 1 / 256
    heights = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(256, 256))) / frequency**1.8)
    return {
        "text": data.page() * 1.0,
        "line art": data.horse()[:256, :256] * 255.0,
        "a phantom": data.shepp_logan_phantom() * 255,
        "cells": data.cell()[250:506, 280:536] * 1.0,
        "a stained section": data.immunohistochemistry()[:256, :256] * 1.0,
        "stars": data.hubble_deep_field()[:256, :256] * 1.0,
        "a height map": 255 * (heights - heights.min()) / np.ptp(heights),
    }


def robustness(folder):
    """dB of balanced over training-free: the least, from σ = 2 to 100"""
    sigmas = (2, 5, 10, 25, 50, 100)

    def show(label, gains):
        listed = " ".join(f"{gain:+.2f}" for gain in gains)
        report(label, min(gains), -0.1, detail=listed)

    for name, images in {
        "Set12's small images": dict(list(load(folder / "set12").items())[:7]),
        **{name: {name: image} for name, image in _unlike_images().items()},
    }.items():
        show(
            name,
            [_score(images, s, "balanced") - _score(images, s, "training-free") for s in sigmas],
        )

    def in_16_bits(clean, sigma, preset):
        stored = np.rint(50 * add_noise(clean, sigma, 0) + 25_000).astype(np.uint16)
        return psnr(clean, (texfilt.denoise(stored, 50 * sigma, preset) - 25_000) / 50)

    moon = data.moon()[:256, :256] * 1.0
    gains = [in_16_bits(moon, s, "balanced") - in_16_bits(moon, s, "training-free") for s in sigmas]
    show("the moon in 16 bits", gains)


if __name__ == "__main__":
    run_parts(__doc__, presets, peers, robustness)
