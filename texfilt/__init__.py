"""A batch denoiser that keeps texture. Only the names in `__all__` are public."""

from texfilt.api import Decomposition, denoise, estimate_noise, estimate_sigma, separate
from texfilt.functions import (
    adaptive_tv,
    atom_diffusion,
    balanced_flow,
    curvelet_diffusion,
    curvelets,
    decompose,
    hybrid,
    llt,
    perona_malik,
    pm_llt,
    reaction_diffusion,
    tv,
    wave_atoms,
    wavelet_tv,
    wavelets,
)
from texfilt.noise.model import Noise
from texfilt.version import __version__

__all__ = [
    "Decomposition",
    "Noise",
    "__version__",
    "adaptive_tv",
    "atom_diffusion",
    "balanced_flow",
    "curvelet_diffusion",
    "curvelets",
    "decompose",
    "denoise",
    "estimate_noise",
    "estimate_sigma",
    "hybrid",
    "llt",
    "perona_malik",
    "pm_llt",
    "reaction_diffusion",
    "separate",
    "tv",
    "wave_atoms",
    "wavelet_tv",
    "wavelets",
]
