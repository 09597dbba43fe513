"""One volume as a TIFF, a series, DICOM and OME-Zarr: its quality, its time and its memory."""

import tempfile
from pathlib import Path

import numpy as np
import pydicom
import tifffile
import zarr
from common import add_noise, last_release, measure, psnr, report, run_parts

_SCALE, _OFFSET = 8, 1000  # from a scale of 255 to stored values


def _write_series(folder, planes):
    folder.mkdir()
    for index, plane in enumerate(planes):
        tifffile.imwrite(folder / f"z{index}.tif", plane)


def _write_dicom(folder, planes):
    folder.mkdir()
    for index, plane in enumerate(planes):
        dataset = pydicom.Dataset()
        dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
        dataset.set_pixel_data(plane, "MONOCHROME2", 16)
        dataset.ImagePositionPatient, dataset.PixelSpacing = [0, 0, index], [1, 1]
        dataset.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        dataset.save_as(folder / f"z{index}.dcm", enforce_file_format=True)


def _write_store(path, block, repeats=1):
    scale = [{"type": "scale", "scale": [1, 1, 1]}]
    image = {
        "axes": [{"name": name, "type": "space"} for name in "zyx"],
        "datasets": [{"path": "0", "coordinateTransformations": scale}],
    }
    attributes = {"ome": {"version": "0.5", "multiscales": [image]}}
    array = zarr.create_group(path, attributes=attributes).create_array(
        "0",
        shape=(repeats * len(block), *block.shape[1:]),
        chunks=(16, 256, 256),
        dtype=block.dtype,
        dimension_names=tuple("zyx"),
    )
    for start in range(0, array.shape[0], len(block)):
        array[start : start + len(block)] = block


def kinds(folder):
    """the brain at σ = 25 with no options, against the same as one TIFF"""
    clean = tifffile.imread(folder / "stacks" / "brain.tif").astype(np.float64)
    stored = np.rint(_SCALE * add_noise(clean, 25, 0) + _OFFSET).clip(0).astype(np.uint16)
    with tempfile.TemporaryDirectory() as name:
        scratch, slices = Path(name), range(len(clean))
        tifffile.imwrite(scratch / "one.tif", stored)
        _write_series(scratch / "series", stored)
        _write_dicom(scratch / "dicom", stored)
        _write_store(scratch / "store.zarr", stored)
        made = scratch / "out" / "restored"
        readers = {
            "one.tif": lambda: tifffile.imread(made / "one.tif"),
            "series": lambda: [tifffile.imread(made / f"z{z}.tif") for z in slices],
            "dicom": lambda: [pydicom.dcmread(made / f"z{z}.dcm").pixel_array for z in slices],
            "store.zarr": lambda: zarr.open(made / "store.zarr")["0"][:],
        }
        runs = {}
        for kind in ("one.tif", *readers):  # the first only warms up
            options = ["--stack", "volume", "--save", "restored", "--force"]
            options += ["--series"] * (kind == "series")
            taken = measure("denoise", scratch / kind, "-o", made.parent, *options)[0]
            runs[kind] = taken, psnr(clean, (np.array(readers[kind](), float) - _OFFSET) / _SCALE)
    plain_seconds, plain = runs.pop("one.tif")
    for kind, (taken, score) in runs.items():
        report(f"{kind}: dB apart", abs(score - plain), at_most=0.1)
        report(f"{kind}: time", taken / plain_seconds, at_most=1.2, detail=f"{taken:.1f} s")


def memory(_folder):
    """the peak with perona-malik in three dimensions, over that for a tenth of the slices"""
    block = np.random.default_rng(0).normal(1000, 50, (48, 1024, 1024)).astype(np.uint16)
    options = "--stack", "volume", "--save", "restored", "--sigma", 50, "--iterations", 2

    def series(path, times):
        _write_series(path, (block[z % 48, :256, :256] for z in range(200 * times)))
        return measure("perona-malik", path, "-o", f"{path}-out", "--series", *options)[1]

    def store(path, times):
        _write_store(path, block, 4 * times)
        return measure("perona-malik", path, "-o", f"{path}-out", *options)[1]

    for label, run in (("2,000 slices", series), ("a store of 4 GB", store)):
        with tempfile.TemporaryDirectory() as scratch:
            small, large = (run(Path(scratch, f"in{times}"), times) for times in (1, 10))
        report(label, large / small, at_most=1.1, detail=f"{large / 2**20:.0f} MiB")


def start(_folder):
    """the time of --help and of a run with nothing to do, over the last release's"""
    with tempfile.TemporaryDirectory() as scratch:
        samples = Path(__file__).parents[1] / "sample_images" / "noisy"
        for label in ("--help", "nothing to do"):
            times = []
            for index, code in enumerate((last_release(), None)):
                run = ["denoise", samples, "-o", Path(scratch, str(index)), "--preset", "fast"]
                run += ["--help"] * (label == "--help")
                times.append(min(measure(*run, folder=code)[0] for _ in range(8)))
            report(label, times[1] / times[0], at_most=1, detail=f"{times[1]:.2f} s")


if __name__ == "__main__":
    run_parts(__doc__, kinds, memory, start)
