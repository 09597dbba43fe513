"""Generated grey pictures of the kinds that photographs lack. Each lies between 0 and 1."""

import string
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, ndimage

from texfilt.arrays import Array

SIDE = 256
_FINE = 2 * SIDE  # hard shapes are drawn this large and shrunk, which smooths their edges


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth_field(rng: Generator, scale: float, side: int = SIDE, stretch: float = 1) -> Array:
    """A smooth random field of unit deviation, whose blobs are `stretch` times as long as wide."""
    down, right = fft.fftfreq(side)[:, None], fft.rfftfreq(side)
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
    along = down * np.cos(angle) + right * np.sin(angle)
    across = right * np.cos(angle) - down * np.sin(angle)
    gain = np.exp(-2 * (np.pi * scale) ** 2 * ((stretch * along) ** 2 + across**2))
    return _filtered_noise(rng, gain)


def _filtered_noise(rng: Generator, gain: Array) -> Array:
    side = len(gain)
    spectrum = fft.rfft2(rng.standard_normal((side, side), np.float32)) * gain.astype(np.float32)
    spectrum[0, 0] = 0
    field = fft.irfft2(spectrum)
    return field / (field.std() + 1e-20)


def fractal(
    rng: Generator, slope: float, side: int = SIDE, corners: tuple[float, float] = (0.004, 0.1)
) -> Array:
    """A field whose spectrum falls as a power, above a frequency that lies between `corners`."""
    radius = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side))
    return _filtered_noise(rng, (radius + log_uniform(rng, *corners)) ** -slope)


def _shrunk(fine: Array | Image.Image) -> Array:
    picture = Image.fromarray(np.asarray(fine, np.float32))
    return np.asarray(picture.resize((SIDE, SIDE), Image.Resampling.BICUBIC))


def _stretched(values: Array) -> Array:
    low, high = np.quantile(values[::3, ::3], (0.002, 0.998))
    return np.clip((values - low) / (high - low + 1e-9), 0, 1)


def _rough(rng: Generator, picture: Array) -> Array:
    """A real surface: rough, unevenly lit, and printed with some contrast."""
    picture = _stretched(picture)
    picture = picture + log_uniform(rng, 0.01, 0.22) * fractal(rng, rng.uniform(0.5, 1.4))
    picture *= 1 + rng.uniform(0, 0.15) * smooth_field(rng, rng.uniform(6, 40))
    centred = (picture - picture.mean()) / (picture.std() + 1e-9)
    return _stretched(np.tanh(log_uniform(rng, 0.15, 1.3) * (centred + rng.normal(0, 0.6))))


def _wavering_axes(rng: Generator, waver: float) -> tuple[Array, Array]:
    down, right = np.indices((_FINE, _FINE), np.float32) / 2
    angle = rng.uniform(0, np.pi) if rng.random() < 0.4 else rng.normal(0, 0.03)
    scale = log_uniform(rng, 6, 50)
    cosine, sine, waver = float(np.cos(angle)), float(np.sin(angle)), waver * scale
    return (
        down * cosine + right * sine + waver * smooth_field(rng, 2 * scale, _FINE),
        right * cosine - down * sine + waver * smooth_field(rng, 2 * scale, _FINE),
    )


def weave(rng: Generator) -> Array:
    """Warp and weft threads of uneven tone, in a plain, twill or basket pattern."""
    pitch = log_uniform(rng, 3, 24)
    u, v = _wavering_axes(rng, log_uniform(rng, 0.005, 0.09))
    u, v = u / pitch, v / (pitch * log_uniform(rng, 0.6, 2.5))
    row, column = np.floor(u).astype(int), np.floor(v).astype(int)
    repeat, bundle = rng.integers(2, 6), rng.choice([1, 1, 2])
    on_top = (row // bundle + rng.integers(1, 3) * (column // bundle)) % repeat < repeat / 2
    tones = 1 + rng.uniform(0, 0.25) * rng.standard_normal((2, 97))
    roundness, light = log_uniform(rng, 0.4, 3), rng.uniform(-0.6, 0.6)
    warp = np.abs(np.sin(np.pi * u)) ** roundness * (1 + light * np.cos(np.pi * (v % 1)))
    weft = np.abs(np.sin(np.pi * v)) ** roundness * (1 + light * np.cos(np.pi * (u % 1)))
    warp, weft = warp * tones[0, row % 97], weft * tones[1, column % 97] * rng.uniform(0.3, 1)
    under = rng.uniform(0, 0.8)
    cloth = np.where(on_top, np.maximum(warp, under * weft), np.maximum(weft, under * warp))
    cloth *= 1 + rng.uniform(0, 0.35) * smooth_field(
        rng, rng.uniform(1, 4), _FINE, rng.uniform(1, 6)
    )
    return _rough(rng, _shrunk(cloth))


def threads(rng: Generator) -> Array:
    """Fine, uneven cloth, whose threads are a few pixels wide: linen, burlap, tweed or felt."""
    down, right = np.indices((SIDE, SIDE), np.float32)
    cloth = rng.uniform(0.1, 0.7) * smooth_field(rng, rng.uniform(0.2, 0.9))
    for along, turned in ((right, False), (down, True)):
        slubs = rng.standard_normal((SIDE, SIDE), np.float32)
        slubs = ndimage.gaussian_filter(slubs, (log_uniform(rng, 1, 30), rng.uniform(0.3, 1.2)))
        slubs = (slubs.T if turned else slubs) / slubs.std()
        phase = 2 * np.pi * along / log_uniform(rng, 2.4, 8) + rng.uniform(0.5, 4) * smooth_field(
            rng, 5
        )
        cloth += rng.uniform(0.2, 1) * slubs + rng.uniform(0, 1.2) * np.cos(phase + 0.5 * slubs)
    cloth = np.exp(rng.choice([-0.5, 1, 1]) * rng.uniform(0.1, 0.55) * cloth / cloth.std())
    cloth *= np.exp(
        rng.uniform(0, 0.3) * smooth_field(rng, log_uniform(rng, 3, 30), SIDE, rng.uniform(1, 5))
    )
    return _stretched(cloth if rng.random() < 0.75 else -cloth)


def lattice(rng: Generator) -> Array:
    """One random motif, repeated: knitting, mesh, bricks or tiles."""
    pitch = log_uniform(rng, 5, 50)
    u, v = _wavering_axes(rng, log_uniform(rng, 0.003, 0.06))
    u, v = u / pitch, v / (pitch * log_uniform(rng, 0.7, 3))
    v = v + rng.choice([0, 0.5]) * np.floor(u)
    motif = smooth_field(rng, rng.uniform(3, 10), 64)
    if rng.random() < 0.4:
        motif = np.ones((64, 64)) + 0.1 * motif
        motif[: rng.integers(4, 16)] = motif[:, : rng.integers(0, 10)] = rng.choice([0, 2])
    elif rng.random() < 0.4:
        motif = np.exp(-((3 * motif) ** 2))
    tones = 1 + rng.uniform(0, 0.2) * rng.standard_normal((31, 37))
    tiled = motif[(u % 1 * 63.99).astype(int), (v % 1 * 63.99).astype(int)]
    tiled = tiled * tones[np.floor(u).astype(int) % 31, np.floor(v).astype(int) % 37]
    return _rough(rng, _shrunk(tiled))


def ridges(rng: Generator) -> Array:
    """Curving stripes that fork and end, like a fingerprint or the grain of wood."""
    down, right = np.indices((SIDE, SIDE), np.float32)
    centre, period = rng.uniform(-SIDE, 2 * SIDE, 2), log_uniform(rng, 3.2, 14)
    distance = np.hypot(down - centre[0], (right - centre[1]) * rng.uniform(0.6, 1))
    distance += rng.uniform(0, 12) * smooth_field(rng, 35) + rng.uniform(0, 0.6) * smooth_field(
        rng, 4
    )
    phase = 2 * np.pi * distance / period
    for y, x in rng.uniform(0, SIDE, (rng.integers(0, 30), 2)):
        phase += rng.choice([-1, 1]) * np.arctan2(down - y, right - x)
    stripes = np.cos(phase) + rng.uniform(0, 0.6) * smooth_field(rng, rng.uniform(0.7, 2))
    stripes = np.tanh(log_uniform(rng, 0.5, 3) * (stripes + 0.4 * smooth_field(rng, 20)))
    if rng.random() < 0.5:
        pressed = np.clip(1.5 + 2 * smooth_field(rng, 40), 0, 1)
        return _stretched(1 - pressed * (1 + stripes))
    return _rough(rng, stripes)


def fibres(rng: Generator) -> Array:
    """Overlapping strands: straw, fur, grass or paper."""
    canvas = Image.new("F", (_FINE, _FINE))
    draw, heading, scatter = (
        ImageDraw.Draw(canvas),
        rng.uniform(0, np.pi),
        log_uniform(rng, 0.05, 3),
    )
    length, width = log_uniform(rng, 12, 300), log_uniform(rng, 2, 9)
    count = int(min(2 * _FINE**2 / (length * width), 6000))
    for index in range(count):
        angles = heading + scatter * rng.normal() + np.cumsum(rng.normal(0, 0.12, 4))
        steps = np.stack([np.cos(angles), np.sin(angles)], 1) * length * rng.uniform(0.1, 0.5)
        points = rng.uniform(-40, _FINE + 40, 2) + np.cumsum(steps, 0) - 2 * steps[0]
        tone = (0.2 + index / count) * rng.uniform(0.4, 1)
        draw.line(points.ravel().tolist(), tone, round(width * rng.uniform(0.5, 1.5)))
    return _rough(rng, _shrunk(canvas))


def _dead_leaves(rng: Generator, smallest: float, largest: float) -> Array:
    canvas = Image.new("F", (_FINE, _FINE), 0.3)
    draw = ImageDraw.Draw(canvas)
    radii = rng.uniform(largest**-2, smallest**-2, 5000) ** -0.5
    for radius in radii[np.cumsum(radii**2) < _FINE**2]:
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(4, 14)))
        corners = rng.uniform(0, _FINE, 2) + radius * np.stack([np.cos(angles), np.sin(angles)], 1)
        draw.polygon(corners.ravel().tolist(), rng.random())
    return _shrunk(canvas)


def shapes(rng: Generator) -> Array:
    """Overlapping flat shapes of every size."""
    picture = _dead_leaves(rng, log_uniform(rng, 4, 60), 250)
    return _stretched(picture + log_uniform(rng, 0.003, 0.1) * fractal(rng, 1.6))


def gravel(rng: Generator) -> Array:
    """Stones of about one size, lit from one side."""
    size = log_uniform(rng, 5, 30)
    stones = _dead_leaves(rng, size, 3 * size)
    relief = ndimage.gaussian_filter(stones, rng.uniform(0.7, 2))
    shaded = stones + rng.uniform(0, 5) * np.gradient(relief)[rng.integers(2)]
    return _rough(rng, shaded - rng.uniform(0, 4) * np.hypot(*np.gradient(relief)))


def bark(rng: Generator) -> Array:
    """A rough surface with no pattern: bark, cork, leather, felt or sand."""
    scale = log_uniform(rng, 1.2, 7)
    field = smooth_field(rng, scale, _FINE, rng.choice([1, rng.uniform(1, 5)]))
    field = field + rng.uniform(0, 1) * fractal(rng, 1.2, _FINE)
    folded = (field, np.abs(field), -np.abs(field), np.gradient(np.abs(field))[0])[rng.integers(4)]
    return _rough(rng, _shrunk(folded))


def halftone(rng: Generator) -> Array:
    u, v = (axis * 2 * np.pi for axis in _wavering_axes(rng, 0.002))
    pitch = log_uniform(rng, 3, 9)
    screen = (np.cos(u / pitch) + np.cos(v / pitch)) / 2
    return _stretched(_shrunk(screen > 0.4 * fractal(rng, 2, _FINE)))


def text(rng: Generator) -> Array:
    """A page of print, some of it faint, or a line drawing."""
    canvas = Image.new("L", (_FINE, _FINE), 255)
    draw, size = ImageDraw.Draw(canvas), log_uniform(rng, 16, 70)
    if rng.random() < 0.7:
        font, rare = ImageFont.load_default(size), string.ascii_uppercase + string.digits + ".,"
        letters = list(string.ascii_lowercase * 3 + " " * 16 + rare)
        pencil, pencil_share = int(rng.integers(190, 240)), rng.choice([0, rng.uniform(0.3, 0.7)])
        for top in np.arange(0, _FINE, size * rng.uniform(1.1, 2.2)):
            ink = int(rng.choice([0, 0, int(rng.integers(0, 235))]))
            ink = pencil if rng.random() < pencil_share else ink
            line = "".join(rng.choice(letters, int(rng.uniform(1.2, 2.6) * _FINE / size)))
            draw.text((0, top), line, ink, font, stroke_width=int(rng.random() < 0.2))
    else:
        for _ in range(rng.integers(5, 50)):
            box = np.sort(rng.uniform(-50, _FINE + 50, (2, 2)), axis=0).ravel().tolist()
            shape = (draw.ellipse, draw.rectangle)[rng.integers(2)]
            shape(box, outline=int(rng.integers(0, 150)), width=int(rng.integers(1, 7)))
            draw.line(rng.uniform(0, _FINE, 4).tolist(), 0, int(rng.integers(1, 5)))
    page = np.asarray(canvas)[::2, ::2] if rng.random() < 0.2 else _shrunk(canvas)
    return np.clip(page / 255, 0, 1)


def terrain(rng: Generator) -> Array:
    """A height map, or clouds."""
    height = fractal(rng, rng.uniform(1.5, 2.5), corners=(0.001, 0.03))
    return _stretched(np.abs(height) if rng.random() < 0.25 else height)


Pattern = Callable[[Generator], Array]
TEXTURES: tuple[Pattern, ...] = (weave, weave, weave, lattice, ridges, fibres, fibres, gravel, bark)
OTHERS: tuple[Pattern, ...] = (shapes, shapes, text, text, terrain, halftone)
LIKE_NOISE: tuple[Pattern, ...] = (threads, threads, bark)  # what is most easily taken for it


def normal_map(rng: Generator, side: int) -> Array:
    """(side, side, 3): the directions of a bumpy surface, as games and renderers store them."""
    is_plain = rng.random() < 0.6
    height = smooth_field(rng, log_uniform(rng, 0.9, 6)) if is_plain else terrain(rng)
    down, right = np.gradient(height[:side, :side])
    steepness = log_uniform(rng, 0.08, 1.5) / (np.std(right) + 1e-9)
    slopes = [-steepness * right, rng.choice([-1, 1]) * steepness * down, np.ones_like(down)]
    normals = np.stack(slopes, axis=2) / np.linalg.norm(slopes, axis=0)[..., None]
    return (0.5 + 0.5 * normals).astype(np.float32)
