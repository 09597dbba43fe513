# Written by docs/make_tables.py from the methods' declarations. Change those, and run it again.
from collections.abc import Sequence
from typing import Literal

from numpy.typing import ArrayLike

from texfilt.api import Decomposition
from texfilt.arrays import Array
from texfilt.noise.model import Noise

def hybrid(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    learned: bool = False,
    large: bool = False,
    views: int = 1,
    passes: int = 3,
    group_size: int = 48,
    step: int = 5,
    window: int = 32,
    penalty: float = 1.25,
    feedback: float = 0.57,
) -> Array:
    """Filter groups of similar patches, with or without a small learned network.

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    learned : bool
        Whether the learned stage runs; fast, balanced and best set it. It is true or false.
    large : bool
        Whether the learned stage takes more time, to go deeper or run again; best sets it. It
        is true or false.
    views : int
        Flips whose results are averaged. It is a whole number from 1 to 8.
    passes : int
        Ridge passes after the Wiener pass. It is a whole number from 0 to 30.
    group_size : int
        Patches in a group. It is a multiple of 16 from 16 to 64.
    step : int
        Pixels between reference patches. It is a whole number from 2 to 6.
    window : int
        Side of the search window, in pixels. It is a multiple of 16 from 16 to 96.
    penalty : float
        Weight of the noise in a ridge pass. It is a number from 0.1 to 10.
    feedback : float
        Share of the noise put back at first. It is a number from 0.05 to 0.95.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] K. Dabov, A. Foi, V. Katkovnik and K. Egiazarian (2007). Image denoising by sparse
       3-D transform-domain collaborative filtering. IEEE Transactions on Image Processing
       16(8), 2080-2095. :DOI:`10.1109/TIP.2007.901238`
    .. [2] S. Herbreteau and C. Kervrann (2022). Towards a unified view of unsupervised non-
       local methods for image denoising: the NL-Ridge approach. IEEE ICIP, 3376-3380.
       :DOI:`10.1109/ICIP46576.2022.9897992`

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.hybrid(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def atom_diffusion(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 30,
    time_step: float = 0.1,
    alpha: float = 0.05,
    beta: float = 1.0,
    threshold: float = 2.2,
    threshold_share: float = 0.0,
    delta: float = 45.0,
    kappa: float = 30.0,
    mu: float = 0.25,
    refresh: int = 0,
) -> Array:
    """Curvature flow that wave atoms steer around texture (Casaca and Boaventura 2009).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step. It is a number from 1e-09 up.
    alpha : float
        α, the pull to the noisy image. It is a number from 0 up.
    beta : float
        β, the pull to the wave-atom image. It is a number from 0 up.
    threshold : float
        Threshold of the shrinkage, for atoms of unit norm. In σ. It is a number from 0 up.
    threshold_share : float
        If not 0, the threshold as a share of the largest coefficient. It is a number from 0 to
        1.
    delta : float
        δ, the sensitivity to texture. In 1/σ². It is a number from 0 up.
    kappa : float
        κ, the sensitivity to edges. In 1/σ². It is a number from 0 up.
    mu : float
        μ, the value of h under which a pixel is texture. It is a number from 0 to 1.
    refresh : int
        Steps between shrinkages of u; 0 shrinks I once. It is a whole number from 0 to 100000.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] W. C. de O. Casaca and M. Boaventura (2009). A regularized nonlinear diffusion
       approach for texture image denoising. 22nd Brazilian Symposium on Computer Graphics and
       Image Processing (SIBGRAPI), Rio de Janeiro.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.atom_diffusion(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def decompose(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    cartoon_iterations: int = 100,
    cartoon_kappa: float = 0.5,
    iterations: int = 22,
    kappa: float = 3.0,
    alpha: float = 0.5,
    time_step: float = 0.2,
    smoothing: float = 0.8,
    threshold: float = 2.0,
    element: Literal["disk", "ball"] = "disk",
    radius: int = 3,
    height: float = 0.5,
    contrast: float = 0.25,
    combine: Literal["blend", "product"] = "blend",
) -> Decomposition:
    """Split into cartoon, texture and noise (Casaca and Boaventura 2010).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    cartoon_iterations : int
        Steps of the cartoon's flow. It is a whole number from 0 to 100000.
    cartoon_kappa : float
        κ of the cartoon's flow. In 1/σ². It is a number from 0 up.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    kappa : float
        κ of the remainder's flow. In 1/σ². It is a number from 0 up.
    alpha : float
        α of both flows. It is a number from 0 up.
    time_step : float
        Length of an Euler step. It is a number from 1e-09 up.
    smoothing : float
        Deviation of the Gaussian G, in pixels. It is a number from 0.1 to 1.5.
    threshold : float
        Threshold of the shrinkage, for atoms of unit norm. In σ. It is a number from 0 up.
    element : Literal["disk", "ball"]
        The top-hat's structuring element. It is disk or ball.
    radius : int
        The element's radius, in pixels. It is a whole number from 1 to 12.
    height : float
        The ball's height. In σ. It is a number from 1e-08 up.
    contrast : float
        The top-hat's depth at which h is a half. In σ. It is a number from 1e-08 up.
    combine : Literal["blend", "product"]
        The texture: blend is h·w + (1-h)·T, and product is h·w, as printed. It is blend or
        product.

    Returns
    -------
    Decomposition
        The restored image, its cartoon and texture, and the residual.

    References
    ----------
    .. [1] W. C. de O. Casaca and M. Boaventura (2010). A decomposition and noise removal method
       combining diffusion equation and wave atoms for textured images. Mathematical Problems in
       Engineering, 764639. :DOI:`10.1155/2010/764639`

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.decompose(noisy, sigma=10).restored
    >>> bool(restored.std() < 5)
    True
    """

def adaptive_tv(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 96,
    time_step: float = 0.2,
    epsilon: float = 0.1,
    residue: Literal["power", "meta-stable"] = "power",
    power: float = 1.5,
    window: float = 5.0,
    correction: Literal["off", "on"] = "off",
    refresh: int = 8,
    sigma_map: ArrayLike | None = None,
    constraint_map: ArrayLike | None = None,
) -> Array:
    """Total variation that eases off on texture (Gilboa, Sochen and Zeevi 2003).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step, in units of ε. It is a number from 1e-09 up.
    epsilon : float
        ε, which rounds off |∇u| in Euler steps. In σ. It is a number from 1e-08 up.
    residue : Literal["power", "meta-stable"]
        What picks the cartoon. It is power or meta-stable.
    power : float
        That cartoon's residue, as a share of σ². It is a number from 0.01 to 100.
    window : float
        Deviation of the window, in pixels. It is a number from 1 to 16.
    correction : Literal["off", "on"]
        Whether C keeps the mean (eq. 19). It is off or on.
    refresh : int
        Steps between updates of λ. It is a whole number from 1 to 16.
    sigma_map : ArrayLike
        The noise's deviation at each pixel, in pixel values. It is a grey image of the input's
        size, with no negative or missing value.
    constraint_map : ArrayLike
        S at each pixel, in squared pixel values. It is a grey image of the input's size, with
        no negative or missing value.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] G. Gilboa, N. Sochen and Y. Y. Zeevi (2003). Texture preserving variational denoising
       using an adaptive fidelity term. Proceedings of VLSM, Nice.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.adaptive_tv(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def wavelet_tv(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 52,
    time_step: float = 0.2,
    epsilon: float = 0.1,
    fidelity: float = 1.5,
    floor: float = 0.5,
    wavelet: str = "sym4",
    levels: int = 3,
    refresh: int = 4,
) -> Array:
    """Total variation that holds strong wavelet coefficients (Li, Liu and Zou).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step, in units of ε. It is a number from 1e-09 up.
    epsilon : float
        ε, which rounds off |∇u| in Euler steps. In σ. It is a number from 1e-08 up.
    fidelity : float
        The scale of λ_j, which is 0 to 1 as printed. In 1/σ. It is a number from 0 up.
    floor : float
        Added to every λ_j; the paper has none. In 1/σ. It is a number from 0 up.
    wavelet : str
        The wavelet, such as haar, bior2.4, db4 or sym4. It is a discrete wavelet of PyWavelets,
        such as haar, db4, sym4, coif2 or bior2.4.
    levels : int
        Levels of the wavelet transform. It is a whole number from 1 to 6.
    refresh : int
        Steps between wavelet transforms. It is a whole number from 1 to 16.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] C. Li, C. Liu and H. Zou. Wavelet-domain image restoration model based on variation
       regularization.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.wavelet_tv(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def pm_llt(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    pm_iterations: int = 40,
    pm_time_step: float = 0.15,
    pm_k: float = 0.45,
    pm_smoothing: float = 0.0,
    pm_fidelity: float | Literal["auto"] = 0.04,
    llt_iterations: int = 150,
    llt_time_step: float = 0.028,
    llt_epsilon: float = 0.2,
    llt_fidelity: float | Literal["auto"] = 2.8,
    power: float = 1.0,
    weight: float = 0.625,
) -> Array:
    """A blend of perona-malik and llt (Yang 2015).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    pm_iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    pm_time_step : float
        Length of an Euler step. It is a number from 1e-09 up.
    pm_k : float
        k, the difference at which diffusion halves. In σ. It is a number from 1e-08 up.
    pm_smoothing : float
        Deviation in pixels of a blur under g, which the paper does not have. It is a number
        from 0 to 1.5.
    pm_fidelity : float | Literal["auto"]
        λ, the pull to the noisy image; auto follows the σ constraint. It is a number from 0 up
        or auto.
    llt_iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    llt_time_step : float
        Length of an Euler step, in units of ε. It is a number from 1e-09 up.
    llt_epsilon : float
        ε, which rounds off |D²u|. In σ. It is a number from 1e-08 up.
    llt_fidelity : float | Literal["auto"]
        λ, the pull to the noisy image; auto follows the σ constraint. In 1/σ. It is a number
        from 0 up or auto.
    power : float
        The residue's power that an automatic fidelity aims at, as a share of σ². It is a number
        from 0.01 to 100.
    weight : float
        The share of llt in the blend. It is a number from 0 to 1.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] Q. Yang (2015). Image denoising combining the P-M model and the LLT model. Journal of
       Computer and Communications 3, 22-30. :DOI:`10.4236/jcc.2015.310003`

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.pm_llt(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def tv(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    fidelity: float | Literal["auto"] = "auto",
    power: float = 0.82,
    solver: Literal["primal-dual", "euler"] = "primal-dual",
    iterations: int | Literal["auto"] = "auto",
    time_step: float = 0.2,
    epsilon: float = 0.1,
) -> Array:
    """Total variation, with λ given or found from the noise's power.

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    fidelity : float | Literal["auto"]
        λ, the pull to the noisy image. In 1/σ. It is a number from 1e-12 up or auto.
    power : float
        The residue's power that an automatic fidelity aims at, as a share of σ². It is a number
        from 0.01 to 100.
    solver : Literal["primal-dual", "euler"]
        Euler is the paper's. It is primal-dual or euler.
    iterations : int | Literal["auto"]
        Steps; auto settles a 2-D image. It is a whole number from 0 to 100000 or auto.
    time_step : float
        Length of an Euler step, in units of ε. It is a number from 1e-09 up.
    epsilon : float
        ε, which rounds off |∇u| in Euler steps. In σ. It is a number from 1e-08 up.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] G. Gilboa, N. Sochen and Y. Y. Zeevi (2003). Texture preserving variational denoising
       using an adaptive fidelity term. Proceedings of VLSM, Nice.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.tv(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def perona_malik(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 15,
    time_step: float = 0.15,
    k: float = 0.84,
    smoothing: float = 0.0,
    fidelity: float | Literal["auto"] = 0.1,
    power: float = 1.0,
) -> Array:
    """Second-order diffusion that slows at edges.

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step. It is a number from 1e-09 up.
    k : float
        k, the difference at which diffusion halves. In σ. It is a number from 1e-08 up.
    smoothing : float
        Deviation in pixels of a blur under g, which the paper does not have. It is a number
        from 0 to 1.5.
    fidelity : float | Literal["auto"]
        λ, the pull to the noisy image; auto follows the σ constraint. It is a number from 0 up
        or auto.
    power : float
        The residue's power that an automatic fidelity aims at, as a share of σ². It is a number
        from 0.01 to 100.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] Q. Yang (2015). Image denoising combining the P-M model and the LLT model. Journal of
       Computer and Communications 3, 22-30. :DOI:`10.4236/jcc.2015.310003`

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.perona_malik(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def llt(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 150,
    time_step: float = 0.028,
    epsilon: float = 0.2,
    fidelity: float | Literal["auto"] = 2.8,
    power: float = 1.0,
) -> Array:
    """Fourth-order diffusion, which leaves ramps rather than stairs.

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step, in units of ε. It is a number from 1e-09 up.
    epsilon : float
        ε, which rounds off |D²u|. In σ. It is a number from 1e-08 up.
    fidelity : float | Literal["auto"]
        λ, the pull to the noisy image; auto follows the σ constraint. In 1/σ. It is a number
        from 0 up or auto.
    power : float
        The residue's power that an automatic fidelity aims at, as a share of σ². It is a number
        from 0.01 to 100.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] Q. Yang (2015). Image denoising combining the P-M model and the LLT model. Journal of
       Computer and Communications 3, 22-30. :DOI:`10.4236/jcc.2015.310003`

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.llt(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def balanced_flow(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 36,
    time_step: float = 0.2,
    alpha: float = 0.4,
    kappa: float = 4.0,
    smoothing: float = 0.5,
) -> Array:
    """Curvature flow that stops at edges (Barcelos, Boaventura and Silva 2003).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step. It is a number from 1e-09 up.
    alpha : float
        α, the pull to the noisy image. It is a number from 0 up.
    kappa : float
        κ, the sensitivity to edges. In 1/σ². It is a number from 0 up.
    smoothing : float
        Deviation of the Gaussian G, in pixels. It is a number from 0.1 to 1.5.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] W. C. de O. Casaca and M. Boaventura (2009). A regularized nonlinear diffusion
       approach for texture image denoising. 22nd Brazilian Symposium on Computer Graphics and
       Image Processing (SIBGRAPI), Rio de Janeiro.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.balanced_flow(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def curvelet_diffusion(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 20,
    time_step: float = 0.15,
    k: float = 0.29,
    threshold: float = 2.15,
    flux: Literal["image", "shrunk"] = "image",
    refresh: int = 0,
) -> Array:
    """Diffusion that curvelets stop at edges (Ma and Plonka 2007).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step. It is a number from 1e-09 up.
    k : float
        k, the difference in Pu at which diffusion halves. In σ. It is a number from 1e-08 up.
    threshold : float
        Threshold of the shrinkage, for atoms of unit norm. In σ. It is a number from 0 up.
    flux : Literal["image", "shrunk"]
        g∇u, or g∇Pu as printed. It is image or shrunk.
    refresh : int
        Steps between shrinkages of u; 0 shrinks I once. It is a whole number from 0 to 100000.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] W. C. de O. Casaca and M. Boaventura (2009). A regularized nonlinear diffusion
       approach for texture image denoising. 22nd Brazilian Symposium on Computer Graphics and
       Image Processing (SIBGRAPI), Rio de Janeiro.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.curvelet_diffusion(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def reaction_diffusion(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    iterations: int = 20,
    time_step: float = 0.15,
    k: float = 0.22,
    threshold: float = 2.05,
    flux: Literal["image", "shrunk"] = "image",
    refresh: int = 0,
    gamma: float = 0.4,
    shrinkage: Literal["wave-atoms", "curvelets", "wavelets"] = "wave-atoms",
) -> Array:
    """The same diffusion with a pull to a shrunk image (Plonka and Ma 2008).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    iterations : int
        Number of steps. It is a whole number from 0 to 100000.
    time_step : float
        Length of an Euler step. It is a number from 1e-09 up.
    k : float
        k, the difference in Pu at which diffusion halves. In σ. It is a number from 1e-08 up.
    threshold : float
        Threshold of the shrinkage, for atoms of unit norm. In σ. It is a number from 0 up.
    flux : Literal["image", "shrunk"]
        g∇u, or g∇Pu as printed. It is image or shrunk.
    refresh : int
        Steps between shrinkages of u; 0 shrinks I once. It is a whole number from 0 to 100000.
    gamma : float
        γ, the pull to the shrunk image SI. It is a number from 0 up.
    shrinkage : Literal["wave-atoms", "curvelets", "wavelets"]
        The transform behind S. It is wave-atoms, curvelets or wavelets.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] W. C. de O. Casaca and M. Boaventura (2009). A regularized nonlinear diffusion
       approach for texture image denoising. 22nd Brazilian Symposium on Computer Graphics and
       Image Processing (SIBGRAPI), Rio de Janeiro.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.reaction_diffusion(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def wave_atoms(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    threshold: float = 2.3,
    rule: Literal["hard", "soft", "semi-soft"] = "hard",
    spins: int = 1,
    boxes: int = 10,
    oversampling: float = 2.0,
) -> Array:
    """Shrink wave atoms, which suit oscillating texture (Demanet and Ying 2007).

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    threshold : float
        Threshold of the shrinkage, for atoms of unit norm. In σ. It is a number from 0 up.
    rule : Literal["hard", "soft", "semi-soft"]
        How to shrink. The softer rules want a lower threshold. It is hard, soft or semi-soft.
    spins : int
        Shifted copies that are averaged. It is a whole number from 1 to 64.
    boxes : int
        Frequency boxes along an axis, at the finest scale. It is a multiple of 2 from 6 to 32.
    oversampling : float
        Oversampling of the coefficients along each axis. It is a number from 1 to 4.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] W. C. de O. Casaca and M. Boaventura (2009). A regularized nonlinear diffusion
       approach for texture image denoising. 22nd Brazilian Symposium on Computer Graphics and
       Image Processing (SIBGRAPI), Rio de Janeiro.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.wave_atoms(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def curvelets(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    threshold: float = 2.3,
    rule: Literal["hard", "soft", "semi-soft"] = "hard",
    spins: int = 2,
    scales: int = 4,
) -> Array:
    """Shrink curvelets, which suit smooth edges.

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    threshold : float
        Threshold of the shrinkage, for atoms of unit norm. In σ. It is a number from 0 up.
    rule : Literal["hard", "soft", "semi-soft"]
        How to shrink. The softer rules want a lower threshold. It is hard, soft or semi-soft.
    spins : int
        Shifted copies that are averaged. It is a whole number from 1 to 64.
    scales : int
        Scales of the transform, the low-pass included. It is a whole number from 2 to 6.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] W. C. de O. Casaca and M. Boaventura (2009). A regularized nonlinear diffusion
       approach for texture image denoising. 22nd Brazilian Symposium on Computer Graphics and
       Image Processing (SIBGRAPI), Rio de Janeiro.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.curvelets(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """

def wavelets(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    noise: Noise | None = None,
    spacing: Sequence[float] | None = None,
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    colour: Literal["joint", "separate"] = "joint",
    units: Literal["sigma", "pixel"] = "sigma",
    stack: Literal["pages", "volume", "time"] | None = None,
    texture_scale: float = 12.0,
    wrap: Literal["auto", "none", "x", "y", "both"] = "auto",
    mosaic: Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"] = "auto",
    padding: float | Literal["auto", "none"] = "auto",
    dark_bias: Literal["auto", "none", "clipped", "rician"] = "auto",
    repair: Literal["auto", "all", "spots", "stripes", "none"] = "none",
    threshold: float = 2.9,
    rule: Literal["hard", "soft", "semi-soft"] = "hard",
    spins: int = 8,
    wavelet: str = "sym4",
    levels: int = 3,
) -> Array:
    """Shrink wavelets by a hard, soft or semi-soft threshold.

    Parameters
    ----------
    image : array_like
        Real numbers of any type, as in `denoise`.
    sigma : float, optional
        The deviation of white noise, in the image's own values. By default it is estimated.
    channel_axis, threads, noise, spacing : optional
        As in `denoise`.
    strength : float
        Denoise as if the noise were this many times as strong. It is a number from 0 to 10.
    luma_strength : float
        A further factor for brightness alone. It is a number from 0 to 10.
    chroma_strength : float
        A further factor for colour alone. It is a number from 0 to 10.
    colour : Literal["joint", "separate"]
        Denoise luma and chroma, or each channel by itself. It is joint or separate.
    units : Literal["sigma", "pixel"]
        pixel reads the values that you give for parameters in σ as pixel values instead. It is
        sigma or pixel.
    stack : Literal["pages", "volume", "time"]
        How a stack's slices are related. The default is volume for NIfTI, MRC and DICOM, and
        otherwise pages. It is pages, volume or time.
    texture_scale : float
        The longest period that counts as texture, in pixels. It is a number above 0.
    wrap : Literal["auto", "none", "x", "y", "both"]
        Opposite edges meet, as in a tiling texture or a panorama. auto goes by the metadata. It
        is auto, none, x, y or both.
    mosaic : Literal["auto", "none", "RGGB", "GRBG", "GBRG", "BGGR"]
        The image is a sensor's mosaic of these colours. auto goes by the file's header, and
        else by the pixels. It is auto, none, RGGB, GRBG, GBRG or BGGR.
    padding : float | Literal["auto", "none"]
        A constant that fills the space outside the picture, and is kept. It is a pixel value,
        auto or none.
    dark_bias : Literal["auto", "none", "clipped", "rician"]
        What lifts the mean of the noise near black, so that it is undone. auto also gives back
        the light that a tone curve took from a camera's noise. It is auto, none, clipped or
        rician.
    repair : Literal["auto", "all", "spots", "stripes", "none"]
        Mend hot pixels, impulses, stripes and fixed patterns first. auto repairs only what is
        beyond doubt, and the others are orders. It is auto, all, spots, stripes or none.
    threshold : float
        Threshold of the shrinkage, for atoms of unit norm. In σ. It is a number from 0 up.
    rule : Literal["hard", "soft", "semi-soft"]
        How to shrink. The softer rules want a lower threshold. It is hard, soft or semi-soft.
    spins : int
        Shifted copies that are averaged. It is a whole number from 1 to 64.
    wavelet : str
        The wavelet, such as haar, bior2.4, db4 or sym4. It is a discrete wavelet of PyWavelets,
        such as haar, db4, sym4, coif2 or bior2.4.
    levels : int
        Levels of the wavelet transform. It is a whole number from 1 to 6.

    Returns
    -------
    ndarray
        Floats of the image's shape, in its own values.

    References
    ----------
    .. [1] C. Li, C. Liu and H. Zou. Wavelet-domain image restoration model based on variation
       regularization.

    Examples
    --------
    >>> import numpy as np, texfilt
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> restored = texfilt.wavelets(noisy, sigma=10)
    >>> bool(restored.std() < 5)
    True
    """
