"""Large images, many files and several cores, through the command line."""

import shutil
import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import tifffile
from common import add_noise, last_release, load, measure, report, run_parts, seconds

import texfilt
from texfilt.methods import METHODS
from texfilt.pipeline import tiles
from texfilt.reports.html import write_html
from texfilt.reports.previewing import Files
from texfilt.reports.record import Report, read_report

SAMPLES = Path(__file__).parents[1] / "sample_images"
_PERIOD = 1000  # pixels, after which the mirrored photograph repeats


def _scene(folder, side):
    """A photograph mirrored to any size, and a noisy copy, in 16 bits."""
    photograph = load(folder / "set12")["09-barbara"][:500, :500].astype(np.uint16) * 128 + 16000
    clean = np.pad(photograph, (0, max(side - 500, 0)), "symmetric")[:side, :side]
    noise = np.random.default_rng(0).standard_normal(clean.shape, np.float32) * (25 * 128)
    return clean, (clean + noise).clip(0, 65535).astype(np.uint16)


def _warm(scratch, preset):
    tifffile.imwrite(scratch / "warm.tif", add_noise(np.zeros((64, 64)), 9, 0))
    measure("denoise", scratch / "warm.tif", "-o", scratch / "warm", "--preset", preset, "--force")
    return measure(
        "denoise", scratch / "warm.tif", "-o", scratch / "warm", "--preset", preset, "--force"
    )[0]


def large(folder):
    """grey TIFFs of 10 and 105 megapixels, with the preset fast and the three layers"""
    with tempfile.TemporaryDirectory() as name:
        scratch, rates = Path(name), []
        start_up = _warm(scratch, "fast")
        for side, dtype in ((3163, "uint16"), (10247, "uint16"), (10247, "float32")):
            clean, noisy = _scene(folder, side)
            tifffile.imwrite(scratch / "big.tif", noisy.astype(dtype))
            taken, peak = measure(
                "denoise", scratch / "big.tif", "-o", scratch / "out", "--preset", "fast"
            )
            rates.append((taken - start_up) / side**2)
            report(
                f"{side}² {dtype}: GiB at peak", peak / 2**30, at_most=1.5, detail=f"{taken:.1f} s"
            )
        report("time a pixel, 105 over 10 megapixels", rates[1] / rates[0], at_most=1.2)
        error = (tifffile.imread(scratch / "out/restored/big.tif") - clean) ** 2
    _report_seams([error.mean(axis=axis, dtype=np.float64) for axis in (0, 1)])


def streamed(folder):
    """a tiled 8-bit TIFF of 975 megapixels whose noise varies by place, with the preset fast"""
    side, rng = 31232, np.random.default_rng(0)
    levels = np.linspace(6, 15, side, dtype=np.float32)
    scene = (_scene(folder, _PERIOD)[0] - 16000) / np.float32(256) + 64

    def clean(rows, columns):
        return scene[np.ix_(rows % _PERIOD, columns % _PERIOD)]

    def noisy_tiles():
        for down, across in np.ndindex(side // 256, side // 256):
            rows, columns = 256 * down + np.arange(256), 256 * across + np.arange(256)
            noise = levels[columns] * rng.standard_normal((256, 256), np.float32)
            yield np.rint(clean(rows, columns) + noise).clip(0, 255).astype(np.uint8)

    with tempfile.TemporaryDirectory() as name:
        scratch, squares = Path(name), np.zeros((2, side))
        path, shape = scratch / "big.tif", (side, side)
        tifffile.imwrite(path, noisy_tiles(), shape=shape, dtype=np.uint8, tile=(256, 256))
        _warm(scratch, "fast")
        options = "-o", scratch / "out", "--preset", "fast", "--save", "restored,noise-map"
        taken, peak = measure("denoise", path, *options)
        report("GiB at peak", peak / 2**30, at_most=1, detail=f"{taken:.0f} s")
        least, most = read_report(scratch / "out/report.json").records[0].noise["by_place"]
        report("the map's greatest level over its least, which is 2.5", most / least, 2)
        restored = tifffile.imread(scratch / "out/restored/big.tif")
    for rows in np.array_split(np.arange(side), 100):
        error = (restored[rows] - clean(rows, np.arange(side))) ** 2
        squares[0] += error.sum(axis=0)
        squares[1, rows] = error.sum(axis=1)
    _report_seams(squares)


def _report_seams(profiles):
    """Of the columns' and the rows' squared errors. Each seam has a twin on either side that is
    no seam, since the scene repeats."""
    spans = tiles.cut(len(profiles[0]), tiles.DEFAULT_TILE, 0)
    seams = np.array([span.core.start for span in spans[2:-1]])
    lines = np.concatenate([seams - 1, seams])
    for label, profile in zip(("columns", "rows"), profiles, strict=True):
        ratio = profile[lines].mean() / profile[[lines - _PERIOD, lines + _PERIOD]].mean()
        report(f"squared error on the seams' {label}, over twins", ratio, at_most=1.03)


def viewer(folder):
    """an HTML report of 10,000 files, in Chromium"""
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        source, out = SAMPLES / "noisy/cat.png", Path(name)
        measure("denoise", source, "-o", out, "--reference", SAMPLES / "clean")
        record = read_report(out / "report.json").records[0]
        records = [replace(record, name=f"{index}.png") for index in range(10_000)]
        outputs = {layer: out / path for layer, path in record.outputs.items()}
        files = Files(source, outputs)
        write_html(Report(records), out / "report.html", lambda _: files, lambda _, x: 0 * x)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()

        def visit():
            page.goto((out / "report.html").as_uri())
            page.wait_for_function("document.images[0]?.naturalWidth")

        report("seconds to the first picture", seconds(visit, repeats=5), at_most=1)


def memory(folder):
    """the Python functions, in grey"""
    rates = []
    for side in (512, 2048):
        noisy = _scene(folder, side)[1]
        rates.append(seconds(lambda: texfilt.denoise(noisy, 3200), repeats=3) / side**2)  # noqa: B023
    report("balanced: time a pixel, 2048² over 512²", rates[1] / rates[0], at_most=1.3)
    with tempfile.TemporaryDirectory() as name:
        tifffile.imwrite(Path(name, "a.tif"), noisy)
        peak = measure("denoise", Path(name, "a.tif"), "-o", Path(name, "out"))[1]
    report("balanced: bytes a pixel at 2048², the whole process", peak / noisy.size, at_most=200)

    def traced(method, steps):
        tracemalloc.start()
        texfilt.denoise(noisy[:256, :256], 3200, method, threads=1, iterations=steps)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    flows = [
        name
        for name, each in METHODS.items()
        if any(p.name == "iterations" for p in each.parameters)
    ]
    growth = max([traced(name, 40), traced(name, 400) / traced(name, 40)][1] for name in flows)
    report("memory for 400 steps over 40, the worst flow", growth, at_most=1.1)


def many(folder):
    """10,000 files of 32 by 32 pixels, with the preset fast, beside 1,000 and the last release"""
    photograph = load(folder / "set12")["09-barbara"]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)

        def run(count, code=None):
            """Seconds and bytes for new files, and seconds when they are up to date."""
            source, output = scratch / f"in{count}", tempfile.mkdtemp(dir=scratch)
            options = "-o", output, "--preset", "fast"
            measure("denoise", source / "0.png", *options, folder=code)
            once = partial(measure, "denoise", source, *options, folder=code)
            return *once(), min(once()[0] for _ in range(3))

        for count in (1000, 10_000):
            (source := scratch / f"in{count}").mkdir()
            for index in range(count):
                crop = add_noise(photograph[index % 480 :, index // 480 :][:32, :32], 20, index)
                imageio.imwrite(source / f"{index}.png", crop.clip(0, 255).astype(np.uint8))
        was_new, _, was_current = run(10_000, last_release())
        (few, few_peak, _), (new, peak, current) = run(1000), run(10_000)
    report("new", new / was_new, at_most=1.05, detail=f"{new:.0f} s, {peak / 2**20:.0f} MiB")
    report("up to date", current / was_current, at_most=1, detail=f"{current:.1f} s")
    report("time, over that of 1,000", new / few, at_most=11)
    report("memory, over that of 1,000", peak / few_peak, at_most=11)


def cores(folder):
    """48 files of 512²: times as fast with -j 2 as with -j 1, start-up included"""
    photographs = [image for image in load(folder / "set12").values() if image.shape == (512, 512)]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _warm(scratch, "balanced")
        (scratch / "in").mkdir()
        for index in range(48):
            noisy = add_noise(photographs[index % len(photographs)], 25, index)
            imageio.imwrite(scratch / f"in/{index}.png", noisy.clip(0, 255).astype(np.uint8))
        one, two = (
            measure("denoise", scratch / "in", "-o", scratch / f"out{j}", "-j", j)[0]
            for j in (1, 2)
        )
    report("balanced", one / two, 1.7, detail=f"{one:.1f} s and {two:.1f} s")


if __name__ == "__main__":
    run_parts(__doc__, large, streamed, viewer, memory, many, cores)
