"""Repair, beside a 3 by 3 median, Astro-SCRAPPY and Algotom, each followed by texfilt."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
from common import (
    add_noise,
    axis_of,
    cpu,
    load,
    measure,
    psnr,
    released,
    report,
    run_parts,
    seconds,
)
from harm import gain, read, run_files
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import texfilt
from texfilt.repair.defects import find_defects

# The gain in dB of release 0.2.0 on the same picture without its defect.
_TOLD = {
    "hot-pixels.fits": 26.0,
    "salt-and-pepper.png": 16.9,
    "fireflies.tif": 12.3,
    "row-banding.png": 11.7,
    "column-pattern.tif": 8.3,
}


def _peers():
    import astroscrappy
    from algotom.prep.removal import remove_stripe_based_sorting as sorting

    return {
        "median": lambda plane: ndimage.median_filter(plane, 3),
        "Astro-SCRAPPY": lambda plane: astroscrappy.detect_cosmics(plane)[1],
        "Algotom on columns": lambda plane: sorting(plane, 21),
        "Algotom on rows": lambda plane: sorting(plane.T.copy(), 21).T,
    }


def cases(folder):
    """dB gained with no options"""
    folder = folder.parent / "cases" / "noise"
    made = run_files(folder / name for name in _TOLD)
    for name, told in _TOLD.items():
        planes, scores = np.moveaxis(read(folder / name), 3, 1).astype(np.float32), {}
        for label, peer in _peers().items():
            mended = np.array([[peer(plane.copy()) for plane in page] for page in planes])
            result = texfilt.denoise(mended, channel_axis=1, repair="none")
            scores[label] = gain(folder, name, np.moveaxis(result, 1, 3))
        best, (result, record) = max(scores, key=scores.get), made[name]
        detail = f"{best} {scores[best]:.1f}; {(record['repair'] or {}).get('description')}"
        report(name, gain(folder, name, result), max(told - 2, scores[best]), detail=detail)


def periodic(folder):
    """the share that is left of columns that repeat, with streaks along the rows"""
    left, is_told = [], []
    for seed, scene in enumerate(list(load(folder / "set12").values())):
        rng, period = np.random.default_rng(seed), 2 + seed % 7
        wave = rng.normal(size=period)
        columns = np.resize(5 * (wave - wave.mean()) / wave.std(), scene.shape[1])
        defect = columns + rng.normal(0, 1, scene.shape[1]) + rng.normal(0, 2.5, (len(scene), 1))
        plain = add_noise(scene, 3, seed)
        mended = texfilt.denoise(plain + defect, 0, repair="stripes")
        left.append(np.std(mended - plain) / np.std(defect))
        found = find_defects(((plain + defect)[..., None], None), "auto")
        is_told.append(bool(found.channels[0].stripes[0] or "stripes" in found.suspected))
    report(
        "with --repair stripes: the most",
        max(left),
        at_most=0.3,
        detail=f"mean {np.mean(left):.2f}",
    )
    report("the share that auto mends or names", np.mean(is_told), 1)


def real(folder):
    """a sinogram's bad columns, and a spectrum's cosmic rays and lines"""
    paths = folder / "defects" / "sinogram_360_neutron_image.tif", folder / "defects" / "gmos.fits"
    for order in ("auto", "all"):
        made = run_files(paths, "--repair", order)
        before, after = read(paths[0])[0, ..., 0], made[paths[0].name][0][0, ..., 0]
        worst = [np.abs(np.diff(each, 2)).mean(axis=0).max() for each in (before, after)]
        report(f"{order}: the worst column, as a share", worst[1] / worst[0], at_most=0.1)
        before, after = read(paths[1])[0, ..., 0], made[paths[1].name][0][0, ..., 0]
        profile = np.median(before, axis=0)
        is_ray = before - profile > 10 * np.sqrt(profile)
        report(
            f"{order}: the rays' light, as a share",
            (after - profile)[is_ray].sum() / (before - profile)[is_ray].sum(),
            at_most=0.1,
        )
        is_clear = ~ndimage.binary_dilation(is_ray, iterations=3)
        lines, count = ndimage.label(profile > 1.5 * np.median(profile))
        changes = [
            after[on].sum() / before[on].sum() - 1
            for on in (is_clear & (lines == at + 1) for at in range(count))
        ]
        report(
            f"{order}: the most that a line's flux moved, in %",
            100 * np.abs(changes).max(),
            at_most=1,
        )


def innocent(folder):
    """pictures with no defects: auto against none"""
    sets = ("set12", "colour", "cloth", "fingerprints", "tuning")
    clean = {f"{name}/{key}": x for name in sets for key, x in load(folder / name).items()}
    pairs = {key: (x, x) for key, x in clean.items()}
    for sigma in (4, 20):
        pairs |= {
            f"{key} at {sigma}": (add_noise(x, sigma, 0).round().clip(0, 255), x)
            for key, x in clean.items()
        }
    for name in ("microscope", "camera", "camera-jpeg", "phone"):
        truths = load(folder / name / "clean")
        pairs |= {
            f"{name}/{key}": (y, truths[key]) for key, y in load(folder / name / "noisy").items()
        }
    found = {key: find_defects((np.atleast_3d(y), None), "auto") for key, (y, _) in pairs.items()}
    touched, losses = [key for key in found if found[key]], [0.0]
    for y, x in map(pairs.get, touched):
        scores = [
            psnr(x, texfilt.denoise(y, None, "fast", axis_of(y), repair=each))
            for each in ("none", "auto")
        ]
        losses.append(min(scores[0], 60) - min(scores[1], 60))
    detail = "; ".join(f"{key}: {found[key].as_json()['description']}" for key in touched)
    report(
        f"of {len(pairs)}, the share that is identical",
        1 - len(touched) / len(pairs),
        29 / 30,
        detail=detail,
    )
    report("the most dB lost", max(losses), at_most=0.1)
    report(
        "the share with a suggestion", np.mean([bool(each.suspected) for each in found.values()])
    )


def _has_bad_lines(picture):
    found = find_defects((np.atleast_3d(picture).round().clip(0, 255), None), "auto")
    return any(any(channel.lines) for channel in found.channels)


def _drawing(rng):
    """Boxes, ovals and strokes, in ink on paper or in chalk on slate."""
    page = Image.new("L", (384, 384), 255)
    pen = ImageDraw.Draw(page)
    for _ in range(rng.integers(5, 50)):
        box = np.sort(rng.uniform(-200, 584, (2, 2)), axis=0).ravel().tolist()
        shape = (pen.ellipse, pen.rectangle)[rng.integers(2)]
        shape(box, outline=int(rng.integers(150)), width=int(rng.integers(1, 7)))
        pen.line(rng.uniform(-200, 584, 4).tolist(), 0, int(rng.integers(1, 5)))
    inked = 20 + 0.85 * np.asarray(page.reduce(2))
    return rng.normal(inked if rng.random() < 0.5 else 255 - inked, rng.uniform(0, 10))


def drawings(folder):
    """a drawing's own lines, against a photograph's dead or stuck column"""
    rng = np.random.default_rng(0)
    lost = sum(_has_bad_lines(_drawing(rng)) for _ in range(2000))
    report("of 2,000 drawings, those that lose a line", lost)
    mended = []
    for scene, value in itertools.product(load(folder / "set12").values(), (0, 255) * 5):
        broken = rng.normal(scene, rng.uniform(1, 6))
        broken[:, rng.integers(10, scene.shape[1] - 10)] = value
        mended.append(_has_bad_lines(broken))
    report(f"of {len(mended)} bad columns, the share that is mended", np.mean(mended))


def _mended(plane, order="auto"):
    found = find_defects((plane[..., None], None), order)
    return found.mended(plane[..., None], *map(np.arange, plane.shape))[..., 0]


def _captioned(rng):
    """A dark frame with a bright caption, and where that is. Half have hot pixels too."""
    height, width = rng.integers(200, 700, 2)
    page, size = Image.new("L", (width, height)), int(rng.integers(9, 30))
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(size)
    pen.fontmode = rng.choice(["1", "L"])  # with hard edges, or smooth ones
    words = rng.choice(["2019-04-17 23:58:06", "CAM 3", "50 um", "t = 14.5 s", "NGC 7331", "DAPI"])
    pen.text((rng.integers(width // 2), rng.integers(height - 2 * size)), words, 255, font)
    ink, sigma = np.asarray(page) / 255, rng.uniform(1, 6)
    clouds = ndimage.gaussian_filter(rng.normal(size=ink.shape), rng.uniform(4, 30))
    frame = rng.normal(30 + rng.uniform(0, 8) * clouds / clouds.std(), sigma)
    frame += (rng.random(ink.shape) < rng.choice([0, 1e-3])) * rng.uniform(80, 220, ink.shape)
    return (frame + ink * (rng.uniform(200, 255) - frame)).round().clip(0, 255), ink


def captions(_folder):
    """a caption's letters, which are as thin and as bright as cosmic rays"""
    rng, lost = np.random.default_rng(0), []
    for _ in range(1000):
        frame, ink = _captioned(rng)
        lost.append(np.sum(ink * (_mended(frame) != frame)) / ink.sum())
    report("of 1,000 captions, those that lose a tenth of their ink", np.sum(np.greater(lost, 0.1)))
    report("the mean share that is lost", np.mean(lost))


def _ray_tracks(rng, side, count):
    """Most are short and straight, some wander, and the charge varies along each."""
    charge = np.zeros((side, side))
    for _ in range(count):
        steps = 2 + int(rng.exponential(14))  # of half a pixel
        turns = rng.normal(0, rng.choice([0, 0.25], p=[0.8, 0.2]), steps)
        angles = rng.uniform(0, 2 * np.pi) + np.cumsum(turns)
        path = rng.uniform(0, side, (2, 1)) + np.cumsum([np.sin(angles), np.cos(angles)], 1) / 2
        amounts = 10 ** rng.uniform(2.6, 3.6) * rng.lognormal(0, rng.uniform(0, 0.6), steps)
        np.add.at(charge, tuple(path.astype(int) % side), amounts)
    return ndimage.gaussian_filter(charge, 0.35)


def rays(_folder):
    """the share of generated rays' light that is left, as they crowd a sky of 512²"""
    for count in (10, 100, 500):
        left, rng = [], np.random.default_rng(count)
        for _ in range(20):
            sky, charge = rng.poisson(200, (512, 512)), _ray_tracks(rng, 512, count)
            left.append(np.sum(_mended(sky + charge) - sky) / charge.sum())
        report(f"{count} rays", np.mean(left))


def stars(_folder):
    """stars that are taken for spots, of 2,400"""
    taken = 0
    for seed, (width, order) in enumerate(itertools.product((2, 2.4, 4), ("auto", "spots"))):
        rng, (down, right) = np.random.default_rng(seed), np.indices((512, 512))
        centres = (np.indices((20, 20)).reshape(2, -1).T + 1) * 24 + rng.uniform(
            -0.5, 0.5, (400, 2)
        )
        sky = np.full((512, 512), 200.0)
        for (y, x), height in zip(centres, 10 ** rng.uniform(1.5, 4.5, 400), strict=True):
            sky += height * 0.5 ** (4 * ((down - y) ** 2 + (right - x) ** 2) / width**2)
        noisy = rng.poisson(sky) * 1.0
        noisy[12::24, 12::24] += 2000  # hot pixels between them, so that auto acts
        is_changed = ndimage.maximum_filter(_mended(noisy, order) != noisy, 3)
        taken += is_changed[tuple(centres.round().astype(int).T)].sum()
    report("taken", taken, at_most=0)


def speed(folder):
    """over the time of the last release's fast"""
    image = add_noise(load(folder / "set12")["08-lena"], 10, 0).astype(np.float32)
    before, rng = released("texfilt.denoise(image, None, 'fast')", image), np.random.default_rng(0)
    spotted = np.where(rng.random(image.shape) < 0.003, image + 300, image)
    striped = image + rng.normal(0, 6, image.shape[1]).astype(np.float32)
    looking = seconds(lambda: find_defects((image[..., None], None), "auto"))
    report("looking", looking / before, at_most=0.05, detail=cpu())
    for label, each in (("spots", spotted), ("stripes", striped)):
        taken = seconds(lambda each=each: _mended(each))
        report(f"repairing {label}", taken / before, at_most=0.25)


def memory(_folder):
    """GiB at 105 megapixels, with spots and stripes, and noise that varies by place"""
    import tifffile

    rng, side = np.random.default_rng(0), 10_240
    offsets, levels = rng.normal(0, 30, side), np.linspace(20, 60, side)

    def bands():
        for top in range(0, side, 256):
            band = 2000 + 500 * np.sin(np.arange(top, top + 256) / 90)[:, None] + offsets
            band = band + levels * rng.standard_normal((256, side), np.float32)
            band[rng.random(band.shape, np.float32) < 1e-3] += 4000
            yield from np.split(band.astype(np.uint16), side // 256, axis=1)

    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "large.tif")
        tifffile.imwrite(path, bands(), shape=(side, side), dtype="uint16", tile=(256, 256))
        layers = "restored,noise-map,defects"
        taken, peak = measure(
            "denoise", path, "-o", Path(scratch, "out"), "--preset", "fast", "--save", layers
        )
        report("peak", peak / 2**30, at_most=1, detail=f"{taken:.0f} s")
        print(
            Path(scratch, "out", "report.json").read_text().count("repaired"), "mentions of repair"
        )


if __name__ == "__main__":
    run_parts(
        __doc__, cases, periodic, real, innocent, drawings, captions, rays, stars, speed, memory
    )
