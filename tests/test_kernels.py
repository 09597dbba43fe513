"""Each kernel against NumPy written from its equation."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from texfilt.kernels.flows import (
    curvature,
    diffusion,
    fourth_order,
    primal_dual,
    variation,
    volumes,
)
from texfilt.kernels.flows.grid import apply, march
from texfilt.kernels.local_mean import local_mean, patch_sums
from texfilt.kernels.lookup import Lookup
from texfilt.kernels.patches import grouping, stack_groups
from texfilt.kernels.patches.matching import Matcher
from texfilt.kernels.pointwise import compressed_gap, ramp
from texfilt.kernels.warp import warp, warp_nearest

SHAPES = [(23, 37), (5, 16), (9, 3), (1, 9)]
NEIGHBOURS = [(0, 1), (0, -1), (1, 0), (-1, 0)]


def fields(shape, count=3):
    return np.random.default_rng(1).normal(size=(count, *shape)).astype("float32").astype(float)


def at(u, down, right):
    """A neighbour, with Neumann borders."""
    return np.pad(u, 2, "symmetric")[2 + down :, 2 + right :][: u.shape[0], : u.shape[1]]


def gradient(u):
    return (at(u, 0, 1) - at(u, 0, -1)) / 2, (at(u, 1, 0) - at(u, -1, 0)) / 2


def g(s):
    return 1 / (1 + s**2)


def mean_curvature(u):
    ux, uy = gradient(u)
    uxx, uyy = at(u, 0, 1) + at(u, 0, -1) - 2 * u, at(u, 1, 0) + at(u, -1, 0) - 2 * u
    uxy = (at(u, 1, 1) + at(u, -1, -1) - at(u, 1, -1) - at(u, -1, 1)) / 4
    return (uxx * uy**2 - 2 * ux * uy * uxy + uyy * ux**2) / (ux**2 + uy**2)


def close(actual, expected, tolerance=2e-4):
    np.testing.assert_allclose(actual, expected, atol=tolerance)


@pytest.mark.parametrize("shape", SHAPES)
def test_atom_diffusion_step(shape):
    u, target, atoms = fields(shape)
    texture = g(np.sqrt(3) * np.hypot(*gradient(atoms)))
    close(apply(curvature.edge_map, atoms, 3), texture)
    h = np.where(texture <= 0.4, texture, g(np.sqrt(2) * np.hypot(*gradient(u))))
    expected = u + 0.1 * (h * mean_curvature(u) + 1.3 * (1 - h) * (target - u))
    close(march(curvature.curvature_step, u, 1, (target, texture), (0.4, 2, 1.3, 0.1)), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_steps_that_blur(shape):
    u, target, _ = fields(shape)
    taps = {
        (i, j): np.exp(-(i * i + j * j) / (2 * 0.8**2)) for i in range(-2, 3) for j in range(-2, 3)
    }
    blurred = sum(weight * at(u, *offset) for offset, weight in taps.items()) / sum(taps.values())
    edge = g(np.sqrt(4) * np.hypot(*gradient(blurred)))
    expected = u + 0.2 * (edge * mean_curvature(u) + 0.5 * (1 - edge) * (target - u))
    close(march(curvature.balanced_step, u, 1, (target,), (0.8, 4, 0.5, 0.2), 3, 1), expected)
    expected = u + 0.2 * (diffuse(u, blurred, 0.6) + 0.5 * (target - u))
    close(march(diffusion.smoothed_step, u, 1, (target,), (0.8, 0.6, 0.5, 0.2), 3, 1), expected)


def diffuse(moved, guide, k):
    return sum(g((at(guide, *n) - guide) / k) * (at(moved, *n) - moved) for n in NEIGHBOURS)


@pytest.mark.parametrize("shape", [*SHAPES, (300, 900)])
def test_perona_malik_steps_agree_across_bands_and_bursts(shape):
    u, target, _ = fields(shape)
    actual = march(diffusion.perona_malik_step, u, 31, (target,), (1.5, 0.1, 0.2))
    for _ in range(31):
        u = u + 0.2 * (diffuse(u, u, 1.5) + 0.1 * (target - u))
    close(actual, u)


@pytest.mark.parametrize("moves_guide", [False, True])
def test_guided_step(moves_guide):
    u, target, guide = fields(SHAPES[0])
    expected = u + 0.1 * (diffuse(guide if moves_guide else u, guide, 0.7) + 0.3 * (target - u))
    close(
        march(diffusion.guided_step, u, 1, (target, guide), (moves_guide, 0.7, 0.3, 0.1)), expected
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_total_variation_step(shape):
    u, target, weight = fields(shape)
    flow = 0
    for neighbour in NEIGHBOURS:
        along, other = at(u, *neighbour) - u, gradient(u)[neighbour[0] == 0]
        across = (other + at(other, *neighbour)) / 2
        flow += along / np.sqrt(0.3**2 + along**2 + across**2)
    close(apply(variation.curvature, u, 0.3), flow)
    expected = u + 0.05 * (flow + 2 * weight * (target - u))
    close(march(variation.variation_step, u, 1, (target, weight), (0.3, 2, 0.05)), expected)


def test_llt_step():
    u, target, _ = fields(SHAPES[0])

    def second(v, down, right):
        return at(v, down, right) + at(v, -down, -right) - 2 * v

    uxx, uyy, uxy = second(u, 0, 1), second(u, 1, 0), at(u, 1, 1) - at(u, 0, 1) - at(u, 1, 0) + u
    size = np.sqrt(uxx**2 + uyy**2 + 2 * uxy**2 + 0.2**2)
    mixed = np.diff(np.diff(uxy / size, axis=0, prepend=0), axis=1, prepend=0)
    bend = second(uxx / size, 0, 1) + second(uyy / size, 1, 0) + 2 * mixed
    actual = march(fourth_order.llt_step, u, 1, (target,), (0.2, 3, 0.005), 2, 3)
    close(actual, u + 0.005 * (3 * (target - u) - bend), 1e-5)


def test_primal_dual_lowers_the_energy_to_its_minimum_and_meets_a_constraint():
    image = fields((40, 50))[0] + 4 * (np.arange(50) > 20)

    def energy(u):
        return np.hypot(at(u, 0, 1) - u, at(u, 1, 0) - u).sum() + 0.7 * np.sum((u - image) ** 2)

    results = [primal_dual.solve(image, steps, 1.4)[0] for steps in (0, 3, 20, 500)]
    assert np.all(np.diff([energy(u) for u in results]) < 0)
    assert all(
        energy(results[-1] + 0.01 * push) > energy(results[-1]) for push in fields(image.shape)
    )
    u, fidelity = primal_dual.solve(image, 300, 1, power=0.8)
    assert np.mean((u - image) ** 2) == pytest.approx(0.8, rel=1e-3)
    close(primal_dual.solve(image, 300, fidelity)[0], u, 0.02)


@pytest.mark.parametrize("shape", SHAPES)
def test_means_and_sums_of_squares_of_pixels(shape):
    plane = fields(shape)[0]
    for side in (1, 3, 5, 15, 33):
        close(local_mean(plane, side), ndimage.uniform_filter(plane, side), 1e-5)
    squares = np.lib.stride_tricks.sliding_window_view(np.pad(plane, (0, 5)), (6, 6))
    close(patch_sums(plane.astype("float32"), 6), squares.sum(axis=(2, 3)))


def test_primal_dual_in_bands_gives_what_the_whole_plane_gives():
    plane = 3 * fields((700, 600))[0]
    close(primal_dual.solve_in_bands(plane, 12, 1.4), primal_dual.solve(plane, 12, 1.4)[0], 1e-6)


def test_a_table_is_interpolated_over_six_decades_and_continued_past_its_ends():
    x = np.append(0, np.geomspace(1e-3, 1e3, 200))
    look_up, inside = Lookup(x, np.sqrt(x), 2, 3), np.append(x, np.geomspace(1e-4, 1e3, 5000))
    np.testing.assert_allclose(look_up(inside, "float64"), np.interp(inside, x, np.sqrt(x)), 1e-9)
    beyond = look_up(np.array([-1e30, -0.01, 1001, 1e30]), "float64")
    np.testing.assert_allclose(beyond, [-2e30, -0.02, np.sqrt(1e3) + 3, 3e30])
    for dtype in ("float32", "float64"):
        assert np.isnan(look_up(np.full(9, np.nan, dtype), dtype)).all()


def test_formulas_of_one_pixel():
    values, means = (30 * each.astype("float32") for each in fields((9, 37))[:2])
    close(ramp(values.copy(), (-5, 20), (0.6, 0.2)), np.interp(values, (-5, 20), (0.6, 0.2)))
    expected = np.clip((values - means) / np.sqrt(1 + abs(values - means) / 4), -8, 8)
    close(compressed_gap(values, means, 4, 8), expected)


def nearest_patches(guide, y, x, side, window, size):
    top, left = (
        np.clip(p - window // 2, 0, n - side + 1 - window)
        for p, n in zip((y, x), guide.shape, strict=True)
    )
    patches = np.lib.stride_tricks.sliding_window_view(guide, (side, side))
    distance = np.sum(
        (patches[top : top + window, left : left + window] - patches[y, x]) ** 2, axis=(2, 3)
    )
    return [
        (top + i // window, left + i % window) for i in np.argsort(distance.ravel())[:size]
    ], distance


def test_a_warp_is_exact_on_a_quadratic_and_repeats_the_edge():
    def surface(y, x):
        return 0.1 * y * y - 0.2 * x * y + x

    places = np.indices((20, 30))
    flow = np.random.default_rng(0).uniform(-2, 2, places.shape).astype("float32")
    inner = np.s_[4:-4, 4:-4]
    close(warp(surface(*places), flow)[inner], surface(*(places + flow))[inner])
    close(warp_nearest(surface(*places), flow)[inner], surface(*np.rint(places + flow))[inner])
    for read in (warp, warp_nearest):
        close(read(surface(*places), flow + 1e9), np.full((20, 30), surface(19, 29)))


def matched(guide, rows, columns, side, window, size):
    """The corners of each group's patches."""
    wide = grouping.widened(guide)
    groups = Matcher(wide, side, window).groups(
        np.array([(y, x) for y in rows for x in columns]), size
    )
    return [[divmod(offset, wide.shape[1]) for offset in group] for group in groups]


@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize(("side", "window", "size"), [(8, 16, 16), (6, 32, 64), (8, 48, 32)])
def test_matching_finds_the_nearest_patches_in_order(side, window, size, offset):
    guide = (fields((58, 60))[0] + offset).astype("float32")
    rows, columns = np.array([0, 20, 58 - side]), np.array([3, 60 - side])
    groups = matched(guide, rows, columns, side, window, size)
    for group, (y, x) in zip(groups, [(y, x) for y in rows for x in columns], strict=True):
        reference = guide[y : y + side, x : x + side]
        found = [np.sum((guide[i : i + side, j : j + side] - reference) ** 2) for i, j in group]
        distance = nearest_patches(guide, y, x, side, window, size)[1]
        np.testing.assert_allclose(found, np.sort(distance.ravel())[:size], rtol=6e-4)
        assert len(set(group)) == size


def filter_groups(guide, images, side, size, estimate):
    """`estimate` takes each image's patches, as rows, and gives new patches and weights."""
    sums, weights = np.zeros((2, *guide.shape))
    ys, xs = (np.unique([*range(0, n - side, 5), n - side]) for n in guide.shape)
    # The kernel's own groups, which the test above checks, since near ties may go either way.
    for corners in matched(guide, ys, xs, side, 16, size):
        places = [np.s_[i : i + side, j : j + side] for i, j in corners]
        patches, trust = estimate(
            *(np.array([image[p].ravel() for p in places]) for image in images)
        )
        for place, patch, weight in zip(places, patches, trust, strict=True):
            sums[place] += weight * patch.reshape(side, side)
            weights[place] += weight
    return sums / weights


def test_ridge_pass():
    current, pilot, removed = fields((40, 44))
    noisy = current + 0.3 * removed

    def estimate(z, x, y):
        x = x - x.mean(axis=0)
        penalty = 1.2 * 36 * (1 - np.sqrt(np.mean((y - z) ** 2))) ** 2
        theta = np.eye(32) - penalty * np.linalg.inv(x @ x.T + penalty * np.eye(32))
        return z.mean(axis=0) + theta @ (z - z.mean(axis=0)), 1 / (
            np.sum(theta**2, axis=1) + 1 / 32
        )

    planes = (np.float32([each]) for each in (noisy, current, pilot))
    actual = grouping.ridge(*planes, [slice(0, 1)], grouping.Grouping(6, 32, 5, 16), 1.2)[0]
    expected = filter_groups(current, (current, pilot, noisy), 6, 32, estimate)
    close(actual, expected, 1e-4)


def test_wiener_pass():
    noisy, pilot, guide = fields((40, 44))
    haar = np.ones((1, 1))
    while len(haar) < 16:
        haar = np.vstack([np.kron(haar, [1, 1]), np.kron(np.eye(len(haar)), [1, -1])]) / np.sqrt(2)
    cosines = np.cos(np.pi * np.outer(np.arange(8), np.arange(8) + 0.5) / 8)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    dct = np.kron(cosines, cosines)

    def estimate(y, x):
        power = (haar @ x @ dct.T) ** 2
        power += 0.1 * power[1:].sum(axis=0) / 16
        gain = power / (power + 0.7)
        trust = 1 / (1 + np.sum(gain**2))
        gain[0, 0] = 1
        return haar.T @ (gain * (haar @ y @ dct.T)) @ dct, [trust] * 16

    actual = grouping.wiener(
        noisy[None], pilot[None], guide, grouping.Grouping(8, 16, 5, 16), 0.7, 0.1
    )[0]
    close(actual, filter_groups(guide, (noisy, pilot), 8, 16, estimate), 1e-4)


VOXEL = (2, 1, 1.25)
VOLUME = np.random.default_rng(0).normal(size=(5, 7, 19)).astype("float32")


def volume_gradient(u):
    return np.stack([np.diff(u, axis=a, append=u.take([-1], a)) / VOXEL[a] for a in range(3)])


def volume_divergence(field):
    return sum(np.diff(field[a], axis=a, prepend=0) / VOXEL[a] for a in range(3))


def test_perona_malik_in_a_volume():
    u, guide = VOLUME[::-1].copy(), VOLUME[:, ::-1].copy()
    flux = volume_gradient(u) / (1 + (volume_gradient(guide) / 0.8) ** 2)
    expected = u + 0.1 * (volume_divergence(flux) + 0.3 * (VOLUME - u))
    close(
        volumes.diffuse(u, VOLUME, guide, volumes.weights_of(VOXEL), 0.8, 0.3, 0.1), expected, 1e-5
    )


def test_total_variation_in_a_volume_and_its_steady_state():
    def step(u):
        slope = volume_gradient(u)
        field = slope / np.sqrt(0.02**2 + np.sum(slope**2, axis=0))
        return u + 0.003 * (volume_divergence(field) + 2 * (VOLUME - u))

    problem, u = volumes.VolumeProblem(VOLUME, volumes.weights_of(VOXEL)), VOLUME[::-1].copy()
    close(problem.flow(u, 2, 2, 0.003, 0.02), step(step(u)), 1e-5)
    settled = problem.flow(u, 2000, 2, 0.003, 0.02)
    close(primal_dual.solve(VOLUME, 300, 2, voxel=VOXEL)[0], settled, 0.1)


@pytest.mark.parametrize("shape", [(1, 2, 8), (2, 3, 3), (2, 5, 6)])
def test_boxes_of_any_height_find_their_nearest(shape):
    guide = np.random.default_rng(0).normal(size=(shape[0], 24, 40)).astype("float32")
    groups, scratch = np.empty((1, 16), np.int64), np.zeros((2, 256), "float32")
    stack_groups.match_boxes(guide, np.array([[0, 8, 8]]), shape, 0, False, groups, scratch)
    boxes = np.lib.stride_tricks.sliding_window_view(guide, shape)[0, :16, :16]
    distances = np.sum((boxes - boxes[8, 8]) ** 2, axis=(2, 3, 4))
    rows, columns = np.divmod(np.argsort(distances, axis=None)[:16], 16)
    assert list(groups[0]) == list(rows * 40 + columns)


def test_boxes_are_matched_in_order_and_ridge_filtered():
    noisy, pilot = np.random.default_rng(0).normal(size=(2, 5, 24, 26)).astype("float32")
    boxes = stack_groups.Boxes((2, 4, 4), (1, 3, 3), 16, 1, False)
    views = [np.lib.stride_tricks.sliding_window_view(x, boxes.shape) for x in (noisy, pilot)]
    sums, weights = np.zeros((2, *noisy.shape))
    for z, y, x in itertools.product(range(4), [*range(0, 20, 3), 20], [*range(0, 22, 3), 22]):
        top, left = np.clip(y - 8, 0, 5), np.clip(x - 8, 0, 7)
        near = itertools.product(
            range(max(z - 1, 0), min(z + 2, 4)), range(top, top + 16), range(left, left + 16)
        )
        near = np.array(list(near))
        distance = np.sum((views[1][tuple(near.T)] - views[1][z, y, x]) ** 2, axis=(1, 2, 3))
        group = near[np.argsort(distance)[:16]]
        values, guides = (view[tuple(group.T)].reshape(16, -1) for view in views)
        guides = guides - guides.mean(axis=0)
        theta = np.eye(16) - 32 * np.linalg.inv(guides @ guides.T + 32 * np.eye(16))
        mixed = values.mean(axis=0) + theta @ (values - values.mean(axis=0))
        for (k, i, j), box, row in zip(group, mixed, theta, strict=True):
            place, trust = np.s_[k : k + 2, i : i + 4, j : j + 4], 1 / (row @ row + 1 / 16)
            sums[place] += trust * box.reshape(boxes.shape)
            weights[place] += trust
    close(stack_groups.ridge(noisy[None], pilot[None], boxes, 1)[0], sums / weights, 1e-4)
