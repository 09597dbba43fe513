"""HEIC, through pillow-heif. libheif turns the picture upright as it decodes it."""

import contextlib
from typing import Any, BinaryIO

import numpy as np
import pillow_heif

from texfilt.arrays import Array
from texfilt.errors import ImageError
from texfilt.files.codec import Writing
from texfilt.files.formats.shared.boxes import SRGB, UNSPECIFIED
from texfilt.files.formats.shared.heif_items import Container
from texfilt.files.limits import Limits
from texfilt.files.metadata import exif, xmp
from texfilt.files.metadata.carrying import ruling_profile
from texfilt.files.picture import Metadata, Page, Picture, upright

_LOSSLESS, _BT_601, _RGB = -1, 6, 0  # a quality, and two of H.273's matrices


def read(file: BinaryIO, _limits: Limits) -> Picture:
    images = pillow_heif.open_heif(
        data := file.read(), convert_hdr_to_8bit=False, hdr_to_16bit=False
    )
    if len(images) > 1:
        raise ImageError(
            "a HEIC file of several images is not read; split it, or save a TIFF stack"
        )
    image, info = images[0], images[0].info
    bands, bits = image.mode.partition(";")[0], info["bit_depth"]
    colours, colour = 3 if bands.startswith("RGB") else 1, info.get("nclx_profile", {})
    cicp = tuple(
        colour.get(key, UNSPECIFIED) for key in ("color_primaries", "transfer_characteristics")
    )
    others = {each["type"]: each["data"] for each in info["metadata"]}
    block = (info.get("exif") or b"").removeprefix(exif.PREFIX) or None
    metadata = Metadata(
        icc=info.get("icc_profile") or None,
        exif=exif.with_orientation(block, 1),
        xmp=xmp.without_orientation(info["xmp"]) if info.get("xmp") else None,
        iptc=others.pop("iptc", None),
        cicp=None
        if info.get("icc_profile") or cicp in (SRGB, (UNSPECIFIED,) * 2)
        else (cicp[0], cicp[1]),
    )
    page = Page(
        image.size[1],
        image.size[0],
        colours,
        np.dtype(np.uint8 if bits == 8 else np.uint16),
        "rgb" if colours == 3 else "grey",
        extras=len(bands) - colours,
        premultiplied=bands.endswith("a"),
        white=2**bits - 1 if bits > 8 else None,
        metadata=metadata,
    )
    dropped: tuple[str, ...] = ("anything in its container but the picture, EXIF and XMP",)
    with contextlib.suppress(ImageError, LookupError):  # libheif reads some that we do not
        dropped = tuple(Container.parse(data).not_understood([b"iptc"]))

    def decode(_: int) -> Array:
        return np.array(np.asarray(image)[:, : page.width])  # its rows may be padded

    return Picture("heic", [page], decode, dropped=dropped)


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page, metadata = picture.pages[0], picture.pages[0].metadata
    pixels = np.ascontiguousarray(upright(picture.read(0), metadata.orientation))
    mode = ("RGB" if page.model == "rgb" else "L") + (
        "a" if page.premultiplied else "A"
    ) * page.extras
    mode += f";{page.white.bit_length()}" if page.white else ""
    block, is_lossless = exif.with_orientation(metadata.exif, 1), writing.quality == 100
    primaries, transfer = metadata.cicp or SRGB
    options: dict[str, Any] = {
        "quality": _LOSSLESS if is_lossless else writing.quality,
        "chroma": 444,
        "icc_profile": ruling_profile(metadata, page.model, writing.dropped),
        "exif": block and exif.PREFIX + block,
        "xmp": metadata.xmp and xmp.without_orientation(metadata.xmp),
        "metadata": [{"type": "iptc", "content_type": "", "data": metadata.iptc}]
        * bool(metadata.iptc),
        "save_nclx_profile": True,
        "color_primaries": primaries,
        "transfer_characteristics": transfer,
        "matrix_coefficients": _RGB if is_lossless and page.model == "rgb" else _BT_601,
        "full_range_flag": 1,
        "enc_params": {"preset": "fast"},
    }
    pillow_heif.encode(mode, pixels.shape[1::-1], pixels.tobytes(), file, **options)
