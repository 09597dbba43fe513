"""A result means what its input meant to the program that opens it next."""

import io
import re
import struct
import zlib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import photograph, psnr, read, rows, run, speckle, through, with_noise, write
from PIL import Image, ImageCms

from texfilt.files.formats.tiff import writing as tiff_writing

CLEAN = photograph()[30:126, 40:136]
NOISY = with_noise(CLEAN, 20).round().clip(0, 255).astype("uint8")
LAYERS = ("restored", "texture", "residual")
IPTC = b"\x1c\x02\x00\x00\x02\x00\x04\x1c\x02\x78\x00\x07Caf\xc3\xa9 1\x1c\x02\x74\x00\x04Mine"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
TABLE = (np.random.default_rng(0).integers(0, 256, (3, 256)) * 256).astype("uint16")
same = np.testing.assert_array_equal


def notes(name="a.tif"):
    return " | ".join(rows()[name]["notes"])


def no_data(text):
    return [(42113, "s", 0, text)]


def jpeg(path, *segments):
    buffer = io.BytesIO()
    Image.fromarray(np.dstack([NOISY] * 3)).save(buffer, "JPEG")
    added = [struct.pack(">BBH", 255, marker, len(body) + 2) + body for marker, body in segments]
    data = buffer.getvalue()
    Path(path).write_bytes(data[:20] + b"".join(added) + data[20:])


def xmp(attributes="", body=""):
    return (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}"><rdf:Description '
        f'xmlns:dc="http://purl.org/dc/elements/1.1/" {attributes}>{body}</rdf:Description>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


@pytest.mark.parametrize(("dtype", "mark"), [("float32", -9999), ("uint8", 0), ("uint8", 128)])
def test_no_data_pixels_are_exactly_the_inputs_in_every_layer(dtype, mark):
    valid = np.ones(CLEAN.shape, bool)
    valid[20:50, 30:70] = False
    pixels = np.where(mark == NOISY, mark + 1, NOISY).astype(dtype)
    write("plain.tif", pixels)
    write("a.tif", np.where(valid, pixels, mark).astype(dtype), extratags=no_data(str(mark)))
    plain, result = (read(through(name, "--preset fast")) for name in ("plain.tif", "a.tif"))
    for layer in LAYERS:
        same(read(f"out/{layer}/a.tif") != mark, valid)
        with tifffile.TiffFile(f"out/{layer}/a.tif") as tiff:
            assert tiff.pages[0].nodata == mark
    assert psnr(CLEAN[valid], result[valid]) > psnr(CLEAN[valid], plain[valid]) - 0.2
    assert rows()["a.tif"]["sigma"] == pytest.approx(rows()["plain.tif"]["sigma"], rel=0.1)


def test_a_no_data_value_that_the_output_cannot_hold():
    pixels = NOISY.astype("float32")
    write("unused.tif", pixels, extratags=no_data("-9999"))
    same(read(through("unused.tif", "--sigma 0 --depth 8")), NOISY)
    assert "no-data" in notes("unused.tif")
    pixels[0, 0] = -9999
    write("a.tif", pixels, extratags=no_data("-9999"))
    assert "cannot hold its no-data value -9999" in run("tv a.tif -o o --depth 8", status=1).stderr


def test_no_data_pixels_are_not_scored_and_get_no_noise():
    pixels = CLEAN.astype("float32")
    pixels[:30] = -9999
    write("clean.tif", pixels, extratags=no_data("-9999"))
    run("add-noise clean.tif -o a.tif --sigma 10")
    same(read("a.tif")[:30], -9999)
    run("metrics a.tif --reference clean.tif --report r.json")
    assert rows("r.json")["a.tif"]["psnr"] == pytest.approx(20 * np.log10(25.5), abs=0.2)


def test_a_mask_marks_holes_and_overviews_and_statistics_go():
    valid = np.ones(CLEAN.shape, bool)
    valid[:, :30] = False
    items = '<Item name="STATISTICS_MEAN" sample="0">9</Item><Item name="AREA">x</Item>'
    results = []
    for hidden in (0, 255):
        with tifffile.TiffWriter("a.tif", shaped=False) as tiff:
            tags = [(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>")]
            tiff.write(np.where(valid, NOISY, hidden).astype("uint8"), extratags=tags)
            tiff.write(valid, photometric="mask", subfiletype=4)
            tiff.write(NOISY[::2, ::2], subfiletype=1)
        with tifffile.TiffFile(through("a.tif", "--preset fast")) as result:
            image, mask = result.pages
            assert mask.is_mask and "STAT" not in image.tags[42112].value
            assert "AREA" in image.tags[42112].value
            same(mask.asarray(), valid)
            results.append(image.asarray())
    same(results[0][valid], results[1][valid])
    same(results[1][~valid], 255)
    assert "overviews" in notes() and "statistics" in notes()


def test_world_files_are_copied_beside_each_layer_and_kept_up_to_date():
    write("in/a.tif", NOISY)
    for world in ("1", "2"):
        Path("in/a.tfw").write_text(world)
        Path("in/a.prj").write_text("GEOGCS")
        run("tv in -o out")
        for layer in LAYERS:
            assert Path("out", layer, "a.tfw").read_text() == world
            assert Path("out", layer, "a.prj").read_text() == "GEOGCS"
    run("tv in -o out")
    assert rows()["a.tif"]["status"] == "skipped"
    run("tv in/a.tif -o in/a.png")
    assert Path("in/a.pgw").read_text() == "2"


def test_imagej_grey_with_a_lookup_table_stays_one_channel():
    write("grey.tif", NOISY)
    write("a.tif", NOISY, imagej=True, photometric="palette", colormap=TABLE)
    with tifffile.TiffFile(through("a.tif", "--preset tv")) as result:
        same(result.pages[0].colormap, TABLE)
        same(result.asarray(), read(through("grey.tif", "--preset tv")))
    assert read(through("a.tif", "--sigma 0 --format png")).ndim == 2
    assert "lookup table" in notes()


@pytest.mark.parametrize("byteorder", "<>")
def test_imagej_keeps_its_tables_ranges_labels_and_info(byteorder):
    extras = {"Info": "63×", "Labels": ["a", "b"] * 3, "Ranges": (1.0, 9.0, 2.0, 8.0)}
    tables = [(TABLE >> 8).astype("uint8")] * 2
    metadata = {"axes": "ZCYX", "LUTs": tables, **extras}
    write(
        "a.tif",
        speckle((3, 2, 9, 8), "uint16"),
        imagej=True,
        byteorder=byteorder,
        metadata=metadata,
    )
    with tifffile.TiffFile(through("a.tif")) as result:
        assert result.imagej_metadata.items() >= extras.items()
        same(result.imagej_metadata["LUTs"], tables)
        same(result.asarray(), read("a.tif"))
    with tifffile.TiffFile("out/residual/a.tif") as residual:  # where those ranges would show white
        assert "Ranges" not in residual.imagej_metadata
        assert residual.imagej_metadata["Labels"] == extras["Labels"]


@pytest.mark.parametrize("is_huge", [False, True])
def test_an_imagej_stack_is_bare_planes_in_a_classic_tiff(is_huge, monkeypatch):
    stack = speckle((5, 9, 8), "uint16")
    write("a.tif", stack, imagej=True, compression="zlib", predictor=True, metadata={"axes": "ZYX"})
    if is_huge:
        monkeypatch.setattr(tiff_writing, "CLASSIC_BYTES", 100)
    with tifffile.TiffFile(path := through("a.tif")) as result:
        assert not result.is_bigtiff and len(result.pages) == (1 if is_huge else 5)
        start = result.pages[0].dataoffsets[0]
    assert path.read_bytes()[start : start + stack.nbytes] == stack.tobytes()


def test_no_other_stack_has_a_predictor_either():
    write("a.tif", speckle((5, 9, 8), "uint16"), compression="zlib", predictor=True)
    with tifffile.TiffFile(through("a.tif")) as result:
        assert {page.aspage().predictor for page in result.pages} == {1}


def test_an_ome_tiff_points_at_itself_and_states_its_own_type():
    own = "urn:uuid:11111111-1111-1111-1111-111111111111"
    planes = f'<TiffData IFD="0" PlaneCount="2"><UUID FileName="a.ome.tif">{own}</UUID></TiffData>'
    sizes = 'SizeX="8" SizeY="9" SizeZ="2" SizeC="1" SizeT="1" DimensionOrder="XYZCT"'
    description = (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{own}">'
        f'<Image ID="I"><Pixels ID="P" {sizes} Type="uint16" SignificantBits="12">'
        f"{planes}</Pixels></Image></OME>"
    )
    write("a.ome.tif", speckle((2, 9, 8), "uint16") >> 4, description=description, metadata=None)
    for options, kind, bits in (("", "uint16", 12), ("--depth float", "float", 32)):
        run(f"tv a.ome.tif -o b&c.ome.tif --sigma 300 {options}")
        with tifffile.TiffFile("b&c.ome.tif") as result:
            text = result.ome_metadata
            same(result.asarray()[1], result.pages[1].asarray())
        assert 'FileName="b&amp;c.ome.tif"' in text and own not in text
        assert len(set(re.findall(r"urn:uuid:[\w-]+", text))) == 1
        assert f'Type="{kind}" SignificantBits="{bits}"' in text


@pytest.mark.parametrize("byteorder", "<>")
def test_iptc_is_kept_byte_for_byte(byteorder):
    padded = IPTC.ljust(len(IPTC) + -len(IPTC) % 4, b"\0")
    words = struct.unpack(f"{byteorder}{len(padded) // 4}I", padded)  # as Photoshop stores it
    write("a.tif", NOISY, byteorder=byteorder, extratags=[(33723, "I", len(words), words)])
    names = ["a.tif", "b.tif", "c.jpg", "d.jpg", "e.tif"]
    for source, target in pairwise(names):
        run(f"denoise {source} -o {target} --sigma 0")
        assert padded in Path(target).read_bytes()
    with Image.open("d.jpg") as result:
        assert result.info["photoshop"][0x0404] == padded


@pytest.mark.parametrize("target", ["jpeg", "tiff", "png"])
def test_exif_text_and_interoperability_and_long_xmp_are_kept(target):
    artist, text = "Zoë 写真".encode(), "long " * 20_000
    tags = Image.Exif()
    tags[315], tags[0x8769] = "x" * len(artist), {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    more, name = xmp(body=f"<dc:source>{text}</dc:source>"), b"A" * 32
    note = f'xmlns:n="http://ns.adobe.com/xmp/note/" n:HasExtendedXMP="{name.decode()}"'
    note += ' dc:format="f"'
    heading = b"http://ns.adobe.com/xmp/extension/\0" + name
    jpeg(
        "a.jpg",
        (0xE1, tags.tobytes().replace(b"x" * len(artist), artist)),
        (0xE1, b"http://ns.adobe.com/xap/1.0/\0" + xmp(note)),
        *(
            (0xE1, heading + struct.pack(">II", len(more), at) + more[at : at + 60_000])
            for at in (60_000, 0)
        ),
    )
    result = through("a.jpg", f"--sigma 0 --format {target}")
    assert artist in result.read_bytes() and not rows()["a.jpg"]["notes"]
    run("denoise", result, "-o b.tif --sigma 0")
    with Image.open("b.tif") as image:
        assert image.getexif().get_ifd(0xA005) == {1: "R03"}
        assert text.encode() in image.info["xmp"] and b'dc:format="f"' in image.info["xmp"]


def test_a_gain_map_goes_together_with_the_xmp_that_declares_it():
    declared = xmp(
        'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" dc:format="kept" '
        'xmlns:Container="http://ns.google.com/photos/1.0/container/"',
        "<Container:Directory>GainMap</Container:Directory>",
    )
    jpeg("a.jpg", (0xE1, b"http://ns.adobe.com/xap/1.0/\0" + declared), (0xE2, b"MPF\0II*\0"))
    data = through("a.jpg").read_bytes()
    assert b"kept" in data and not re.search(rb"hdrgm|GainMap|MPF", data)
    assert "gain map" in notes("a.jpg")


def test_a_cmyk_pam_is_cmyk():
    inks = np.dstack([with_noise(CLEAN, 20, i) for i in range(4)]).clip(0, 255).astype("uint8")
    header = b"P7\nWIDTH 96\nHEIGHT 96\nDEPTH 4\nMAXVAL 255\nTUPLTYPE CMYK\nENDHDR\n"
    Path("a.pam").write_bytes(header + inks.tobytes())
    data = through("a.pam", "--sigma 20 --preset fast").read_bytes()
    assert data.startswith(header)
    assert psnr(CLEAN, np.frombuffer(data[len(header) :], "uint8").reshape(inks.shape)[..., 3]) > 28


def test_premultiplied_alpha_becomes_straight_where_it_must():
    pixels = np.uint8([[[50, 25, 100, 128], [0, 0, 0, 0], [9, 8, 7, 255]]])
    write("a.tif", pixels, photometric="rgb", extrasamples=["assocalpha"])
    same(read(through("a.tif")), pixels)
    straight = [[[100, 50, 199, 128], [0, 0, 0, 0], [9, 8, 7, 255]]]
    same(read(through("a.tif", "--sigma 0 --format png")), straight)


def test_a_grey_profile_is_never_put_on_rgb_pixels():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    write("a.png", NOISY, icc_profile=profile[:16] + b"GRAY" + profile[20:])
    for target, is_kept in (("jpeg", True), ("webp", False)):
        with Image.open(through("a.png", f"--sigma 0 --format {target}")) as result:
            assert bool(result.info.get("icc_profile")) == is_kept
        assert ("ICC profile" in notes("a.png")) != is_kept


def test_all_that_is_not_carried_is_in_the_records_and_in_one_line():
    write("in/a.tif", NOISY, extratags=[(33550, "d", 3, (1.0, 1.0, 0.0))])
    jpeg("in/b.jpg", (0xFE, b"a comment"), (0xE1, b"http://ns.adobe.com/xap/1.0/\0" + xmp()))
    printed = run("denoise in -o out --sigma 0 --format pnm").stderr
    (line,) = (each for each in printed.splitlines() if "not carried" in each)
    assert all(word in line for word in ("GeoTIFF", "comment", "XMP", "a.tif", "b.jpg"))
    assert "GeoTIFF" in notes("a.tif") and "comment" in notes("b.jpg")


@pytest.mark.parametrize("target", ["jpeg", "tiff", "png", "webp"])
@pytest.mark.parametrize(
    ("segment", "word"),
    [
        ((0xE1, b"Exif\0\0II*\0\x08\0\0\0\xff\xffjunk"), "EXIF"),
        ((0xE1, b"Exif\0\0junk"), "EXIF"),
        ((0xE1, b"http://ns.adobe.com/xap/1.0/\0<x:broken"), "XMP"),
        ((0xE2, b"ICC_PROFILE\0\1\1junk"), "ICC"),
    ],
)
def test_a_damaged_block_costs_only_that_block(segment, word, target):
    jpeg("a.jpg", segment)
    assert psnr(NOISY, read(through("a.jpg", f"--sigma 0 --format {target}"))[..., 0]) > 27
    assert re.search(f"damaged {word}", notes("a.jpg"))


def test_a_damaged_png_chunk_or_tiff_tag_costs_only_itself():
    write("a.png", NOISY)
    data, text = Path("a.png").read_bytes(), b"tEXtTitle\0x"
    broken = struct.pack(">I", 7) + text + struct.pack(">I", zlib.crc32(text) ^ 1)
    Path("a.png").write_bytes(data[:33] + broken + data[33:])
    write("a.tif", NOISY, software="a long name")
    with tifffile.TiffFile("a.tif") as tiff, open("a.tif", "r+b") as file:
        file.seek(tiff.pages[0].tags[305].offset + 8)
        file.write(b"\xff\xff\xff\x7f")
    for name in ("a.png", "a.tif"):
        same(read(through(name)), NOISY)
        assert "damaged" in notes(name)
