"""Noise that is not the textbook's, and pictures that must not come back worse."""

import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import axis_of, command, load, load_pairs, ours, psnr, report, run_parts
from PIL import Image
from scipy import ndimage

import texfilt
from texfilt.files.formats import open_picture
from texfilt.files.limits import Limits
from texfilt.methods import METHODS
from texfilt.pipeline.presets import DEFAULT_PRESET

# The gain in dB of release 0.2.0's filter, when it was given each case's true model by hand.
_TOLD = {
    "g-factor.nii.gz": 13.9,
    "panels.fits": 8.5,
    "vignette.png": 11.0,
    "hdr-lamp.tif": 12.5,
    "shared-grain.tif": 11.0,
    "four-stains.tif": 18.5,
    "rician.nii.gz": 15.0,
    "black-clipped.png": 9.8,
    "high-contrast.tif": 1.6,
    "bayer.fits": 7.7,
    "tripled.png": 6.5,
    "skull-stripped.nii.gz": 13.4,
    "ct-padding.tif": 7.7,
}
_UNSEEN_SEEDS = (1_000_003, 2_000_003, 3_000_003)
_PADDING = {"skull-stripped.nii.gz": 0, "ct-padding.tif": -2000}
_AS_SEEN = {
    "hdr-lamp.tif": lambda values: values.clip(0, 64) ** (1 / 2.2),
    "fireflies.tif": lambda values: values.clip(0, 1) ** (1 / 2.2),
    "four-stains.tif": lambda values: np.sqrt(values.clip(0)),
}


def read(path):
    with open_picture(Path(path), Limits()) as picture:
        return np.array([picture.read(page) for page in range(len(picture.pages))], np.float64)


def run_files(paths, *options):
    """Each file's restored pixels and its record, by name, from one run of the command."""
    with tempfile.TemporaryDirectory() as output:
        arguments = command("denoise", *paths, "-o", output, "--save", "restored", *options)
        records = json.loads(subprocess.check_output([*arguments, "-q", "--json"]))["files"]
        return {r["name"]: (read(Path(output, r["outputs"]["restored"])), r) for r in records}


def gain(folder, name, result):
    """How far the squared error fell, in dB."""
    seen = _AS_SEEN.get(name, lambda values: values)
    (clean,) = (folder / "clean").glob(f"{name.split('.')[0]}.*")
    noisy, truth = seen(read(folder / name)), seen(read(clean))
    return 10 * np.log10(np.mean((noisy - truth) ** 2) / np.mean((seen(result) - truth) ** 2))


def cases(folder):
    """dB gained with no options, and pixels that must not change"""
    folder = folder.parent / "cases" / "noise"
    masks = sorted(path.name for path in folder.glob("labels*"))
    made = run_files(folder / name for name in [*_TOLD, *masks, "normals-bumpy.png"])
    for name, told in _TOLD.items():
        result, record = made[name]
        report(name, gain(folder, name, result), told - 1, detail=record["noise"]["description"])
    for name in [*masks, *_PADDING]:
        pixels = read(folder / name)
        changed = (made[name][0] != pixels) & (name in masks or pixels == _PADDING[name])
        report(f"{name}: labels or padding changed", changed.sum(), at_most=0)
    name = "normals-bumpy.png"
    report(f"{name}: kept", psnr(read(folder / name), made[name][0]), 42)


def methods(folder):
    """dB gained by every method on real noise: the mean, and the least"""
    for name in ("camera", "camera-jpeg", "phone", "microscope"):
        _gains_of_methods(name, load_pairs(folder / name), METHODS, mean=1.5)


def _gains_of_methods(name, pairs, methods, mean):
    axis = axis_of(pairs[0][0])
    noises = [texfilt.estimate_noise(y, channel_axis=axis) for y, _ in pairs]
    for method in methods:
        gains = [
            psnr(x, texfilt.denoise(y, None, method, axis, noise=noise)) - psnr(x, y)
            for (y, x), noise in zip(pairs, noises, strict=True)
        ]
        report(f"{name}, {method}", np.mean(gains), mean)
        report(f"{name}, {method}: the least", np.min(gains), -0.1)


def _saved_again(pixels):
    """As an editor or a website saves a photograph."""
    file = io.BytesIO()
    Image.fromarray(np.rint(pixels).astype(np.uint8)).save(file, "JPEG", quality=75, subsampling=2)
    return np.asarray(Image.open(file), np.float32)


def resaved(folder):
    """the same on `camera` as JPEGs of quality 75, with all of its noise and with about half"""
    pairs = load_pairs(folder / "camera")
    pairs = [(_saved_again(x + share * (y - x)), x) for share in (1, 0.55) for y, x in pairs]
    _gains_of_methods("resaved", pairs, [DEFAULT_PRESET, *METHODS], mean=None)


def grain(folder):
    """dB gained on sharp photographs, to which blurred noise of σ = 4 and 12 is added"""
    for name in ("set12", "colour"):
        pairs = []
        for seed, x in enumerate(load(folder / name).values()):
            white = np.random.default_rng(seed).normal(size=x.shape)
            blurred = ndimage.gaussian_filter(white, (0.6, 1, 1.5)[seed % 3], axes=(0, 1))
            pairs += [(x + sigma * blurred / blurred.std(), x) for sigma in (4, 12)]
        _gains_of_methods(name, pairs, [DEFAULT_PRESET, "training-free"], mean=None)


def soft(folder):
    """the lowest PSNR at which a clean, blurred photograph comes back"""
    images = [*load(folder / "set12").values(), *load(folder / "colour").values()]
    for width in (1, 2.5, 5):
        blurred = [ndimage.gaussian_filter(each, width, axes=(0, 1)) for each in images]
        report(f"blurred by {width}", min(psnr(each, ours(each)) for each in blurred), 42)


def contrast(folder):
    """the error in σ, told, where the picture is far stronger than its noise"""
    image = next(iter(load(folder / "tuning").values()))
    moving = np.stack([image[shift : shift + 96, :96] for shift in range(16)]) / np.ptp(image)
    for relation in ("pages", "volume", "time"):
        for times in (1000, 10_000):
            clean = times * moving
            noisy = np.random.default_rng(0).normal(clean)
            result = texfilt.denoise(noisy, 1, stack=relation)
            report(f"{relation}, {times} σ", np.std(result - clean), at_most=1.05)


def _simulated(folder, seed, count, side=192):
    """The training's simulator, with seeds, patterns and photographs that it never saw."""
    sys.path.append(str(Path(__file__).parents[1]))
    from training.estimate_examples import facts_of
    from training.scenes import Scenes
    from training.simulator import simulate

    scenes = Scenes([folder / "set12", folder / "colour"], edition=seed)
    for index in range(count):
        shots = simulate(np.random.default_rng([seed, index]), scenes, side)
        yield *shots.stored(), facts_of(shots)["noisy"]


def unseen(folder):
    """3 × 500 simulated pictures: those that come back worse, and how true the claims are"""
    claims = [claim for seed in _UNSEEN_SEEDS for claim in _harm_to_unseen(folder, seed)]
    probability, was_right = np.transpose(claims)
    for low, high in ((0.08, 0.5), (0.5, 0.8), (0.8, 0.97), (0.97, 1)):
        chosen = (low < probability) & (probability <= high)
        claimed = f"{chosen.sum()} claims, at {probability[chosen].mean():.2f}"
        report(f"right, of claims from {low} to {high}", was_right[chosen].mean(), detail=claimed)


def _harm_to_unseen(folder, seed):
    """Returns each picture's claimed probability of noise, and whether it had any."""
    print(f"seed {seed}")
    claims, gains, kept = [], [], []
    for clean, noisy, is_noisy in _simulated(folder, seed, 500):
        noise = texfilt.estimate_noise(noisy, channel_axis=-1)
        error = np.mean((texfilt.denoise(noisy, channel_axis=-1) - clean) ** 2) + 1e-20
        claims.append((noise.probability, is_noisy))
        if is_noisy:
            gains.append((10 * np.log10(np.mean((noisy - clean) ** 2) / error), noise.is_sure))
        else:
            kept.append(10 * np.log10(max(np.ptp(clean), 1) ** 2 / error))
    gain, is_sure = np.transpose(gains)
    report("noisy ones: the median gain", np.median(gain), detail=f"of {len(gain)}")
    report("percent of those that lose 0.5 dB", 100 * np.mean(gain < -0.5), at_most=1)
    report("how many of those claim to be sure", is_sure[gain < -0.5].sum(), at_most=0)
    report("clean ones that fall under 42 dB", np.sum(np.less(kept, 42)), detail=f"of {len(kept)}")
    return claims


if __name__ == "__main__":
    run_parts(__doc__, cases, methods, resaved, grain, soft, contrast, unseen)
