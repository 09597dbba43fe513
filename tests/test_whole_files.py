"""Files that are cut, odd or richer than their pixels: the result means the same, or says so."""

import gzip
import io
import struct
from pathlib import Path

import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pillow_heif
import pytest
import tifffile
from astropy.io import fits
from helpers import notes, read, rows, run, speckle, through, write
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms

from texfilt.errors import ImageError
from texfilt.files.formats import open_picture
from texfilt.files.formats.jxl import header as jxl_header
from texfilt.files.formats.shared.heif_items import Container, Item
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif, xmp

GREY, RGB, VOLUME = speckle((24, 32)), speckle((24, 32, 3)), speckle((6, 24, 32), "uint16")
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
OME = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{}">{}</OME>'
PIXELS = (
    '<Image><Pixels DimensionOrder="XYZCT" Type="uint16" SizeX="32" SizeY="24"'
    ' SizeZ="{}" SizeC="{}" SizeT="1">{}</Pixels></Image>'
)


def refusal(name, options=""):
    return run(f"denoise {name} -o out --sigma 0 {options}", status=1).stderr


def ome_tiff(name, planes, xml, identity="own"):
    write(
        name, planes, description=OME.format(identity, xml), metadata=None, photometric="minisblack"
    )


def test_fits_extensions():
    image = GREY.astype("float32")
    packed = fits.CompImageHDU(GREY.astype("int16"), fits.PrimaryHDU(GREY).header)
    fits.HDUList([fits.PrimaryHDU(), packed]).writeto("a.fz")
    with fits.open(through("a.fz")) as result:
        result.verify("exception")
        assert result[1].header["XTENSION"] == "IMAGE" and (result[1].data == GREY).all()
    for names, changed in ((["SCI", "AREA"], [True, False]), (["CCD1", "CCD2"], [True, True])):
        units = [fits.PrimaryHDU(), *(fits.ImageHDU(image, name=name) for name in names)]
        units[0].header["NEXTEND"] = 2
        fits.HDUList(units).writeto("b.fits", overwrite=True)
        with fits.open(through("b.fits", "--sigma 30", "tv")) as result:
            assert [(each.data != image).any() for each in result[1:]] == changed
    Path("cut.fits").write_bytes(Path("b.fits").read_bytes()[: 4 * 2880])
    assert "truncated" in refusal("cut.fits")


def test_gzipped_fits_and_mrc_come_back_gzipped():
    fits.writeto("a.fits.gz", GREY)
    mrcfile.new("b.map.gz", VOLUME, "gzip").close()
    assert (
        fits.getdata(io.BytesIO(gzip.decompress(through("a.fits.gz").read_bytes()))) == GREY
    ).all()
    assert (mrcfile.read(through("b.map.gz")) == VOLUME).all()


def test_holes_of_lerc_and_of_missing_tiles_stay_holes():
    values, valid = GREY.astype("float32"), GREY > 40
    encoded = imagecodecs.lerc_encode(values, masks=valid)
    tifffile.imwrite(
        "a.tif",
        iter([encoded]),
        shape=GREY.shape,
        dtype="float32",
        compression="lerc",
        rowsperstrip=24,
    )
    np.testing.assert_array_equal(read(through("a.tif")), np.where(valid, values, np.nan))
    lowest, tiles = float(np.finfo("float32").min), iter([values[:16, :16], None])
    tags = [(42113, "s", 0, repr(lowest), True)]
    tifffile.imwrite("b.tif", tiles, shape=(16, 32), dtype="float32", tile=(16, 16), extratags=tags)
    assert (read(through("b.tif"))[:, 16:] == lowest).all()


def test_sidecars_follow_in_any_letter_case():
    write("a.tif", GREY)
    for name in ("a.RPB", "a_rpc.TXT", "a.Tfw"):
        Path(name).write_text(name)
    assert len(list(through("a.tif").parent.iterdir())) == 4


def test_ome_planes_are_neighbours_by_tiffdata():
    order, smooth = [3, 0, 5, 1, 4, 2], np.cumsum(VOLUME // 64, axis=0, dtype="uint16")
    entries = "".join(
        f'<TiffData IFD="{at}" FirstZ="{z}" PlaneCount="1"/>' for at, z in enumerate(order)
    )
    ome_tiff("shuffled.ome.tif", smooth[order], PIXELS.format(6, 1, entries))
    ome_tiff("ordered.ome.tif", smooth, PIXELS.format(6, 1, "<TiffData/>"))
    first, second = (
        read(through(f"{n}.ome.tif", "--sigma 300 --stack volume", "tv"))
        for n in ("shuffled", "ordered")
    )
    np.testing.assert_array_equal(first, second)


def test_the_links_of_an_ome_set_resolve_or_are_named():
    links = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="6">'
        f'<UUID FileName="c{c}.ome.tif">urn:uuid:{c}</UUID></TiffData>'
        for c in range(2)
    )
    ome_tiff("in/c0.ome.tif", VOLUME, PIXELS.format(6, 2, links), 0)
    ome_tiff(
        "in/c1.ome.tif", VOLUME + 1, '<BinaryOnly MetadataFile="c0.ome.tif" UUID="urn:uuid:0"/>', 1
    )
    run("denoise in -o out --sigma 0 --suffix _x")
    np.testing.assert_array_equal(read("out/restored/c0.ome_x.tif"), [VOLUME, VOLUME + 1])
    assert "link" not in notes("c0.ome.tif") + notes("c1.ome.tif")
    through("in/c1.ome.tif")
    assert "link to c0.ome.tif" in notes("c1.ome.tif")


def test_micro_managers_index_map_is_named():
    block = struct.pack("<I", 54773648) + bytes(60)
    layout = {256: 32, 257: 24, 258: 8, 262: 1, 273: 72, 278: 24, 279: GREY.size}
    tags = [exif.Tag(code, 4, 1, struct.pack("<I", value)) for code, value in layout.items()]
    start = 72 + GREY.size
    data = b"II*\0" + struct.pack("<I", start) + block + GREY.tobytes()
    Path("a.tif").write_bytes(data + exif.as_bytes(exif.Directory("<", tags), start))
    through("a.tif")
    assert "Micro-Manager" in notes("a.tif")


def test_units_are_converted_and_channels_are_not_taken_for_slices():
    sizes = {"axes": "ZYX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 1.0}
    write("a.ome.tif", VOLUME, metadata=sizes)
    result = through("a.ome.tif", "--sigma 0 --format mrc").rename("b.mrc")
    with mrcfile.open(result) as opened:
        assert opened.voxel_size.tolist() == (2500, 2500, 10000)
    header = nibabel.load(through("b.mrc", "--sigma 0 --format nifti")).header
    assert header.get_xyzt_units()[0] == "micron" and header.get_zooms() == pytest.approx(
        (0.25, 0.25, 1)
    )
    write("c.tif", VOLUME.reshape(3, 2, 24, 32), imagej=True, metadata={"axes": "ZCYX"})
    assert "channels" in refusal("c.tif", "--format mrc")
    write(
        "d.ome.tif",
        VOLUME.reshape(2, 3, 24, 32),
        metadata={"axes": "CZYX"},
        photometric="minisblack",
    )
    assert nibabel.load(through("d.ome.tif", "--sigma 0 --format nifti")).shape == (32, 24, 3, 1, 2)


def test_imagejs_calibration_does_not_outlive_its_integers():
    write(
        "a.tif", VOLUME[0], imagej=True, metadata={"cf": 0, "c0": -1000, "c1": 2.5, "vunit": "HU"}
    )
    with tifffile.TiffFile(through("a.tif", "--sigma 0 --depth float")) as result:
        assert "vunit" not in result.imagej_metadata and "calibration" in notes("a.tif")


def test_jpeg_xl_keeps_its_light_levels_and_grey_alpha_and_refuses_a_profile():
    plain = bytes(imagecodecs.jpegxl_encode(RGB, lossless=True))
    bright = jxl_header.parse(jxl_header.with_colours(plain, (9, 16)))
    bright.tone = "0" + f"{np.float16(1000).view('u2'):016b}"[::-1] + "0" * 33
    Path("a.jxl").write_bytes(jxl_header.with_description(plain, bright))
    result = through("a.jxl").read_bytes()
    assert (
        jxl_header.parse(result).tone == bright.tone
        and (imagecodecs.jpegxl_decode(result) == RGB).all()
    )
    write("b.png", RGB[..., :2])
    assert (
        imagecodecs.jpegxl_decode(through("b.png", "--sigma 0 --format jxl").read_bytes())
        == RGB[..., :2]
    ).all()
    Path("c.jxl").write_bytes(
        jxl_header._with_bits(plain, jxl_header.parse(plain).colour_bits, "0100")
    )
    assert "ICC" in refusal("c.jxl")


@pytest.mark.parametrize("kind", ["volume", "particles", "tilts", "old"])
def test_what_an_mrc_file_holds(kind):
    name = "a.mrcs" if kind == "particles" else "a.mrc"
    with mrcfile.new(name, VOLUME) as made:
        if kind == "tilts":
            made.set_extended_header(np.arange(-300, 300, 100, "int16"))
    data = bytearray(Path(name).read_bytes())
    data[128:132] = struct.pack("<2h", 2, 1) if kind == "tilts" else data[128:132]
    data[208:216] = bytes(8) if kind == "old" else data[208:216]
    Path(name).write_bytes(data)
    through(name)
    assert rows()[name]["stack"] == ("pages" if kind in ("particles", "tilts") else "volume")


def test_nifti_is_refused_for_its_true_cause():
    colours = np.zeros((4, 4, 4), [("R", "u1"), ("G", "u1"), ("B", "u1")])
    nibabel.Nifti1Image(colours, np.eye(4)).to_filename("a.nii")
    assert "RGB" in refusal("a.nii")
    header = nibabel.Nifti1Header()
    header.set_data_shape((91, 109, 91, 1200))
    Path("b.nii").write_bytes(header.binaryblock + bytes(4))
    assert "truncated" in refusal("b.nii")


def test_an_eight_bit_bmp_of_black_and_white():
    image = Image.fromarray((GREY > 128).astype("uint8")).convert("P")
    image.putpalette([0, 0, 0, 255, 255, 255])
    image.save("a.bmp")
    np.testing.assert_array_equal(
        read(through("a.bmp", "--sigma 0 --format png")), 255 * (GREY > 128)
    )


def test_a_scanners_infrared_page_keeps_every_value():
    with tifffile.TiffWriter("a.tif") as writer:
        writer.write(RGB.astype("uint16"), metadata=None)
        writer.write(VOLUME[0], subfiletype=2, metadata=None)
    with tifffile.TiffFile("a.tif", mode="r+") as made:
        made.pages[1].tags[254].overwrite(4)
    with tifffile.TiffFile(through("a.tif", "--sigma 999", "tv")) as result:
        assert result.pages[1].is_mask and (result.pages[1].asarray() == VOLUME[0]).all()


def test_exif_that_points_at_itself_is_a_note():
    entries = struct.pack("<HHII", 34665, 4, 1, 8) * 3000
    write(
        "a.jpg", RGB, exif=b"Exif\0\0II*\0\x08\0\0\0" + struct.pack("<H", 3000) + entries + bytes(4)
    )
    through("a.jpg")
    assert "damaged EXIF" in notes("a.jpg")


@pytest.mark.parametrize("orientation", [1, 6])
def test_a_maker_note_stays_where_it_is_or_is_named(orientation):
    note = b"offsets from the block's start"
    directory = exif.Directory(
        children={34665: exif.Directory(tags=[exif.Tag(37500, 7, len(note), note)])}
    )
    block = exif.as_block(directory)
    turned = exif.with_orientation(exif.with_orientation(block, orientation), 3)
    assert turned.index(note) == block.index(note) and exif.parse(turned).orientation == 3
    write("a.jpg", RGB, exif=exif.PREFIX + block)
    assert note not in through(
        "a.jpg", "--sigma 0 --format tiff"
    ).read_bytes() and "MakerNote" in notes("a.jpg")


def test_avif_turns_its_alpha_names_further_images_and_lets_its_profile_rule():
    container = Container.parse(
        bytes(imagecodecs.avif_encode(speckle((24, 32, 4)), primaries=9, transfer=16))
    )
    primary = container.items[container.primary]
    container.items[9] = Item(b"av01", data=primary.data, properties=list(primary.properties))
    primary.properties += [(b"colr", b"prof" + SRGB), (b"irot", b"\1")]
    Path("a.avif").write_bytes(container.as_bytes())
    result = Container.parse(through("a.avif").read_bytes())
    assert all(
        (b"irot", b"\1") in item.properties
        for item in result.items.values()
        if item.kind == b"av01"
    )
    assert "further images" in notes("a.avif")
    data = through("a.avif", "--sigma 0 --format png").read_bytes()
    assert b"iCCP" in data and b"cICP" not in data


def test_what_follows_a_picture_and_what_it_cannot_hold_is_named():
    write("a.jpg", RGB)
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes() + b"MotionPhoto_Data\xff\xd9 and so on")
    Path("b.pgm").write_bytes(2 * (b"P5\n# a\n\n# b\n32 24# size\n255\n" + GREY.tobytes()))
    write("c.png", RGB, dpi=(101_600, 101_600))
    pillow_heif.encode("RGB", (32, 24), RGB.tobytes(), "d.heic")
    container = Container.parse(Path("d.heic").read_bytes())
    container.items[container.primary].properties.append((b"clli", bytes([3, 232, 0, 200])))
    Path("d.heic").write_bytes(container.as_bytes())
    assert (read(through("b.pgm")) == GREY).all()
    for name, words in (
        ("a.jpg", "after the picture"),
        ("b.pgm", "after the picture"),
        ("c.png", "resolution"),
        ("d.heic", "light levels"),
    ):
        through(name, "--sigma 0 --format jpeg")
        assert words in notes(name)


def test_long_xmp_keeps_its_small_properties_in_the_main_packet():
    rdf = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:a="urn:a"'
    packet = (
        f'<x><rdf:RDF {rdf}><rdf:Description a:rating="5" a:depth="{"d" * 90_000}"/></rdf:RDF></x>'
    )
    main, extension, name = xmp.split(packet.encode(), 65_000)
    assert (
        b"rating" in main and name in main and b"depth" in extension and b"rating" not in extension
    )
    assert b"rating" in xmp.joined(main, extension) and len(xmp.joined(main, extension)) > 90_000


def test_narrow_range_stays_narrow():
    from PIL.PngImagePlugin import PngInfo

    (info := PngInfo()).add(b"cICP", bytes([1, 1, 0, 0]))
    write("a.png", RGB, pnginfo=info)
    assert b"cICP\1\1\0\0" in through("a.png").read_bytes()
    assert "narrow range" in refusal("a.png", "--format jpeg")


def every_page(path):
    with open_picture(Path(path), Limits(pixels=1 << 20, pages=100)) as picture:
        return [np.asarray(pixels).tobytes() for _, pixels in picture]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "extension",
    [
        "png",
        "tif",
        "jpg",
        "bmp",
        "webp",
        "ppm",
        "avif",
        "jxl",
        "heic",
        "fits",
        "nii",
        "mrc",
        "nii.gz",
    ],
)
def test_a_cut_or_altered_file_gives_its_whole_pixels_or_a_clear_error(extension):
    is_stack = extension in ("tif", "fits", "nii", "mrc", "nii.gz")
    described = Image.Exif()
    described[274], described.get_ifd(34665)[34855] = 3, 100
    write("source.tif", VOLUME[:2, :8, :8]) if is_stack else write(
        "source.png", RGB[:16, :16], exif=described
    )
    run(f"denoise source.{'tif' if is_stack else 'png'} -o whole.{extension} --sigma 0")
    data, expected = Path(f"whole.{extension}").read_bytes(), every_page(f"whole.{extension}")

    @settings(max_examples=120)
    @given(st.integers(0, len(data) - 1), st.none() | st.binary(min_size=1, max_size=4))
    def check(at, other):
        at = at if other is None else at % 700  # where the offsets are
        Path(f"a.{extension}").write_bytes(
            data[:at] + (other + data[at + len(other) :] if other else b"")
        )
        try:
            pages = every_page(f"a.{extension}")
        except ImageError:
            return
        assert other or pages == expected

    check()
