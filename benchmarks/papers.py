"""The five papers' figures beside ours, and every method's defaults on photographs."""

from functools import partial

import numpy as np
from common import add_noise, load, mean_psnr, psnr, report, run_parts, snr

import texfilt
from texfilt.methods import METHODS


def ours(preset, image, sigma, **parameters):
    return texfilt.denoise(image, sigma, preset, **parameters)


def _experiment(folder, name, sigma, halved=False):
    """A function from a preset to its result's score, on one noisy image of Set12."""
    seed, clean = next(
        (i, x) for i, (key, x) in enumerate(load(folder / "set12").items()) if name in key
    )
    if halved:
        clean = clean.reshape(256, 2, 256, 2).mean(axis=(1, 3))
    noisy = add_noise(clean, sigma, seed)
    return lambda preset, metric=psnr, **more: metric(clean, ours(preset, noisy, sigma, **more))


def defaults(folder):
    """mean PSNR on Set12 at σ = 25; the target is 4 dB over the input"""
    score = partial(mean_psnr, images=load(folder / "set12"), sigma=25)
    noisy = score(lambda image, _: image)
    for name in METHODS:
        report(name, score(partial(ours, name)), 28.7 if name == "atom-diffusion" else noisy + 4)


def casaca(folder):
    """PSNR on Barbara; Casaca and Boaventura print no table"""
    at_25, as_in_paper = _experiment(folder, "barbara", 25), _experiment(folder, "barbara", 17.3)
    report("sigma 25: decompose", at_25("decompose"), 28.9)
    report("sigma 25: decompose, the product as printed", at_25("decompose", combine="product"))
    for preset in (
        "atom-diffusion",
        "atom-diffusion-barbara",
        "curvelet-diffusion",
        "curvelet-diffusion-barbara",
    ):
        report(f"SNR 10 dB: {preset}", as_in_paper(preset))
    for seed, (name, clean) in enumerate(load(folder / "fingerprints").items()):
        noisy = add_noise(clean, sigma := clean.std() / 10 ** (1 / 20), seed)
        default, paper = (
            psnr(clean, ours(preset, noisy, sigma))
            for preset in ("atom-diffusion", "atom-diffusion-fingerprint")
        )
        report(f"{name}, SNR 1 dB: the paper's values under ours", default - paper, at_most=2)


def gilboa(folder):
    """SNR; Gilboa, Sochen and Zeevi, table 1"""
    for name, sigma, scalar, adaptive in (
        ("cameraman", 10, 19.2, 20.8),
        ("lena", 10, 17.5, 18.6),
        ("barbara", 20, 12.6, 14.2),
    ):
        score, label = (
            partial(_experiment(folder, name, sigma), metric=snr),
            f"{name}, sigma {sigma}:",
        )
        report(f"{label} tv-gilboa", score("tv-gilboa"), detail=f"paper {scalar}")
        report(
            f"{label} adaptive-tv-gilboa", score("adaptive-tv-gilboa"), detail=f"paper {adaptive}"
        )
        report(f"{label} tv", score("tv"))
        report(f"{label} adaptive-tv", score("adaptive-tv"), max(adaptive, score("tv")))


def li(folder):
    """PSNR on Peppers; Li, Liu and Zou"""
    for sigma, rof, hard, sym4 in (
        (10, 33.04, 30.17, 33.43),
        (15, 31.02, 28.10, 31.37),
        (20, 29.67, 26.66, 29.99),
        (25, 28.64, 25.71, 28.92),
    ):
        score = _experiment(folder, "peppers", sigma)
        for preset, paper in (
            ("tv", rof),
            ("wavelets-peppers", hard),
            ("wavelet-tv-peppers", sym4),
        ):
            report(f"sigma {sigma}: {preset}", score(preset), detail=f"paper {paper}")
        report(f"sigma {sigma}: wavelet-tv", score("wavelet-tv"), sym4 - 0.15)


def yang(folder):
    """PSNR on Lena, halved, at σ = 15; Yang 2015"""
    score = _experiment(folder, "lena", 15, halved=True)
    parts = [
        score("perona-malik"),
        score("llt"),
        score("pm-llt", weight=0),
        score("pm-llt", weight=1),
    ]
    report("perona-malik", parts[0], detail="paper 27.98")
    report("llt", parts[1], detail="paper 29.29")
    report("pm-llt-lena", score("pm-llt-lena"), detail="paper 29.40")
    report("pm-llt, both fidelities auto", score("pm-llt", pm_fidelity="auto", llt_fidelity="auto"))
    report("pm-llt", score("pm-llt"), np.max([29.40, *parts]))


if __name__ == "__main__":
    run_parts(__doc__, defaults, casaca, gilboa, li, yang)
