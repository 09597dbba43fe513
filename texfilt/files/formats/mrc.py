"""MRC and CCP4 maps, through mrcfile. A page is one section."""

import tempfile
import threading
from pathlib import Path
from typing import Any, BinaryIO

import mrcfile
import numpy as np
from mrcfile import utils
from mrcfile.dtypes import HEADER_DTYPE

from texfilt.errors import ImageError
from texfilt.files.axes import Axis, Series, volume_lengths, voxel_size
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import planes
from texfilt.files.formats.shared.scaling import Scaling
from texfilt.files.formats.shared.statistics import measure
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Picture

_STAMP_AT, _IMOD_AT = 212, 152
_IMOD, _IMOD_SIGNED_BYTES = 1146047817, 1
_KIND_AT, _TILT_SERIES, _LAST_MODE = 160, 1, 101
_ANGSTROM, _VOLUMES = 1e-10, 401
_IMAGES = 0  # the space group of a stack of separate images


def read(file: BinaryIO, limits: Limits) -> Picture:
    block = file.read(HEADER_DTYPE.itemsize)
    order = _byte_order(block)
    header = np.frombuffer(block, HEADER_DTYPE.newbyteorder(order)).reshape(()).view(np.recarray)
    scaling, extended = Scaling(_stored_type(header, block, order)), int(header.nsymbt)
    if extended < 0:
        raise ImageError("its header is damaged")
    planes.check_length(file, len(block) + extended)
    file.seek(len(block))
    native = {"mrc": (header, file.read(extended), scaling, order)}
    metadata = Metadata(native=native, native_names=("the MRC header",))
    page, count = scaling.page(int(header.ny), int(header.nx), metadata), int(header.nz)
    start = len(block) + extended
    planes.check_length(file, start + planes.checked_bytes(page, count, scaling, limits))
    reader = planes.plane_reader(file, threading.Lock(), start, page, scaling)
    return Picture(
        "mrc",
        [page] * count,
        reader,
        [_series(header, _shows_tilts(block, native["mrc"][1], order))],
    )


def _byte_order(block: bytes) -> str:
    """Old files have no stamp, and no MAP either, but only one order makes sense of their sizes."""
    if len(block) < HEADER_DTYPE.itemsize:
        raise ImageError("it is truncated, or is no MRC file")
    if block[_STAMP_AT] in (0x11, 0x44):
        return ">" if block[_STAMP_AT] == 0x11 else "<"
    order = min("<>", key=lambda each: np.frombuffer(block, f"{each}u4", 4).max())
    *sizes, mode = np.frombuffer(block, f"{order}u4", 4)
    if not (min(sizes) > 0 and max(sizes) < 1 << 24 and mode <= _LAST_MODE):
        raise ImageError("its header is damaged, or it is no MRC file")
    return order


def _shows_tilts(block: bytes, extended: bytes, order: str) -> bool:
    """By IMOD's kind of data, or by the angles that SerialEM and FEI list for each section."""
    count = int(np.frombuffer(block, f"{order}i4", 1, 8)[0])
    kind, (size, flags) = block[104:108], np.frombuffer(block, f"{order}i2", 2, 128).tolist()
    if kind in (b"FEI1", b"FEI2"):
        size, at, angle = int.from_bytes(extended[:4], "little"), 100, "<f8"
    elif kind != b"AGAR" and size > 0 and flags & 1:
        at, angle = 0, f"{order}i2"
    elif (size, flags) == (0, 32):  # FEI's older form
        size, at, angle = 128, 0, f"{order}f4"
    else:
        size, at, angle = 0, 0, "u1"
    if size >= at + np.dtype(angle).itemsize and len(extended) >= count * size > 0:
        angles = np.ndarray(count, angle, extended, at, (size,))
        if len(np.unique(angles)) > count / 2 > 1:
            return True
    is_imod = np.frombuffer(block, f"{order}i4", 1, _IMOD_AT)[0] == _IMOD
    return bool(is_imod and np.frombuffer(block, f"{order}i2", 1, _KIND_AT)[0] == _TILT_SERIES)


def _stored_type(header: Any, block: bytes, order: str) -> np.dtype:
    dtype = utils.dtype_from_mode(int(header.mode))
    stamp, flags = np.frombuffer(block, f"{order}i4", 2, _IMOD_AT)
    if dtype == np.int8 and stamp == _IMOD and not flags & _IMOD_SIGNED_BYTES:
        return np.dtype(np.uint8)  # as IMOD may write bytes
    return dtype.newbyteorder(order)


def _series(header: Any, is_tilted: bool) -> Series:
    count, depth = int(header.nz), int(header.mz)
    grid = zip(header.cella.tolist(), (header.mx, header.my, header.mz), strict=True)
    sizes = {axis: length / int(steps or 1) for axis, (length, steps) in enumerate(grid, 1)}
    voxel = voxel_size(*(sizes.get(int(axis)) for axis in (header.maps, header.mapr, header.mapc)))
    unit = _ANGSTROM if all(sizes.values()) else None
    if utils.spacegroup_is_volume_stack(header.ispg) and depth > 0 and count % depth == 0:
        return Series(0, (Axis("T", count // depth), Axis("Z", depth)), voxel, unit)
    # IMOD leaves a tomogram's space group at zero, but samples its cell once for each section.
    is_volume = (header.ispg != _IMAGES or depth == count) and not is_tilted
    return Series(0, (Axis("Z" if is_volume else "?", count),), voxel, unit)


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page, native = picture.pages[0], picture.pages[0].metadata.native.get("mrc")
    header, extended, scaling, order = native or _new_header(picture, writing)
    header = header.copy()
    if not scaling.suits(page, writing):
        header.mode = utils.mode_from_dtype(page.dtype)
        scaling = Scaling(utils.dtype_from_mode(int(header.mode)).newbyteorder(order))
    if writing.changed or not native:
        found = measure(picture)
        header.dmin, header.dmax = found.low, found.high
        header.dmean, header.rms = found.mean, found.deviation
    file.write(header.tobytes() + extended)
    scaling.write(file, picture, range(len(picture.pages)))


def _new_header(picture: Picture, writing: Writing) -> tuple[Any, bytes, Scaling, str]:
    with tempfile.TemporaryDirectory() as folder, mrcfile.new(Path(folder, "empty.mrc")) as empty:
        header = empty.header.copy()
    page, series = picture.pages[0], picture.series[0]
    header.nx = header.mx = page.width
    header.ny = header.my = page.height
    header.nz, header.mz = len(picture.pages), volume_lengths(picture.series, "MRC")[0]
    if header.mz < header.nz:
        header.ispg = _VOLUMES
    if not series.has("Z"):
        header.ispg, header.mz = _IMAGES, 1
    voxel = np.multiply(series.voxel[::-1], (series.unit or _ANGSTROM) / _ANGSTROM)
    if not series.unit and series.voxel != (1, 1, 1):
        writing.dropped.append("the voxel size's unit, which was not stated and is now Å")
    header.cella = tuple(np.multiply(voxel, (header.mx, header.my, header.mz)))
    header.mode, header.nlabl, header.label = utils.mode_from_dtype(page.dtype), 0, b""
    return header, b"", Scaling(page.dtype), "="
