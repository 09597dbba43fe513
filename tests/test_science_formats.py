"""FITS, NIfTI and MRC, judged by their own libraries."""

import gzip
import sys
from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import pytest
from astropy.io import fits
from helpers import (
    SHARED,
    needs_shared,
    photograph,
    psnr,
    read,
    rows,
    run,
    speckle,
    through,
    with_noise,
    write,
)

CLEAN = photograph()[30:94, 40:112]
NOISY = with_noise(CLEAN, 20)
VOLUME = np.stack([with_noise(CLEAN, 20, seed) for seed in range(6)])
AFFINE = np.array([[0, 2, 0, 5], [2, 0, 0, 6], [0, 0, 3, 7], [0, 0, 0, 1.0]])
same = np.testing.assert_array_equal


def fails(name, cause):
    message = run("denoise", Path(name), "-o out --sigma 0", status=1).stderr
    assert name in message and cause in message


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_fits_passes_through_byte_for_byte(dtype):
    image = fits.ImageHDU(speckle((2, 3, 9, 8), dtype), name="SCI")
    image.header["CRVAL1"] = 83.5
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])])
    fits.HDUList([fits.PrimaryHDU(), image, table]).writeto("a.fits", checksum=True)
    assert through("a.fits").read_bytes() == Path("a.fits").read_bytes()


def test_fits_keeps_its_scale_blanks_and_flags_and_makes_its_statistics_true():
    stored = np.rint((NOISY - 100) / 0.05).astype("int16")
    stored[5:9, 5:9] = -32768
    image, flags = fits.PrimaryHDU(stored), fits.ImageHDU(speckle((64, 72)), name="DQ")
    image.header.update(BSCALE=0.05, BZERO=100, BLANK=-32768, DATAMAX=999, OBJECT="M31")
    fits.HDUList([image, flags]).writeto("a.fits", checksum=True)
    path = through("a.fits", "--preset fast")
    assert rows()["a.fits"]["sigma"] == pytest.approx(20, rel=0.15)
    with fits.open(path, do_not_scale_image_data=True) as result:
        header = result[0].header
        assert result[0].verify_checksum() == result[0].verify_datasum() == 1
        assert [header[key] for key in ("BITPIX", "BSCALE", "BZERO", "OBJECT")] == [
            16,
            0.05,
            100,
            "M31",
        ]
        same(result[0].data == -32768, stored == -32768)
        same(result["DQ"].data, flags.data)
    values = fits.getdata(path)
    assert header["DATAMAX"] == pytest.approx(np.nanmax(values))
    assert psnr(CLEAN[10:], values[10:]) > 27
    total = values + fits.getdata("out/residual/a.fits")
    np.testing.assert_allclose(total[10:], NOISY[10:], atol=0.1)


def test_tile_compressed_fits_is_read():
    pixels = speckle((2, 9, 8), "int16")
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(pixels)]).writeto("a.fits")
    same(fits.getdata(through("a.fits")), pixels)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_keeps_its_affine_scale_and_extensions(name, kind):
    image = kind(np.stack([VOLUME.T, VOLUME.T + 50], axis=3), AFFINE, dtype="int16")
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"kept"))
    image.to_filename(name)
    source, copy = nibabel.load(name), nibabel.load(through(name))
    assert copy.header.binaryblock == source.header.binaryblock
    same(copy.get_fdata(), source.get_fdata())
    result = nibabel.load(through(name, "--preset fast"))
    assert rows()[name]["stack"] == "volume"
    assert (result.dataobj.slope, result.dataobj.inter) == (
        source.dataobj.slope,
        source.dataobj.inter,
    )
    assert result.header.extensions == source.header.extensions
    same(result.affine, AFFINE)
    assert psnr(CLEAN, result.get_fdata()[..., 3, 1].T - 50) > 31


@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<f4", "i1"])
def test_mrc_keeps_its_voxels_and_origin_and_makes_its_statistics_true(dtype):
    with mrcfile.new("a.mrc", ((VOLUME - 128) / 2).astype(dtype)) as volume:
        volume.voxel_size, volume.header.origin = (1.5, 1.5, 2), (1, 2, 3)
    assert through("a.mrc").read_bytes() == Path("a.mrc").read_bytes()
    for options in ("--preset tv", "--preset tv --depth float"):
        with mrcfile.open(path := through("a.mrc", options)) as result:
            assert result.voxel_size.tolist() == (1.5, 1.5, 2)
            assert result.header.origin.tolist() == (1, 2, 3)
            assert psnr(CLEAN, result.data[3] * 2.0 + 128) > 28
        assert mrcfile.validate(path)


@pytest.mark.parametrize("extension", ["fits", "nii", "nii.gz", "mrc"])
def test_a_stack_goes_into_each_format_and_back(extension):
    stack = speckle((5, 9, 8), "uint16")
    write("a.tif", stack)
    run(f"denoise a.tif -o b.{extension} --sigma 0")
    load = {"fits": fits.getdata, "mrc": mrcfile.read}.get(extension)
    same(load(f"b.{extension}") if load else nibabel.load(f"b.{extension}").get_fdata().T, stack)
    assert "header" in run(f"denoise b.{extension} -o c.tif --sigma 0").stderr
    same(read("c.tif"), stack)


def test_a_method_with_no_3d_form_takes_a_volume_slice_by_slice_and_says_so():
    nibabel.Nifti1Image(VOLUME.T, AFFINE).to_filename("a.nii")
    assert "no 3-D form" in run("llt a.nii -o out --sigma 20").stderr


def test_bad_files_get_quick_clear_errors():
    fits.HDUList([fits.PrimaryHDU(), fits.BinTableHDU()]).writeto("table.fits")
    fails("table.fits", "tables")
    fits.writeto("a.fits", VOLUME)
    mrcfile.write("a.mrc", VOLUME.astype("float32"))
    for name in ("a.nii", "a.nii.gz"):
        nibabel.Nifti1Image(VOLUME.T, AFFINE).to_filename(name)
    header = nibabel.load("a.nii").header
    Path("long.nii.gz").write_bytes(gzip.compress(Path("a.nii").read_bytes() + bytes(1 << 25), 1))
    fails("long.nii.gz", "more than its header")
    for name in ("a.fits", "a.mrc", "a.nii", "a.nii.gz"):
        Path(name).write_bytes(Path(name).read_bytes()[:20_000])
        fails(name, "truncated")
    header.set_data_shape((30_000, 30_000, 30_000))
    Path("huge.nii.gz").write_bytes(gzip.compress(header.binaryblock + bytes(1000)))
    fails("huge.nii.gz", "--max-pixels")


def test_without_the_extra_the_message_gives_the_install_command(monkeypatch):
    fits.writeto("a.fits", NOISY)
    monkeypatch.delitem(sys.modules, "texfilt.files.formats.fits", raising=False)
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    fails("a.fits", 'pip install ".[formats]"')


def test_another_kind_of_map_file_is_passed_over():
    write("in/a.png", speckle((8, 8)))
    Path("in/script.js.map").write_text("{}")
    run("tv in -o out")
    assert list(rows()) == ["a.png"]


@needs_shared
@pytest.mark.parametrize(
    "name", ["EMD-3197.map", "anatomical.nii", "example_nifti2.nii.gz", "gc_msx_e.fits"]
)
def test_third_party_files_come_back_byte_for_byte(name):
    unpack = gzip.decompress if name.endswith(".gz") else bytes
    source = SHARED / "formats/more" / name
    assert unpack(through(source).read_bytes()) == unpack(source.read_bytes())
