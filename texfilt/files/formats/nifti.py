"""NIfTI-1 and NIfTI-2, plain or gzipped, through nibabel. A page is one slice."""

import contextlib
import gzip
import math
import tempfile
import threading
import weakref
from typing import IO, Any, BinaryIO, cast

import nibabel
import numpy as np

from texfilt.errors import ImageError
from texfilt.files.axes import Axis, Kind, Series, volume_lengths, voxel_size
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import planes
from texfilt.files.formats.shared.scaling import Scaling
from texfilt.files.formats.shared.statistics import measure
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Picture
from texfilt.threads import checkpoint

_KINDS: tuple[Kind, ...] = ("Z", "T", "C", "C", "C")  # of the third to the seventh axis
_LONGEST_HEADER = 1 << 26  # bytes, with its extensions
_TIGHTEST_PACKING = 1032  # Deflate cannot shrink anything by more
_UNPACKED_AT_ONCE = 1 << 24
_LABELS = (1002, 1003)  # the intents of atlases
_UNITS = {1: 1.0, 2: 1e-3, 3: 1e-6}  # in metres, by their codes
_LONGEST_SIDE = 32767  # in NIfTI-1


def read(file: BinaryIO, limits: Limits) -> Picture:
    is_packed, length = file.read(2) == b"\x1f\x8b", file.seek(0, 2)
    file.seek(0)
    stream = cast(IO[bytes], gzip.GzipFile(fileobj=file) if is_packed else file)
    block = stream.read(12)
    kind: Any = nibabel.Nifti2Header if block[4:7] == b"n+2" else nibabel.Nifti1Header
    block += stream.read(kind.sizeof_hdr - len(block))
    header = kind(block, check=False)
    start = max(int(header["vox_offset"]), kind.single_vox_offset)
    if start > _LONGEST_HEADER:
        raise ImageError(f"its header claims to be over {_LONGEST_HEADER:,} bytes long")
    if header["intent_code"] in _LABELS:
        raise ImageError("it holds the labels of an atlas, which have no noise")
    if header.get_data_dtype().names:
        raise ImageError("NIfTI of RGB voxels is not read; save each colour as a volume")
    extensions = stream.read(start - len(block))

    scaling = _scaling(header)
    width, height, *lengths = [*map(int, header.get_data_shape()), 1]
    native = {"nifti": (header, extensions, is_packed)}
    page = scaling.page(height, width, Metadata(native=native, native_names=("the NIfTI header",)))
    count, lock = math.prod(lengths), threading.Lock()
    size = planes.checked_bytes(page, count, scaling, limits)
    if is_packed:
        limits.check_unpacked(count * height * width)
        if size > _TIGHTEST_PACKING * length:
            raise ImageError(f"it is truncated: its header describes {size:,} bytes")
        stream, start = _unpacked(stream, size, limits, lock), 0
    planes.check_length(stream, start + size)
    axes = tuple(Axis(*each) for each in zip(_KINDS, lengths, strict=False))[::-1]
    series = Series(
        0, axes, voxel_size(*header["pixdim"][3:0:-1]), _UNITS.get(int(header["xyzt_units"]) % 8)
    )
    reader = planes.plane_reader(stream, lock, start, page, scaling)
    return Picture("nifti", [page] * count, reader, [series])


def _scaling(header: Any) -> Scaling:
    slope, intercept = header.get_slope_inter()
    return Scaling(header.get_data_dtype(), slope or 1, intercept or 0)


def _unpacked(stream: IO[bytes], size: int, limits: Limits, owner: object) -> IO[bytes]:
    """The voxels in a file of their own, which lasts as long as `owner`."""
    voxels = tempfile.TemporaryFile(dir=limits.scratch)  # noqa: SIM115
    weakref.finalize(owner, voxels.close)
    for done in range(0, size, _UNPACKED_AT_ONCE):
        checkpoint()
        voxels.write(stream.read(min(_UNPACKED_AT_ONCE, size - done)))
    if len(stream.read(_UNPACKED_AT_ONCE)) == _UNPACKED_AT_ONCE:  # the end also checks the CRC
        raise ImageError("its gzip stream holds far more than its header describes")
    return voxels


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page = picture.pages[0]
    header, extensions, was_packed = page.metadata.native.get("nifti") or _new_header(picture)
    header, scaling = header.copy(), _scaling(header)
    if not scaling.suits(page, writing):
        header.set_data_dtype(
            np.float32 if scaling.is_scaled and page.dtype.kind == "f" else page.dtype
        )
        header.set_slope_inter(1, 0)
        scaling = _scaling(header)
    if writing.rescaled:
        header["cal_min"] = header["cal_max"] = 0  # the display range
    if writing.changed and "glmax" in header and (header["glmin"] or header["glmax"]):
        found = measure(picture)
        stored = scaling.as_stored(np.array([found.low, found.high], scaling.dtype))
        header["glmin"], header["glmax"] = np.clip(
            np.sort(stored.astype(float)), -(2**31), 2**31 - 1
        )
    with contextlib.ExitStack() as stack:
        stream: Any = file
        if writing.name.lower().endswith(".gz") if writing.name else was_packed:
            stream = stack.enter_context(gzip.GzipFile("", "wb", 1, file, mtime=0))
        stream.write(header.binaryblock + extensions)
        scaling.write(stream, picture, range(len(picture.pages)))


def _new_header(picture: Picture) -> tuple[Any, bytes, bool]:
    page, series = picture.pages[0], picture.series[0]
    lengths = list(volume_lengths(picture.series, "NIfTI"))
    while len(lengths) > 1 and lengths[-1] == 1:
        lengths.pop()
    shape = (page.width, page.height, *lengths)
    header: Any = nibabel.Nifti2Header() if max(shape) > _LONGEST_SIDE else nibabel.Nifti1Header()
    header.set_data_shape(shape)
    header.set_data_dtype(page.dtype)
    code = 3 if series.unit and series.unit < _UNITS[2] else 2
    header["xyzt_units"] = code if series.unit else 0
    header["pixdim"][1:4] = np.multiply(
        series.voxel[::-1], (series.unit or _UNITS[2]) / _UNITS[code]
    )
    header["vox_offset"] = header.single_vox_offset
    return header, bytes(4), False
