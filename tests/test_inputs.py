"""Inputs that are more than one plain file: series, DICOM, OME-Zarr, camera RAW and OpenEXR."""

import json
import shutil
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pydicom
import pytest
import rawpy
import tifffile
import zarr
from helpers import (
    SHARED,
    gain,
    modules_imported,
    needs_shared,
    notes,
    photograph,
    read,
    report,
    rows,
    run,
    speckle,
    through,
    with_noise,
    write,
)
from PIL import Image
from pydicom import encaps, uid

from texfilt.batch import run as running
from texfilt.files import codec

CLEAN = np.stack([8 * photograph()[40 + z : 88 + z, 60:108] + 500 for z in range(12)])
VOLUME = with_noise(CLEAN, 100).round().astype("uint16")
QUICK = "--method tv --stack volume --sigma 100"


@pytest.fixture
def expected():
    """The volume as one TIFF."""
    write("one.tif", VOLUME)
    run("denoise one.tif -o done.tif", QUICK)
    return read("done.tif")


def slices():
    for z, plane in enumerate(VOLUME):
        write(f"in/z{z + 1}.png", plane)


def test_a_series_is_one_stack_in_natural_order_and_is_redone_as_one(expected):
    slices()
    assert "--series" in run("denoise in -o pages", QUICK).stderr
    run("denoise in -o out --series", QUICK)
    np.testing.assert_array_equal([read(f"out/restored/z{z}.png") for z in range(1, 13)], expected)
    for change, redone in (
        (lambda: None, 0),
        (lambda: write("in/z3.png", VOLUME[0]), 12),
        (Path("in/z12.png").unlink, 11),
        (lambda: write("in/z12.png", VOLUME[0]), 12),
    ):
        change()
        run("denoise in -o out --series", QUICK)
        assert report()["summary"]["ok"] == redone


def test_a_series_that_was_cut_off_between_its_files_is_done_again(monkeypatch):
    slices()
    run("denoise in -o out --series", QUICK)
    write("in/z1.png", VOLUME[5])
    commit = running._commit
    with monkeypatch.context() as patch:
        patch.setattr(
            running, "_commit", lambda o, *rest: o.record.name == "z1.png" and commit(o, *rest)
        )
        run("denoise in -o out --series", QUICK)
    run("denoise in -o out --series", QUICK)
    assert report()["summary"]["ok"] == 12


def test_a_missing_an_odd_and_a_damaged_slice_are_named():
    slices()
    Path("in/z4.png").unlink()
    write("in/z13.png", VOLUME[0, :20])
    data = Path("in/z12.png").read_bytes()
    Path("in/z12.png").write_bytes(data[:200] + bytes(50) + data[250:])
    assert "in/z12.png" in run("denoise in -o out --series", QUICK, status=1).stderr
    assert "missing" in notes("z5.png") and "unlike the rest" in notes("z13.png")
    assert report()["summary"]["ok"] == 11


def dicom(path, pixels, z=0.0, series="1.2.3", **more):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.PatientName, dataset.StudyInstanceUID = (
        uid.CTImageStorage,
        "Secret^Name",
        "1.2",
    )
    dataset.set_pixel_data(pixels, "MONOCHROME2", 12)
    dataset.SeriesInstanceUID, dataset.ImageType = series, ["ORIGINAL", "PRIMARY", "AXIAL"]
    dataset.ImagePositionPatient, dataset.ImageOrientationPatient = [0, 0, z], [1, 0, 0, 0, 1, 0]
    dataset.update({"PixelSpacing": [1, 1], "RescaleIntercept": -1024, "RescaleSlope": 1} | more)
    Path(path).parent.mkdir(exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)
    return dataset


def test_a_dicom_series_is_a_volume_by_its_positions_and_comes_back_derived(expected):
    names = [f"I{(7 * z) % 12}" for z in range(12)]
    originals = [dicom(f"in/{name}", VOLUME[z], z) for z, name in enumerate(names)]
    dicom("in/other", VOLUME[0], 3, "1.2.4")
    result = run("denoise in -o out --method tv --sigma 100 --report out/r.html -v")
    made = [pydicom.dcmread(f"out/restored/{name}") for name in names]
    np.testing.assert_array_equal([each.pixel_array for each in made], expected)
    assert len({each.SeriesInstanceUID for each in made} - {"1.2.3"}) == 1
    assert len({each.SOPInstanceUID for each in made + originals}) == 24
    first = made[0]
    assert (
        first.ImageType[0] == "DERIVED"
        and first.file_meta.MediaStorageSOPInstanceUID == first.SOPInstanceUID
    )
    assert (first.PatientName, first.StudyInstanceUID, first.RescaleIntercept) == (
        "Secret^Name",
        "1.2",
        -1024,
    )
    texts = [result.stderr, *(Path("out", name).read_text() for name in ("report.json", "r.html"))]
    assert (
        "Secret" not in "".join(texts) and b"Secret" not in Path("out/residual/I0.tif").read_bytes()
    )
    run("denoise in -o again --method tv --sigma 100")
    assert Path("again/restored/I0").read_bytes() == Path("out/restored/I0").read_bytes()
    assert not {"pydicom", "zarr", "rawpy", "imageio"} & modules_imported(
        "denoise in -o out --method tv --sigma 100"
    )


def test_dicom_signs_padding_bits_and_truncation():
    signed = (VOLUME[0].astype("int16") - 1000).clip(max=2047)
    signed[:9] = -2000
    dataset = dicom("a.dcm", signed)
    dataset.add_new("PixelPaddingValue", "SS", -2000)
    dataset.PixelData = encaps.encapsulate(
        [bytes(imagecodecs.jpegls_encode(signed.view("uint16") & 4095))]
    )
    dataset.file_meta.TransferSyntaxUID = uid.JPEGLSLossless
    dataset.save_as("a.dcm", enforce_file_format=True)
    np.testing.assert_array_equal(pydicom.dcmread(through("a.dcm")).pixel_array, signed)
    result = pydicom.dcmread(through("a.dcm", "--sigma 100", "tv")).pixel_array
    assert (result[:9] == -2000).all() and -1000 < result[9:].min() < result.max() <= 2047
    dicom("b.dcm", VOLUME[:3])
    np.testing.assert_array_equal(pydicom.dcmread(through("b.dcm")).pixel_array, VOLUME[:3])
    for length in (500, 3000):
        Path("cut.dcm").write_bytes(Path("b.dcm").read_bytes()[:length])
        assert "truncated" in run("tv cut.dcm -o out", status=1).stderr


def store(path, version):
    group = zarr.open_group(path, mode="w", zarr_format=2 if version == "0.4" else 3)
    extras = {"shards": (8, 32, 32), "dimension_names": list("zyx")} if version == "0.5" else {}
    for name, level in (("full", VOLUME), ("small", VOLUME[:, :-3:5, :-3:5])):
        group.create_array(name, data=level, chunks=(4, 16, 16), **extras)
    group.create_array("labels/cells/0", data=VOLUME % 3)
    datasets = [
        {"path": name, "coordinateTransformations": [{"type": "scale", "scale": [1, size, size]}]}
        for name, size in (("full", 1), ("small", 5))
    ]
    stated = {
        "multiscales": [
            {"axes": [{"name": n, "type": "space"} for n in "zyx"], "datasets": datasets}
        ]
    }
    group.attrs.update(stated if version == "0.4" else {"ome": stated | {"version": version}})
    return group


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_a_store_comes_back_as_a_store_with_a_new_pyramid(version, expected):
    original = store("in/a.zarr", version)
    run("denoise in -o out --report r.html", QUICK)
    result = zarr.open_group("out/restored/a.zarr", mode="r")
    np.testing.assert_array_equal(result["full"], expected)
    means = expected[:, :45, :45].reshape(12, 9, 5, 9, 5).mean((2, 4))
    assert np.abs(result["small"][:] - means).max() <= 0.51
    assert (
        dict(result.attrs) == dict(original.attrs)
        and result["full"].metadata == original["full"].metadata
    )
    np.testing.assert_array_equal(result["labels/cells/0"], VOLUME % 3)
    for change, status in ((None, "skipped"), (7, "ok")):
        if change:
            original["full"][0, 0, 0] = change
        run("denoise in -o out", QUICK)
        assert rows()["a.zarr"]["status"] == status
    run("denoise in/a.zarr -o b.zarr --sigma 0 --depth float")
    assert zarr.open_array("b.zarr/full", mode="r").dtype == "float32"
    assert "within the other" in run("tv in/a.zarr -o in/a.zarr/out", status=2).stderr


@pytest.mark.parametrize("target", ["../other", "/etc", "https://example.org/a", "link"])
def test_a_store_that_points_outside_is_refused(target):
    store("a.zarr", "0.4")
    stated = json.loads(Path("a.zarr/.zattrs").read_text())
    stated["multiscales"][0]["datasets"][0]["path"] = target
    Path("a.zarr/.zattrs").write_text(json.dumps(stated))
    shutil.move("a.zarr/full", "other")
    if target == "link":
        Path("a.zarr/link").symlink_to("../other")
    assert "outside" in run("tv a.zarr -o out", status=1).stderr


def dng(path, mosaic):
    matrix = [n for value in (9, -3, -1, -4, 12, 2, -1, 2, 7) for n in (value, 10)]
    tags = [
        (50706, "B", 4, (1, 4, 0, 0)),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (1, 0, 2, 1)),
        (50714, "H", 1, 256),
        (50717, "H", 1, 4095),
        (50721, "2i", 9, matrix),
        (50728, "2I", 3, (5, 10, 10, 10, 7, 10)),
        (274, "H", 1, 6),
    ]
    tifffile.imwrite(path, mosaic, photometric="cfa", byteorder=">", extratags=tags, metadata=None)


def developed(path):
    with rawpy.imread(str(path)) as raw:
        return raw.postprocess(use_camera_wb=True).astype(int)


def test_raw_is_denoised_as_a_mosaic_and_develops_as_its_original():
    cat = photograph("cat")
    down, right = np.indices(cat.shape[:2])
    clean = 256 + 12 * np.take_along_axis(cat, (down % 2 + (right + 1) % 2)[..., None], 2)[..., 0]
    dng("a.dng", noisy := with_noise(clean, 240).clip(0).astype("uint16"))
    assert np.abs(developed(through("a.dng")) - developed("a.dng")).max() <= 1
    np.testing.assert_array_equal(
        read(through("a.dng", "--sigma 0 --format png --depth 8")), developed("a.dng")
    )
    assert gain(clean, noisy, tifffile.imread(through("a.dng", "--preset fast"))) > 3
    assert read("out/residual/a.tif").shape == clean.shape


@needs_shared
@pytest.mark.parametrize("name", ["RAW_CANON_G1.CRW", "colorchart.dng"])
def test_a_real_raw_file_develops_as_its_original(name):
    path = SHARED / "formats/raw" / name
    assert (
        np.abs(developed(through(path, "--sigma 0 --save restored")) - developed(path)).max() <= 1
    )


def test_exr_changes_only_its_colour_layers():
    noisy = with_noise(photograph("cat")[:64, :64] / 255, 0.05)
    colours = {c: noisy[..., at].astype("float16") for at, c in enumerate("RGB")}
    data = {
        f"{layer}.{c}": noisy[..., 0].astype("float32")
        for layer in ("N", "ids00", "Normal")
        for c in "RGB"
    }
    data |= {"A": np.ones((64, 64), "float16"), "Z": noisy[..., 1].astype("float32")}
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "owner": "me", "cryptomatte/1/name": "ids"}
    channels = colours | data | {f"diffuse.{c}": each for c, each in colours.items()}
    OpenEXR.File(header, dict(channels)).write("a.exr")
    for sigma in (0, 0.05):
        result = OpenEXR.File(
            str(through("a.exr", f"--sigma {sigma}", "tv")), separate_channels=True
        )
        changed = {
            name
            for name, each in result.channels().items()
            if each.pixels.tobytes() != channels[name].tobytes()
        }
        assert changed == (channels.keys() - data.keys() if sigma else set())
        assert result.header()["owner"] == "me"
    Path("cut.exr").write_bytes(Path("a.exr").read_bytes()[:-500])
    assert "truncated" in run("tv cut.exr -o out", status=1).stderr
    window = b"dataWindow\0box2i\0" + struct.pack("<5i", 16, 0, 0, 63, 63)
    Path("big.exr").write_bytes(
        Path("a.exr").read_bytes().replace(window, window[:-8] + struct.pack("<2i", 1 << 27, 63))
    )
    assert "--max-pixels" in run("tv big.exr -o out", status=1).stderr


@pytest.mark.parametrize("has_extra", [True, False])
def test_a_folder_with_raw_files_and_gifs_among_its_pictures_still_succeeds(has_extra, monkeypatch):
    grey = speckle((24, 24))
    for name in ("a.png", "a.gif", "b.tga"):
        write(f"in/{name}", grey)
    Image.fromarray(grey).save("in/film.gif", save_all=True, append_images=[Image.fromarray(~grey)])
    Path("in/c.jp2").write_bytes(
        imagecodecs.jpeg2k_encode(deep := speckle((24, 24, 3), "uint16"), codecformat="jp2")
    )
    Path("in/a.cr2").write_bytes(b"II*\0 not really")
    monkeypatch.setattr(codec, "_has", lambda _: has_extra)
    message = run("denoise in -o out --sigma 0").stderr
    assert "film.gif" in message and "a.cr2" in message and (".[formats]" in message) != has_extra
    assert (np.atleast_3d(read("out/restored/a.gif.png"))[..., 0] == grey).all()
    assert (read("out/restored/b.png") == grey).all() and (read("out/restored/c.tif") == deep).all()
    assert "animated" in run("tv in/film.gif -o out", status=1).stderr
    Path("x.nd2").touch()
    assert "OME-TIFF" in run("tv x.nd2 -o out", status=1).stderr
