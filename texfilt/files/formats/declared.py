"""The formats, each declared once."""

from texfilt.files.codec import Format

_INTEGERS = "uint8 int8 uint16 int16 uint32 int32 uint64 int64"
_PICTURE = ("RGB", "alpha")
_PHOTOGRAPH = ("icc", "exif", "xmp")
_CAMERA_RAW = (
    "dng 3fr arw cr2 cr3 crw dcr erf iiq kdc mef mos mrw "
    "nef nrw orf pef raf raw rw2 rwl sr2 srf srw x3f"
)
_NEVER = b"(?!)"  # the magic of a format that is known by its name alone


def _dotted(*lists: str) -> tuple[str, ...]:
    return tuple(f".{name}" for names in lists for name in names.split())


FORMATS = {
    each.name: each
    for each in (
        Format(
            "png",
            (".png",),
            rb"\x89PNG\r\n\x1a\n",
            "uint8 uint16",
            (*_PICTURE, "narrow range"),
            (*_PHOTOGRAPH, "dpi", "cicp"),
        ),
        Format(
            "tiff",
            (".tif", ".tiff", ".btf"),
            rb"II[*+]\0|MM\0[*+]",
            f"{_INTEGERS} float16 float32 float64",
            (
                *(*_PICTURE, "CMYK", "channels", "premultiplied alpha"),
                *("pages", "unequal pages", "no-data", "mask"),
            ),
            (*_PHOTOGRAPH, "dpi", "iptc"),
            streams=True,
        ),
        Format(
            "jpeg",
            (".jpg", ".jpeg", ".jpe", ".jfif"),
            rb"\xff\xd8\xff",
            "uint8",
            ("RGB", "CMYK"),
            (*_PHOTOGRAPH, "dpi", "iptc"),
            is_lossy=True,
        ),
        Format("webp", (".webp",), rb"RIFF....WEBP", "uint8", _PICTURE, _PHOTOGRAPH),
        Format("bmp", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0", "uint8", _PICTURE, ("dpi",)),
        Format(
            "pnm",
            (".pnm", ".pgm", ".ppm", ".pbm", ".pam"),
            rb"P[1-6]\s*(#|\d+(\s+\d|\s*#))|P7\n",
            "uint8 uint16",
            (*_PICTURE, "CMYK", "any white"),
        ),
        Format(
            "avif",
            (".avif",),
            rb"....ftyp(....){0,8}avi[fs]",
            "uint8 uint16",
            _PICTURE,
            (*_PHOTOGRAPH, "cicp"),
            most_bits=12,
            is_lossy=True,
            full_range=True,
        ),
        Format(
            "heic",
            (".heic", ".heif", ".hif"),
            rb"....ftyp(....){0,8}he[iv][cx]",
            "uint8 uint16",
            (*_PICTURE, "premultiplied alpha"),
            (*_PHOTOGRAPH, "cicp", "iptc"),
            most_bits=12,
            is_lossy=True,
            full_range=True,
            package="pillow_heif",
        ),
        Format(
            "jxl",
            (".jxl",),
            rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n",
            "uint8 uint16 float16 float32",
            (*_PICTURE, "premultiplied alpha"),
            ("exif", "xmp", "cicp"),
            full_range=True,
        ),
        Format(
            "fits",
            (".fits", ".fit", ".fts", ".fz", ".fits.gz", ".fit.gz", ".fts.gz"),
            rb"SIMPLE  = ",
            f"{_INTEGERS} float32 float64",
            ("pages",),
            streams=True,
            package="astropy",
        ),
        Format(
            "nifti",
            (".nii", ".nii.gz"),
            rb".{344}n\+1\0|....n\+2\0",
            f"{_INTEGERS} float32 float64",
            ("pages",),
            streams=True,
            stack="volume",
            package="nibabel",
        ),
        Format(
            "mrc",
            (".mrc", ".mrcs", ".map", ".rec", ".st", ".ali", ".mrc.gz", ".map.gz"),
            rb".{208}MAP[ \0][\x00\x11\x44]",
            "int8 int16 uint16 float16 float32",
            ("pages",),
            streams=True,
            stack="volume",
            shared_extensions=(".map", ".rec", ".st", ".ali"),
            package="mrcfile",
            trusts_name=True,
        ),
        Format(
            "dicom",
            (".dcm", ".dicom", ".ima"),
            rb".{128}DICM",
            "uint8 int8 uint16 int16 uint32 int32",
            ("pages", "RGB", "any white", "no-data", "mask"),
            stack="volume",
            shared_extensions=(".ima",),
            package="pydicom",
            trusts_name=True,
            is_incidental=True,
            needs_its_own=True,
            is_a_record=True,
            joins=True,
        ),
        Format(
            "zarr",
            (".zarr",),
            _NEVER,
            f"{_INTEGERS} float16 float32 float64",
            ("pages", "unequal pages"),
            streams=True,
            shared_extensions=(".zarr",),
            package="zarr",
            is_folder=True,
            is_incidental=True,
            needs_its_own=True,
        ),
        Format(
            "exr",
            (".exr",),
            rb"v/1\x01",
            "float16 float32",
            (*_PICTURE, "premultiplied alpha", "pages", "unequal pages"),
            package="OpenEXR",
            is_incidental=True,
            needs_its_own=True,
        ),
        Format(
            "raw",
            _dotted(_CAMERA_RAW),
            _NEVER,  # many look like TIFF
            "uint16",
            metadata=("exif", "xmp"),
            package="rawpy",
            is_incidental=True,
            needs_its_own=True,
            is_a_record=True,
            is_raw=True,
        ),
        Format(
            "still",
            _dotted("gif tga pcx dcx ico qoi dds sgi ras xbm xpm"),
            rb"GIF8[79]a",
            "",
            trusts_name=True,
            is_incidental=True,
            result="png",
        ),
        Format(
            "deep-still",
            _dotted("jp2 j2k j2c jpx jpf hdr pfm psd"),
            rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51",
            "",
            trusts_name=True,
            is_incidental=True,
            result="tiff",
        ),
    )
}

WRITTEN = [name for name, each in FORMATS.items() if not each.result]

# Pictures that texfilt does not read.
MICROSCOPES = _dotted("czi dv ims lif nd2 oib oir vsi zvi")
_SCIENTIFIC = "dm3 dm4 emd h5 hdf hdf5 ics img mgh mgz mha mhd mnc nc npy nrrd"
UNREAD_EXTENSIONS = frozenset((*MICROSCOPES, *_dotted(_SCIENTIFIC, "apng jxr psb xcf")))
