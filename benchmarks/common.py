"""Images, noise, scores, timing and peers, as every benchmark uses them."""

import argparse
import functools
import inspect
import io
import os
import pickle
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
from skimage import data, restoration

import texfilt

LAST_RELEASE = "d37fd85"
MISSED = []
_SUFFIXES = (".png", ".tif", ".jpg")


def parse_arguments(description, parts):
    """The folder of images, and the parts to run."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("images", type=Path, help="holds the sets that docs/benchmarks.md lists")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(parts):
        parser.error(f"no part named {name}")
    return arguments.images, [parts[name] for name in arguments.parts or parts]


def run_parts(description, *parts):
    """Exit 1 if a part misses a target."""
    folder, chosen = parse_arguments(description, {part.__name__: part for part in parts})
    for part in chosen:
        print(f"\n## {part.__name__}: {part.__doc__}", flush=True)
        part(folder)
    sys.exit(f"\nmissed: {'; '.join(MISSED)}" if MISSED else 0)


def report(label, value, at_least=None, at_most=None, detail=""):
    verdict = ""
    if at_least is not None or at_most is not None:
        is_met = value >= at_least if at_most is None else value <= at_most
        target = f">= {at_least:.5g}" if at_most is None else f"<= {at_most:.5g}"
        verdict = f"target {target}: {'met' if is_met else 'MISSED'}"
        MISSED.extend([] if is_met else [label])
    print(f"{label:<50}{value:10.3f}  {verdict:<26}{detail}".rstrip(), flush=True)


def load(folder):
    paths = sorted(path for path in Path(folder).iterdir() if path.suffix in _SUFFIXES)
    return {path.stem: imageio.imread(path).astype(np.float64) for path in paths}


def load_pairs(folder):
    """Each noisy image, and the mean of many shots."""
    noisy, clean = load(folder / "noisy"), load(folder / "clean")
    return [(noisy[name], clean[name]) for name in noisy]


def textures():
    return {name: getattr(data, name)().astype(np.float64) for name in ("brick", "grass", "gravel")}


def add_noise(clean, sigma, seed):
    return clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)


def squared_error(clean, result):
    return np.mean((clean - np.clip(result, 0, 255)) ** 2)


def psnr(clean, result):
    return 10 * np.log10(255**2 / max(squared_error(clean, result), 1e-10))


def snr(clean, result):
    return 10 * np.log10(clean.var() / squared_error(clean, result))


def mean_psnr(denoise, images, sigma):
    """Unclipped noise from seed i for the i-th image; the result is clipped."""
    pairs = enumerate(images.values())
    return np.mean([psnr(clean, denoise(add_noise(clean, sigma, i), sigma)) for i, clean in pairs])


def axis_of(image):
    return -1 if image.ndim == 3 else None


def ours(image, sigma=None, preset="balanced"):
    return texfilt.denoise(image, sigma, preset, axis_of(image))


def seconds(function, repeats=7, pick=np.median):
    """Of warm runs."""
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(pick(times))


def seconds_in_turn(functions, rounds):
    """Each function's time in each round, so that a change in the machine's load falls on all."""
    return np.transpose([[seconds(function, 1) for function in functions] for _ in range(rounds)])


def cpu():
    names = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    return names[0].partition(": ")[2] if names else "an unknown processor"


@functools.cache
def last_release():
    """A folder that holds its code, from this clone's history."""
    root = Path(__file__).parents[1]
    folder = root / "build" / LAST_RELEASE
    if not folder.is_dir():
        archive = subprocess.check_output(["git", "archive", LAST_RELEASE], cwd=root)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def in_last_release(code, image):
    """The `result` of some lines, which see `texfilt`, `image` and `seconds`."""
    script = (
        "import pickle, sys, time, numpy as np, texfilt\n"
        f"{inspect.getsource(seconds)}image = pickle.load(sys.stdin.buffer)\n{code}\n"
        "pickle.dump(result, sys.stdout.buffer)"
    )
    arguments = [sys.executable, "-c", script]
    return pickle.loads(
        subprocess.check_output(arguments, input=pickle.dumps(image), cwd=last_release())
    )


def released(call, image, repeats=7):
    """The seconds that a call takes in the last release."""
    return in_last_release(f"result = seconds(lambda: {call}, {repeats})", image)


def command(*arguments):
    return [sys.executable, "-m", "texfilt", *map(str, arguments)]


def measure(*arguments, folder=None):
    """Run texfilt, or the one in `folder`, as a new process. Gives its seconds and peak bytes."""
    # A child starts with its parent's peak, so a small process in between does the measuring.
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    kibibytes = subprocess.check_output(
        [sys.executable, "-c", script, *command(*arguments, "-q")], cwd=folder
    )
    return time.perf_counter() - start, int(kibibytes.split()[-1]) * (
        1 if os.uname()[0] == "Darwin" else 1024
    )


def bm3d(image, sigma):
    import bm3d as package

    return 255 * (package.bm3d if image.ndim == 2 else package.bm3d_rgb)(image / 255, sigma / 255)


def skimage_tv(image, sigma):
    return restoration.denoise_tv_chambolle(image, weight=0.7 * sigma)


def skimage_means(image, sigma):
    return restoration.denoise_nl_means(image, 5, 6, h=0.6 * sigma, sigma=sigma)


def opencv_means(image, sigma):
    import cv2

    return cv2.fastNlMeansDenoising(np.clip(np.rint(image), 0, 255).astype(np.uint8), h=0.9 * sigma)
