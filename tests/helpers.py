import json
import subprocess
import sys
import time
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

from texfilt.cli import texfilt

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_images"
SHARED = ROOT.parent / "shared"
TEXFILT = [sys.executable, "-m", "texfilt"]

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the third-party data is not in ../shared"
)


def photograph(name="camera"):
    return read(SAMPLES / "clean" / f"{name}.png").astype(float)


def with_noise(clean, sigma, seed=0):
    return clean + sigma * np.random.default_rng(seed).normal(size=clean.shape)


def speckle(shape, dtype="uint8", seed=0):
    """Random pixels over an integer type's whole range, or floats on both sides of 0 to 1."""
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return rng.normal(0, 3, shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def psnr(clean, result):
    return 10 * np.log10(
        255**2 / np.mean((np.asarray(clean, float) - np.clip(result, 0, 255)) ** 2)
    )


def write(path, pixels, **options):
    """Through the libraries alone, so that no test leans on texfilt's own codecs."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".tif":
        tifffile.imwrite(path, pixels, **options)
    elif path.suffix == ".png" and pixels.dtype == np.uint16:
        path.write_bytes(imagecodecs.png_encode(pixels))
    else:
        Image.fromarray(pixels).save(path, **options)


def read(path):
    path = Path(path)
    if path.suffix in (".tif", ".tiff"):
        return tifffile.imread(path)
    if path.suffix == ".png":
        return imagecodecs.png_decode(path.read_bytes())
    with Image.open(path) as image:
        return np.array(image)


def run(*arguments, status=0, stdin=None):
    """Run in this process. Text is split at spaces; a Path or a list stays whole."""
    words = []
    for each in arguments:
        words += (
            each.split()
            if isinstance(each, str)
            else each
            if isinstance(each, list)
            else [str(each)]
        )
    result = CliRunner().invoke(texfilt, words, input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def report(path="out/report.json"):
    def refuse(constant):
        raise AssertionError(f"the report holds {constant}")

    return json.loads(Path(path).read_text(), parse_constant=refuse)


def rows(path="out/report.json"):
    return {row["name"]: row for row in report(path)["files"]}


def through(name, options="--sigma 0", command="denoise"):
    """The path of one file's restored image."""
    run(command, Path(name), "-o out --force", options)
    return Path("out", rows()[Path(name).name]["outputs"]["restored"])


def spawn(line, **options):
    return subprocess.Popen([*TEXFILT, *line.split()], stderr=subprocess.PIPE, text=True, **options)


def modules_imported(line):
    command = [sys.executable, "-X", "importtime", *TEXFILT[1:], *line.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {row.split("|")[-1].strip().split(".")[0] for row in log.splitlines()}


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.png")}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def gain(clean, noisy, result):
    """How far the squared error fell, in dB."""
    return 20 * np.log10(rms(noisy - clean) / rms(result - clean))


def notes(name, path="out/report.json"):
    return " ".join(rows(path)[name]["notes"])
