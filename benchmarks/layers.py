"""The split into cartoon and texture, beside its peers; and edges that wrap."""

import numpy as np
from common import add_noise, cpu, load, psnr, released, report, run_parts, seconds
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from skimage.restoration import denoise_tv_chambolle

import texfilt
from texfilt.methods import METHODS


def relative_variation(image, weight=0.01, window=3.0, rounds=4):
    """From the equations of Xu, Yan, Xia and Jia 2012, with a direct solver."""
    (height, width), u = image.shape, image / 255

    def difference(length):
        return sparse.diags([-np.append(np.ones(length - 1), 0), np.ones(length - 1)], [0, 1])

    slopes = [
        sparse.kron(difference(height), sparse.eye(width)),
        sparse.kron(sparse.eye(height), difference(width)),
    ]
    for _ in range(rounds):
        own = 1 / np.maximum(np.hypot(*(each @ u.ravel() for each in slopes)), 0.02)
        wide, system = ndimage.gaussian_filter(u, window).ravel(), sparse.eye(u.size)
        for each in slopes:
            weights = own / np.maximum(np.abs(each @ wide), 0.001)
            system = system + weight / 2 * each.T @ sparse.diags(weights) @ each
        u = spsolve(system.tocsc(), image.ravel() / 255).reshape(image.shape)
        window = max(window / 2, 0.5)
    return 255 * u


def _cartoon(image, preset="balanced", **values):
    return texfilt.separate(image, preset=preset, **values).cartoon


def cartoons(folder):
    """the cartoon's PSNR where the answer is known, and the leak from shapes alone"""
    cases = folder.parent / "cases" / "layers"
    pictures, truths = load(cases).values(), load(cases / "cartoon").values()
    for label, split, goal, leak in (
        ("balanced", _cartoon, 40.5, 1),
        ("balanced, with noise of 15", lambda x: _cartoon(add_noise(x, 15, 0)), 39, None),
        ("training-free", lambda x: _cartoon(x, "training-free"), 37.5, None),
        ("decompose", lambda x: texfilt.decompose(x).cartoon, 33, None),
        ("relative total variation", relative_variation, None, None),
        ("scikit-image's TV", lambda x: denoise_tv_chambolle(x, 60, 1e-6, 1000), None, None),
    ):
        report(
            label, np.mean([psnr(c, split(x)) for x, c in zip(pictures, truths, strict=True)]), goal
        )
        if "noise" not in label:
            leaks = [np.sqrt(np.mean((each - split(each)) ** 2)) for each in truths]
            report(f"{label}: leak", np.mean(leaks), at_most=leak)


def scales(_folder):
    """percent of a lone line in the cartoon, and of ripples in the texture"""
    down, right = np.indices((384, 384))
    kept = []
    for angle, contrast in ((0, 60), (0.5, -60), (np.pi / 2, 25), (0.8, 100)):
        across = (down - 192) * np.cos(angle) + (right - 192) * np.sin(angle)
        line = contrast * np.clip(2 - np.abs(across), 0, 1)
        kept.append(100 * np.sum((_cartoon(120 + line) - 120) * line) / np.sum(line**2))
    report("a line 3 pixels wide: the least", min(kept), 85)
    for preset in ("balanced", "training-free"):
        for times, at_least, at_most in ((0.6, 90, None), (4, None, 10)):
            shares = []
            for scale in (4, 6, 9, 12, 14, 18, 24, 30, 40):
                for angle in (0, 0.6):
                    across = down * np.sin(angle) + right * np.cos(angle)
                    ripple = 20 * np.sin(2 * np.pi * across / (times * scale) + 0.3)
                    texture = texfilt.separate(
                        120 + ripple, preset=preset, texture_scale=scale
                    ).texture
                    shares.append(100 * np.sum(texture * ripple) / np.sum(ripple**2))
            worst, goals = min(shares) if at_least else max(shares), (at_least, at_most)
            label = f"{preset}: a period of {times} scales, the worst"
            report(
                label, worst, *goals * (preset == "balanced"), detail=np.round(shares).astype(int)
            )


def wrapping(folder):
    """the error of the step across the join, over that elsewhere"""
    cases = folder.parent / "cases" / "noise"
    for name, wrap, axes in (("tile", "both", (0, 1)), ("panorama", "x", (1,))):
        noisy, clean = load(cases)[name], load(cases / "clean")[name]
        ratios = {}
        for preset in ("balanced", *METHODS):
            error = (
                texfilt.denoise(noisy, None, preset, -1 if noisy.ndim > 2 else None, wrap=wrap)
                - clean
            )
            steps = [np.moveaxis(error - np.roll(error, 1, axis), axis, 0) for axis in axes]
            ratios[preset] = max(each[0].std() / each[1:].std() for each in steps)
        worst = max(ratios, key=ratios.get)
        report(
            name, ratios[worst], at_most=1.5, detail=f"{worst}; balanced {ratios['balanced']:.2f}"
        )


def speed(folder):
    """the split's time, over that of the last release's fast"""
    image = add_noise(next(x for x in load(folder / "cloth").values()), 25, 0).astype(np.float32)
    before = released("texfilt.denoise(image, 25, 'fast')", image)
    for preset in ("balanced", "training-free"):
        now = seconds(lambda preset=preset: texfilt.separate(image, 0, preset))
        now -= seconds(lambda preset=preset: texfilt.denoise(image, 0, preset))
        report(preset, now / before, at_most=0.25, detail=f"{1000 * now:.0f} ms on {cpu()}")


if __name__ == "__main__":
    run_parts(__doc__, cartoons, scales, wrapping, speed)
