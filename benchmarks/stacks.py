"""Volumes and time-lapses at σ = 25, beside bm4d and scikit-image."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from common import add_noise, load, measure, psnr, report, run_parts, seconds, skimage_tv

import texfilt

_SIGMA = 25
_CENTRE = (48, 96, 96)


def _volume(folder, name):
    whole = tifffile.imread(folder / "stacks" / f"{name}.tif").astype(np.float64)
    starts = [(length - side) // 2 for length, side in zip(whole.shape, _CENTRE, strict=True)]
    clean = whole[tuple(slice(at, at + side) for at, side in zip(starts, _CENTRE, strict=True))]
    return clean, add_noise(clean, _SIGMA, 0)


def volumes(folder):
    """the central 48 by 96 by 96 voxels"""
    from bm4d import bm4d

    for name in ("brain", "stent"):
        clean, noisy = _volume(folder, name)
        start = time.perf_counter()
        peer = psnr(clean, 255 * bm4d(noisy / 255, _SIGMA / 255))
        peer_seconds = time.perf_counter() - start
        report(f"{name}: bm4d", peer, detail=f"{peer_seconds:.1f} s")
        report(f"{name}: as pages", psnr(clean, texfilt.denoise(noisy, _SIGMA)))
        for preset in ("fast", "balanced", "best"):
            run = partial(texfilt.denoise, noisy, _SIGMA, preset, stack="volume")
            is_held = preset == "balanced"
            report(f"{name}: {preset}", psnr(clean, run()), peer if is_held else None)
            ratio = peer_seconds / seconds(run, repeats=3)
            report(f"{name}: {preset}, times as fast", ratio, 20 if is_held else None)


def variation(folder):
    """tv in three dimensions"""
    for name in ("brain", "stent"):
        clean, noisy = _volume(folder, name)
        run = partial(texfilt.tv, noisy, _SIGMA, stack="volume")
        peer = partial(skimage_tv, noisy, _SIGMA)
        wanted = psnr(clean, peer())
        report(f"{name}: PSNR", psnr(clean, run()), wanted - 0.05, detail=f"against {wanted:.2f}")
        report(f"{name}: times as fast", seconds(peer) / seconds(run), 3)


def _panned(folder):
    photograph = load(folder / "set12")["10-boat"]
    return np.stack([photograph[100 + t :, 100 + 2 * t :][:256, :256] for t in range(16)])


def _report_gain(label, clean, sigma, target):
    noisy, axis = add_noise(clean, _SIGMA, 0), -1 if clean.ndim == 4 else None
    pages, frames = (
        psnr(clean, texfilt.denoise(noisy, sigma, channel_axis=axis, stack=stack))
        for stack in ("pages", "time")
    )
    report(label, frames - pages, target, detail=f"{frames:.2f} against {pages:.2f}")


def frames(folder):
    """time-lapses"""
    video = tifffile.imread(folder / "stacks" / "video.tif").astype(np.float64)
    _report_gain("video: dB over pages", video, _SIGMA, 1)
    clean = _panned(folder)
    _report_gain("a pan, with no sigma given: dB over pages", clean, None, 3)
    noisy, kept, ghosts = add_noise(clean, _SIGMA, 0), [], []
    corners = [(y, x) for y in (40, 120, 200) for x in (40, 120, 200)]
    taken = [
        seconds(partial(texfilt.denoise, noisy, _SIGMA, stack=stack), repeats=3)
        for stack in ("time", "pages")
    ]
    report("the pan: times as long as pages", taken[0] / taken[1], detail=f"{taken[0]:.1f} s")
    flashed = noisy.copy()
    for y, x in corners:
        flashed[8, y : y + 6, x : x + 6] += 5 * _SIGMA
    change = texfilt.denoise(flashed, stack="time") - texfilt.denoise(noisy, stack="time")
    for y, x in corners:
        kept.append(change[8, y : y + 6, x : x + 6].mean())
        ghosts += [abs(change[8 + t, y - t :, x - 2 * t :][:6, :6].mean()) for t in (-1, 1)]
    report("nine flashes: the least share kept", min(kept) / (5 * _SIGMA), 0.8)
    report("their strongest ghost, as a share", max(ghosts) / (5 * _SIGMA), at_most=0.05)


def length(folder):
    """a volume of 128² slices with the preset fast: 960 slices over 96"""
    rng, runs = np.random.default_rng(0), []
    scene = _panned(folder)[0, :128, :128] * 100 + 10_000
    with tempfile.TemporaryDirectory() as name:
        for count in (4, 96, 960):  # the first compiles
            path = Path(name, f"{count}.tif")
            slices = (rng.normal(scene, 2500).astype(np.uint16) for _ in range(count))
            tifffile.imwrite(path, slices, shape=(count, *scene.shape), dtype=np.uint16)
            options = "-o", Path(name, "out"), "--preset", "fast", "--stack", "volume"
            runs.append(measure("denoise", path, *options))
    (short, small), (long, large) = runs[1:]
    report("time", long / short, at_most=11, detail=f"{long:.0f} s against {short:.0f} s")
    report("memory", large / small, at_most=1.1, detail=f"{large >> 20} MiB against {small >> 20}")


if __name__ == "__main__":
    run_parts(__doc__, volumes, variation, frames, length)
