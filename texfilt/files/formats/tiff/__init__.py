"""TIFF, through tifffile. A stack keeps its pages and their descriptions, and so its axes."""

from texfilt.files.formats.tiff.reading import read
from texfilt.files.formats.tiff.writing import write

__all__ = ["read", "write"]
