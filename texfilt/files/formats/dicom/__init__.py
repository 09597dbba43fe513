"""DICOM, through pydicom. A result is a new, derived image of the same study.

No value of the header goes into a message, since many identify a patient.
"""

import functools
import threading
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import pydicom
from pydicom import uid

from texfilt.arrays import Array
from texfilt.errors import ImageError, NoPicture, Unsupported
from texfilt.files.codec import Writing
from texfilt.files.formats.dicom import geometry, pixels
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Page, Picture
from texfilt.version import __version__

_PIXEL_DATA = (b"\xe0\x7f\x10\x00", b"\x7f\xe0\x00\x10")
_MAGIC_AT = 128
_STALE = (
    *("SmallestImagePixelValue", "LargestImagePixelValue", "SmallestPixelValueInSeries"),
    *("LargestPixelValueInSeries", "ExtendedOffsetTable", "ExtendedOffsetTableLengths"),
    *("DigitalSignaturesSequence", "MACParametersSequence"),
)


def read(file: BinaryIO, limits: Limits) -> Picture:
    is_marked = file.read(_MAGIC_AT + 4)[_MAGIC_AT:] == b"DICM"
    file.seek(0)
    try:
        header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
        kind = uid.UID(
            header.file_meta.get("MediaStorageSOPClassUID") or header.get("SOPClassUID", "")
        )
    except Exception:
        raise (ImageError if is_marked else Unsupported)(
            "its DICOM header is truncated or damaged"
        ) from None
    if not kind:
        raise Unsupported("it does not start with a DICOM header")
    is_deflated = header.file_meta.get("TransferSyntaxUID") == uid.DeflatedExplicitVRLittleEndian
    if file.read(4) not in _PIXEL_DATA and not (is_deflated and "Rows" in header):
        if "Image Storage" in kind.name:
            raise ImageError("the DICOM file is truncated: it has no pixels")
        raise NoPicture("this DICOM file holds no picture of whole numbers")
    lock, count = threading.Lock(), int(header.get("NumberOfFrames") or 1)

    def load() -> Any:
        with lock:
            file.seek(0)
            dataset = pydicom.dcmread(file, force=True)
        if "TransferSyntaxUID" not in dataset.file_meta:
            is_implicit = dataset.original_encoding[0]
            syntax = uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian
            dataset.file_meta.TransferSyntaxUID = syntax
        return dataset

    page, loaded = _describe(header, load), functools.cache(load)
    limits.check_page(page)
    limits.check_pages(count)
    limits.check_unpacked(count * page.height * page.width)

    def frame(index: int) -> Array:
        return pixels.decode(loaded(), index, page).reshape(page.shape)

    pages = list(_with_padding(page, header, frame, count))
    place = geometry.place_of(header) if count == 1 else None
    return Picture("dicom", pages, frame, [geometry.frames_of(header, count)], place=place)


def _describe(header: Any, load: Callable[[], Any]) -> Page:
    allocated, stored, colours = header.BitsAllocated, header.BitsStored, header.SamplesPerPixel
    if allocated not in (8, 16, 32) or colours not in (1, 3) or not 1 < stored <= allocated:
        raise Unsupported(f"DICOM of {colours} samples of {stored} bits in {allocated} is not read")
    if header.PhotometricInterpretation == "PALETTE COLOR":
        raise Unsupported("DICOM with a palette of colours is not read")
    is_signed = header.PixelRepresentation == 1
    return Page(
        header.Rows,
        header.Columns,
        colours,
        np.dtype(f"{'i' if is_signed else 'u'}{allocated // 8}"),
        "rgb" if colours == 3 else "grey",
        white=2 ** (stored - is_signed) - 1 if stored < allocated else None,
        metadata=Metadata(native={"dicom": load}, native_names=("the DICOM header and rescaling",)),
    )


def _with_padding(
    page: Page, header: Any, frame: Callable[[int], Array], count: int
) -> Iterator[Page]:
    """It is a stored value, or a range of them. A signed one is often stated as unsigned."""
    stated = [header.get(key) for key in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    ends = sorted(
        int(np.array(each).astype(page.dtype)) for each in stated if isinstance(each, int)
    )

    def mask(index: int) -> Array:
        values = frame(index)[..., :1]
        return (values < ends[0]) | (values > ends[-1])

    for index in range(count):
        if len(set(ends)) > 1:
            yield replace(page, mask=functools.partial(mask, index))
        else:
            yield replace(page, no_data=ends[0]) if ends else page


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page = picture.pages[0]
    dataset = page.metadata.native["dicom"]()
    syntax = dataset.file_meta.TransferSyntaxUID
    if not syntax.is_little_endian:
        raise ImageError("big-endian DICOM is read but not written; use --format tiff")
    if syntax.is_compressed:
        writing.dropped.append("the DICOM compression")
    if syntax in (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit):
        dataset.LossyImageCompression = "01"
    for key in _STALE:
        dataset.pop(key, None)
    if page.model == "rgb":
        dataset.PhotometricInterpretation, dataset.PlanarConfiguration = "RGB", 0
    stored = page.dtype.newbyteorder("<")
    data = b"".join(values.astype(stored).tobytes() for _, values in picture)
    dataset.pop("PixelData")
    dataset.add_new(
        "PixelData", "OB" if stored.itemsize == 1 else "OW", data + bytes(len(data) % 2)
    )
    _mark_as_derived(dataset, writing)
    # Under explicit types, private elements that came with none would have to be called unknown.
    is_implicit = syntax == uid.ImplicitVRLittleEndian
    dataset.file_meta.TransferSyntaxUID = syntax if is_implicit else uid.ExplicitVRLittleEndian
    dataset.preamble = bytes(_MAGIC_AT)
    dataset.save_as(file, implicit_vr=is_implicit, little_endian=True, enforce_file_format=True)


def _mark_as_derived(dataset: Any, writing: Writing) -> None:
    def renewed(key: str) -> str:
        seed = f"{key} {dataset.get(key, '')} {writing.origin} {writing.layer}"
        return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, seed).int}"

    source = pydicom.Dataset()
    source.ReferencedSOPClassUID = (
        dataset.get("SOPClassUID") or dataset.file_meta.MediaStorageSOPClassUID
    )
    source.ReferencedSOPInstanceUID = dataset.get("SOPInstanceUID", "")
    dataset.SOPClassUID, dataset.SourceImageSequence = source.ReferencedSOPClassUID, [source]
    dataset.SeriesInstanceUID = renewed("SeriesInstanceUID")
    dataset.SOPInstanceUID = dataset.file_meta.MediaStorageSOPInstanceUID = renewed(
        "SOPInstanceUID"
    )
    done = "Denoised" if writing.layer == "restored" else "Noise was added"
    dataset.DerivationDescription = f"{done} by texfilt {__version__}. Not for diagnosis."
    dataset.ImageType = dataset.get("ImageType") or ["DERIVED", "SECONDARY"]
    groups = [dataset.get(f"{kind}FunctionalGroupsSequence", ()) for kind in ("Shared", "PerFrame")]
    elements = [element for each in groups for group in each for element in group.iterall()]
    for element in [
        dataset["ImageType"],
        *(each for each in elements if each.keyword == "FrameType"),
    ]:
        element.value = ["DERIVED", *(element.value[1:] if element.VM > 1 else ["SECONDARY"])]
