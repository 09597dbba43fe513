"""The kinds of bad input, each with its exit status."""

import errno

INTERRUPTED = 130  # the exit status after Ctrl-C or SIGTERM


class UsageError(ValueError):
    """A bad option, preset or path. Raised before any work; the exit status is 2."""


class ImageError(ValueError):
    """One image cannot be read, denoised or written. The rest go on; the exit status is 1."""


class Unsupported(ImageError):
    """A file is of a kind that is not read, which is not the same as damaged."""


class NoPicture(Unsupported):
    """A file is in a format of pictures, but holds none, as DICOM's directories do."""


class InstallError(UsageError):
    """A file that ships with texfilt is missing or damaged."""


def is_full_disk(error: BaseException | None) -> bool:
    """Also if it only led to this error. NumPy reports a short write without its cause."""
    while error:
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if isinstance(error, OSError) and (is_full or " requested and " in str(error)):
            return True
        error = error.__context__
    return False


def explain(error: BaseException) -> str:
    """The cause of an error in one line, without Python's decoration."""
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    text = " ".join(str(error).split())
    if isinstance(error, UsageError | ImageError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
