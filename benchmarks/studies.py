"""How well `tune` and `compare` do without a reference, and whether advice helps."""

import contextlib
import json
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from common import (
    add_noise,
    axis_of,
    load,
    load_pairs,
    measure,
    ours,
    psnr,
    report,
    run_parts,
    seconds,
    textures,
)
from skimage import restoration

import texfilt
from texfilt.cli import texfilt as cli
from texfilt.repair.defects import find_defects


def _run(*arguments):
    """In this process, and so as warm as the peer."""
    if cli.main([*map(str, arguments), "-q"], standalone_mode=False):
        raise RuntimeError(f"texfilt {arguments[0]} failed")


@contextlib.contextmanager
def _pairs(images):
    """A folder that holds noisy/ and clean/, and the same pairs as arrays."""
    pairs = [(add_noise(clean, 25, seed), clean) for seed, clean in enumerate(images)]
    with tempfile.TemporaryDirectory() as name:
        for index, pair in enumerate(pairs):
            for kind, dtype, image in zip(
                ("noisy", "clean"), ("float32", "uint8"), pair, strict=True
            ):
                Path(name, kind).mkdir(exist_ok=True)
                tifffile.imwrite(Path(name, kind, f"{index}.tif"), image.astype(dtype))
        yield Path(name), pairs


def _score(preset, pairs):
    return np.mean([psnr(clean, texfilt.denoise(noisy, None, preset)) for noisy, clean in pairs])


def tuning(folder):
    """mean PSNR on four photographs, with no σ given"""
    with _pairs(list(load(folder / "set12").values())[::3]) as (scratch, pairs):
        preset = scratch / "tuned.yaml"
        for method in ("perona-malik", "tv", "llt", "wave-atoms", "atom-diffusion", "hybrid"):
            _run("tune", method, scratch / "noisy", "-o", preset, "--reference", scratch / "clean")
            guided = _score(preset, pairs)
            report(f"{method}, with a reference", guided, _score(method, pairs) - 0.001)
            _run("tune", method, scratch / "noisy", "-o", preset)
            report(f"{method}, without", _score(preset, pairs), guided - 0.2)


def calibration(folder):
    """tune perona-malik beside scikit-image's calibrate_denoiser on TV, over ten weights"""
    photographs = list(load(folder / "set12").values())
    tv, grid = restoration.denoise_tv_chambolle, {"weight": np.linspace(0.02, 0.2, 10)}

    def calibrated(noisy):
        _, (tried, losses) = restoration.calibrate_denoiser(
            noisy / 255, tv, grid, extra_output=True
        )
        return tried[np.argmin(losses)]

    for label, images in (("three of 256²", photographs[:3]), ("four of 512²", photographs[7:11])):
        with _pairs(images) as (scratch, pairs):
            arguments = ("tune", "perona-malik", scratch / "noisy", "-o", scratch / "tuned.yaml")
            taken = seconds(lambda: _run(*arguments), repeats=3)  # noqa: B023
            peer = seconds(lambda: [calibrated(noisy) for noisy, _ in pairs], repeats=3)
            # Plain TV at the chosen weight, which scores higher than the J-invariant form.
            peer_psnr = np.mean([psnr(x, 255 * tv(y / 255, **calibrated(y))) for y, x in pairs])
            report(f"{label}: PSNR", _score(scratch / "tuned.yaml", pairs), peer_psnr)
            report(
                f"{label}: seconds",
                taken,
                at_most=peer,
                detail=f"{measure(*arguments)[0]:.1f} s as a new process",
            )


def comparison(folder):
    """dB between compare's first choice without a reference and the true best"""
    photographs = list(load(folder / "set12").values())
    papers = (
        "atom-diffusion,decompose,reaction-diffusion,curvelet-diffusion,wave-atoms,adaptive-tv,tv"
    )
    for label, images, options in (
        ("photographs, every method", photographs[:4], []),
        ("photographs, the papers' methods", photographs[4:7], ["-m", papers]),
        ("textures, every method", [x[:256, :256] for x in textures().values()], []),
    ):
        with _pairs(images) as (scratch, _):
            rankings = []
            for reference in ([], ["--reference", scratch / "clean"]):
                _run("compare", scratch / "noisy", "-o", scratch / "out", *options, *reference)
                ranking = json.loads((scratch / "out/report.json").read_text())["ranking"]
                rankings.append({entry["preset"]: entry["psnr"] for entry in ranking})
        choice, truth = next(iter(rankings[0])), rankings[1]
        report(label, max(truth.values()) - truth[choice], at_most=0.1, detail=choice)


_PAIRED = ("camera", "phone", "microscope")


def _ranking(noisy, output, *options):
    _run("compare", noisy, "-o", output, "--save", "restored", *options)
    return {
        e["preset"]: e["psnr"] for e in json.loads((output / "report.json").read_text())["ranking"]
    }


def real(folder):
    """real noise: dB between the choice without a reference, and the best by the reference"""
    for name in _PAIRED:
        noisy, reference = folder / name / "noisy", ("--reference", folder / name / "clean")
        pairs = load_pairs(folder / name)
        with tempfile.TemporaryDirectory() as scratch:
            output, preset = Path(scratch, "out"), Path(scratch, "tuned.yaml")
            for methods in ("fast,training-free,tv,wave-atoms", "fast,balanced,training-free"):
                choice = next(iter(_ranking(noisy, output, "-m", methods)))
                truth = _ranking(noisy, output, "-m", methods, *reference)
                loss = max(truth.values()) - truth[choice]
                report(f"{name}: {methods}", loss, at_most=0.1, detail=choice)
            for start in ("fast", "tv"):
                scores = []
                for options in (reference, ()):
                    _run("tune", start, noisy, "-o", preset, *options)
                    scores.append(np.mean([psnr(x, ours(y, None, preset)) for y, x in pairs]))
                report(f"{name}: tune {start}", scores[0] - scores[1], at_most=0.1)


def advice(folder):
    """dB gained by overruling the estimate. A note that advises an option must not lose."""
    for name in _PAIRED:
        gains, advised = defaultdict(list), [0]
        for noisy, clean in load_pairs(folder / name):
            run = partial(texfilt.denoise, noisy, preset="fast", channel_axis=axis_of(noisy))
            plain = psnr(clean, run())
            sigma = texfilt.estimate_sigma(noisy, axis_of(noisy))
            for key, value in (("strength", 0.7), ("strength", 1.3), ("sigma", sigma)):
                label = "--sigma as estimated" if key == "sigma" else f"--strength {value}"
                gains[label].append(psnr(clean, run(**{key: value})) - plain)
            for order in find_defects((np.atleast_3d(noisy), None), "auto").suspected:
                advised.append(psnr(clean, run(repair=order)) - plain)
        for label, each in gains.items():
            report(f"{name}, {label}", np.mean(each), detail=f"at worst {min(each):.2f}")
        report(f"{name}: advice, at worst", min(advised), -0.1, detail=f"{len(advised) - 1} given")


if __name__ == "__main__":
    run_parts(__doc__, tuning, calibration, comparison, real, advice)
