"""Draw the manual's pictures again. It needs the extra "bench" and Chromium."""

import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from playwright.sync_api import sync_playwright
from scipy import ndimage
from skimage import data

import texfilt
from texfilt.methods import METHODS

DOCS = Path(__file__).parent
LABEL_HEIGHT, GAP = 22, 4


def read(kind, name):
    return imageio.imread(DOCS.parent / "sample_images" / kind / f"{name}.png")


def save_sheet(name, tiles, columns):
    """`tiles` are pairs of a label and an image."""
    height, width = np.add(tiles[0][1].shape[:2], (LABEL_HEIGHT, GAP))
    sheet = Image.new("RGB", (columns * width - GAP, -(-len(tiles) // columns) * height), "white")
    for index, (label, image) in enumerate(tiles):
        left, top = index % columns * width, index // columns * height
        pixels = np.clip(np.rint(image), 0, 255).astype(np.uint8)
        sheet.paste(Image.fromarray(pixels), (left, top + LABEL_HEIGHT))
        ImageDraw.Draw(sheet).text((left, top + 5), label, "black", ImageFont.load_default(13))
    sheet.save(DOCS / "images" / name, optimize=True)


def stretched(before, after):
    """Both by the one map that gives the result its full contrast, so that the noise shows."""
    low, high = np.quantile(after, (0.002, 0.998))
    return [(image - low) * 255 / (high - low) for image in (before, after)]


def denoised(image):
    return texfilt.denoise(image, channel_axis=-1 if image.ndim == 3 else None)


def draw_before_and_after(cat):
    retina, vessels, finger = data.retina(), data.microaneurysms(), read("noisy", "fingerprint")
    fundus = stretched(*(x[620:716, 520:616, 1] for x in (retina, denoised(retina))))
    spots = stretched(*(x[:96, :96] for x in (vessels, denoised(vessels))))
    pairs = {
        "real noise: a retina": [x.repeat(2, 0).repeat(2, 1) for x in fundus],
        "real noise: microaneurysms": [x.repeat(2, 0).repeat(2, 1) for x in spots],
        "a simulated camera": [x[60:252, 120:312] for x in (cat, denoised(cat))],
        "white noise, added": [finger, denoised(finger)],
    }
    tiles = [(label, before) for label, (before, _) in pairs.items()]
    save_sheet("before-after.png", tiles + [("after", after) for _, after in pairs.values()], 4)


def draw_viewer(cat):
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        imageio.imwrite(Path(folder, "cat.png"), cat)
        command = "-m texfilt denoise cat.png -o out --report report.html -q"
        subprocess.run([sys.executable, *command.split()], cwd=folder, check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 860, "height": 760})
        page.goto(Path(folder, "report.html").as_uri())
        page.wait_for_function("[...document.images].every(image => image.naturalWidth)")
        page.screenshot(path=DOCS / "images" / "viewer.jpg", quality=88)


def draw_methods():
    # One crop with both edges and texture.
    clean, crop = (
        np.hstack([read(kind, "camera")[:, 40:150], read(kind, "mosaic")[:, 110:]])
        for kind in ("clean", "noisy")
    )
    results = {"noisy": crop}
    results |= {name: texfilt.denoise(crop, 20, name) for name in ("balanced", *METHODS)}
    tiles = [("clean", clean)]
    for name, image in results.items():
        error = np.mean((np.clip(image, 0, 255) - clean.astype(float)) ** 2)
        tiles.append((f"{name}, {10 * np.log10(255**2 / error):.1f} dB", image))
    save_sheet("methods.png", tiles, 6)


def draw_panel():
    """A woven patch on a photograph, which has edges and a face to keep."""
    clean = data.astronaut()[20:212, 130:322].astype(float)
    weave = 22 * np.sin(np.indices((192, 192)) * 1.1).prod(axis=0)
    clean[140:] += weave[140:, :, None]
    tiles = []
    for picture in (clean, read("clean", "mosaic")[..., None].repeat(3, 2)):
        noisy = np.random.default_rng(0).normal(picture, 15)
        parts = texfilt.separate(noisy, channel_axis=-1)
        tiles += [("input", noisy), ("restored", parts.restored), ("cartoon", parts.cartoon)]
        tiles += [("texture", 128 + 2 * parts.texture), ("residual", 128 + 2 * parts.residual)]
    save_sheet("panel.png", tiles, 5)


def draw_repair():
    rng, scene = np.random.default_rng(0), read("clean", "camera").astype(float)
    noisy, draws = rng.normal(scene, 6), rng.random(scene.shape)
    stars = ndimage.gaussian_filter(3000 * rng.random(scene.shape) ** 4 * (draws > 0.996), 1.2)
    sky = rng.normal(40 + stars, 4) + 900 * (draws < 0.003)
    sky[np.arange(60, 80), 90 + np.arange(20) // 3] += 900
    columns = rng.normal(ndimage.gaussian_filter(scene, 2), 3)
    columns[:, [50, 120]] *= (0, 1.6)
    frames = [data.camera()[60 + 9 * t :, 23 * t :][:192, :192] for t in range(12)]
    cases = {
        "hot pixels and a ray": sky,
        "salt and pepper": np.where(draws < 0.1, 255 * (draws < 0.05), noisy.clip(0, 255)),
        "stripes": noisy + rng.normal(0, 9, (192, 1)),
        "bad columns": columns,
        "a fixed pattern": rng.normal(frames, 4) + rng.normal(0, 12, scene.shape),
    }
    pairs = [(x, texfilt.denoise(x)) for x in cases.values()]
    before, after = np.swapaxes(
        [[x.reshape(-1, 192, 192)[-1] for x in pair] for pair in pairs], 0, 1
    )
    save_sheet("repair.png", [*zip(cases, before, strict=True), *(("after", x) for x in after)], 5)


def main():
    camera_pair = runpy.run_path(DOCS.parent / "benchmarks" / "simulated.py")["camera_pair"]
    cat = camera_pair(data.chelsea(), photons=450, seed=0, shots=1)[0].astype(np.uint8)
    draw_before_and_after(cat)
    draw_viewer(cat)
    draw_methods()
    draw_panel()
    draw_repair()


if __name__ == "__main__":
    main()
