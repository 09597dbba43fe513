"""The default preset with no σ given: on real noise, on clean texture, and on awkward kinds."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from common import (
    add_noise,
    bm3d,
    command,
    load,
    load_pairs,
    ours,
    psnr,
    report,
    run_parts,
    textures,
)
from scipy import ndimage
from simulated import camera_pair, photon_noise
from skimage import data


def _report_pairs(folder, name, mean=None, gain=None):
    pairs = load_pairs(folder / name)
    made = [((y, x), ours(y)) for y, x in pairs]
    scores = [(psnr(x, y), psnr(x, z)) for (y, x), z in made]
    before, after = np.transpose(scores)
    report(name, after.mean(), mean, detail=f"from {before.mean():.2f}")
    report(f"{name}: the least gain", (after - before).min(), gain)
    if mean:
        free = np.mean([psnr(x, ours(y, None, "training-free")) for y, x in pairs])
        report(f"{name}: over training-free", after.mean() - free, 0)
    shifts = np.mean([np.abs([(z - y).mean(), (z - x).mean()]) for (y, x), z in made], axis=0)
    report(
        f"{name}: the mean's distance from the truth's",
        shifts[1],
        detail=f"{shifts[0]:.2f} from the input's",
    )


def real(folder):
    """PSNR against the mean of many shots"""
    _report_pairs(folder, "camera-jpeg", mean=39.9, gain=0.5)
    _report_pairs(folder, "phone", mean=37.4)
    _report_pairs(folder, "microscope", mean=35.6)
    _report_pairs(folder, "camera", mean=38.43)


def bleached(folder):
    """the microscope, against references that are scaled to the brightness of their noisy shots"""
    scores = []
    for y, x in load_pairs(folder / "microscope"):
        scale, offset = np.polyfit(x.ravel(), y.ravel(), 1)
        own = [psnr(scale * x + offset, ours(y, None, p)) for p in ("balanced", "training-free")]
        scores.append((*own, scale))
    learned, free, scales = np.transpose(scores)
    report("balanced", learned.mean(), detail=f"scaled by {scales.min():.2f} to {scales.max():.2f}")
    report("over training-free", np.mean(learned - free))


def peer(folder):
    """real noise, beside bm3d with σ set by hand"""
    pairs = load_pairs(folder / "camera")
    found, theirs = np.mean([(psnr(x, ours(y)), psnr(x, bm3d(y, 15))) for y, x in pairs], axis=0)
    report("camera: dB over bm3d with sigma 15", found - theirs, 1, detail=f"bm3d {theirs:.2f}")


def whole(folder):
    """whole photographs, as the cameras saved them"""
    _report_pairs(folder, "camera-whole", gain=0.8)


def _losses(images, sigma):
    noisy = [(add_noise(x, sigma, i), x) for i, x in enumerate(images.values())]
    return np.array([psnr(x, ours(y, sigma)) - psnr(x, ours(y)) for y, x in noisy])


def blind(folder):
    """white noise: dB lost against a run that is told σ"""
    for sigma in (10, 25, 50):
        report(f"Set12, sigma {sigma}", _losses(load(folder / "set12"), sigma).mean(), at_most=0.15)
    report("textures, sigma 10", _losses(textures(), 10).mean(), at_most=0.15)
    for name in ("cloth", "fingerprints"):
        losses = _losses(load(folder / name), 25)
        report(f"{name}, sigma 25", losses.mean(), at_most=0.2)
        report(f"{name}, sigma 25: the most", losses.max(), at_most=1)


def clean(folder):
    """the PSNR at which a clean image comes back"""
    others = ("astronaut", "camera", "chelsea", "coffee", "rocket")
    for label, images, lowest, most_under in (
        ("cloth", load(folder / "cloth"), 42, None),
        ("Set12", load(folder / "set12"), 42, None),
        ("colour", load(folder / "colour"), 42, None),
        ("scikit-image's photographs", {n: getattr(data, n)() * 1.0 for n in others}, 42, None),
        ("textures", textures(), 42, None),
        ("the tuning crops", load(folder / "tuning"), None, None),
    ):
        scores = np.array([psnr(image, ours(image)) for image in images.values()])
        report(f"{label}: the lowest", scores.min(), lowest)
        report(f"{label}: of {len(scores)}, under 42", np.sum(scores < 42), at_most=most_under)


def _run_case(cases, name, *options):
    """The input, the command's result, and the truth."""
    path = cases / f"{name}.tif"
    with tempfile.TemporaryDirectory() as output:
        subprocess.run(command("denoise", path, "-o", output, "-q", *options), check=True)
        files = path, Path(output, "restored", path.name), cases / "clean" / path.name
        return [tifffile.imread(file).astype(np.float64) for file in files]


def _error(values, truth, axis=None):
    return np.sqrt(np.mean((values - truth) ** 2, axis=axis))


def kinds(folder):
    """the generated cases, through the command line"""
    cases = folder.parent / "cases"
    for name, target in (("sparse-cells", 0.5), ("speckle", 0.35), ("doubled", 0.6)):
        noisy, result, truth = _run_case(cases, name)
        inside = truth > truth.min() + 0.1 * np.ptp(truth) if name == "sparse-cells" else ...
        left = _error(result[inside], truth[inside]) / _error(noisy[inside], truth[inside])
        report(f"{name}: RMS error over the input's", left, at_most=target)
    errors = _error(*_run_case(cases, "flicker")[1:], axis=(1, 2))
    report("flicker: the worst frame over the best", errors.max() / errors.min(), at_most=1.1)
    for options in (["--depth", "float"], ["--dither"]):
        noisy, result, _ = _run_case(cases, "low-counts", *options)
        change = 100 * abs(result.sum() / noisy.sum() - 1)
        report(f"low-counts, {' '.join(options)}: % off the sum", change, at_most=2)
    _, found, truth = _run_case(cases, "white-scan")
    told = _run_case(cases, "white-scan", "--sigma", 8)[1]
    report("white-scan: dB lost", psnr(truth, told) - psnr(truth, found), at_most=0.3)
    report("white-scan-no-noise: kept", psnr(*_run_case(cases, "white-scan-no-noise")[:2]), 42)


def simulated(folder):
    """other noise, beside our own best single σ for each image"""
    grey = list(load(folder / "set12").values())[:7]
    scenes = [getattr(data, name)()[:300, 100:400] for name in ("astronaut", "chelsea", "coffee")]

    def blurred_noise(clean, seed):
        return clean + ndimage.gaussian_filter(add_noise(0 * clean, 40, seed), 0.8)

    for label, pairs in {
        "photon noise, 30 at white": [(photon_noise(x, 30, i), x) for i, x in enumerate(grey)],
        "photon noise, 300 at white": [(photon_noise(x, 300, i), x) for i, x in enumerate(grey)],
        "blurred noise": [(blurred_noise(x, i), x) for i, x in enumerate(grey)],
        "a simulated camera": [camera_pair(x, 500, i, shots=40) for i, x in enumerate(scenes)],
    }.items():
        factors = (0.85, 1, 1.1, 1.25, 1.5, 2, 2.5)
        single = [max(psnr(x, ours(y, k * np.std(y - x))) for k in factors) for y, x in pairs]
        best, found = np.mean(single), np.mean([psnr(x, ours(y)) for y, x in pairs])
        report(label, found, best if "photon" in label else None, detail=f"single sigma {best:.2f}")


def depths(folder):
    """the same picture in other values: dB lost against the plain copy"""
    losses = {"12 bits in 16": [], "floats near 1e-3 with NaN holes": []}
    for seed, image in enumerate(load(folder / "set12").values()):
        noisy, rng = add_noise(image, 25, seed).clip(0, 255), np.random.default_rng(seed)
        valid = rng.random(image.shape) > 0.005
        valid[40:70, 100:160] = False
        plain = ours(np.rint(noisy).astype(np.uint8))
        twelve = ours(np.rint(16 * noisy).astype(np.uint16)) / 16
        holed = ours(np.where(valid, noisy * 1e-5, np.nan).astype(np.float32)) * 1e5
        for name, result in zip(losses, (twelve, holed), strict=True):
            losses[name].append(
                psnr(image[valid], plain[valid]) - psnr(image[valid], result[valid])
            )
    for name, values in losses.items():
        report(f"{name}: the most", max(values), at_most=0.1)


if __name__ == "__main__":
    run_parts(__doc__, real, bleached, peer, whole, blind, clean, kinds, simulated, depths)
