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
from texfilt.files.axes import Axis, Series, voxel_size
from texfilt.files.codec import Writing
from texfilt.files.formats.shared import planes
from texfilt.files.formats.shared.scaling import Scaling
from texfilt.files.formats.shared.statistics import measure
from texfilt.files.limits import Limits
from texfilt.files.picture import Metadata, Picture

_STAMP_AT, _IMOD_AT = 212, 152
_IMOD, _IMOD_SIGNED_BYTES = 1146047817, 1
_IMAGES = 0  # the space group of a stack of separate images


def read(file: BinaryIO, limits: Limits) -> Picture:
    block = file.read(HEADER_DTYPE.itemsize)
    order = ">" if block[_STAMP_AT] == 0x11 else "<"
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
    return Picture("mrc", [page] * count, reader, [_series(header)])


def _stored_type(header: Any, block: bytes, order: str) -> np.dtype:
    dtype = utils.dtype_from_mode(int(header.mode))
    stamp, flags = np.frombuffer(block, f"{order}i4", 2, _IMOD_AT)
    if dtype == np.int8 and stamp == _IMOD and not flags & _IMOD_SIGNED_BYTES:
        return np.dtype(np.uint8)  # as IMOD may write bytes
    return dtype.newbyteorder(order)


def _series(header: Any) -> Series:
    count, depth = int(header.nz), int(header.mz)
    grid = zip(header.cella.tolist(), (header.mx, header.my, header.mz), strict=True)
    sizes = {axis: length / int(steps or 1) for axis, (length, steps) in enumerate(grid, 1)}
    voxel = voxel_size(*(sizes.get(int(axis)) for axis in (header.maps, header.mapr, header.mapc)))
    if utils.spacegroup_is_volume_stack(header.ispg) and depth > 0 and count % depth == 0:
        return Series(0, (Axis("T", count // depth), Axis("Z", depth)), voxel)
    # IMOD leaves a tomogram's space group at zero, but samples its cell once for each section.
    is_volume = header.ispg != _IMAGES or depth == count
    return Series(0, (Axis("Z" if is_volume else "?", count),), voxel)


def write(file: BinaryIO, picture: Picture, writing: Writing) -> None:
    page, native = picture.pages[0], picture.pages[0].metadata.native.get("mrc")
    header, extended, scaling, order = native or _new_header(picture)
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


def _new_header(picture: Picture) -> tuple[Any, bytes, Scaling, str]:
    with tempfile.TemporaryDirectory() as folder, mrcfile.new(Path(folder, "empty.mrc")) as empty:
        header = empty.header.copy()
    page, series = picture.pages[0], picture.series[0]
    header.nx = header.mx = page.width
    header.ny = header.my = page.height
    header.nz = header.mz = len(picture.pages)
    if not series.has("Z"):
        header.ispg, header.mz = _IMAGES, 1
    header.cella = tuple(np.multiply(series.voxel[::-1], (header.mx, header.my, header.mz)))
    header.mode, header.nlabl, header.label = utils.mode_from_dtype(page.dtype), 0, b""
    return header, b"", Scaling(page.dtype), "="
