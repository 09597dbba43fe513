import doctest
import inspect
import multiprocessing
import runpy
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from helpers import ROOT, photograph, psnr, with_noise
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import texfilt
from texfilt.methods import METHODS
from texfilt.threads import available_cpus, budget, in_runs, parallel

CLEAN = photograph()[40:140, 40:140]
NOISY = with_noise(CLEAN, 20)


def test_the_public_names():
    methods = [name.replace("-", "_") for name in METHODS]
    assert len(methods) == 15
    assert set(texfilt.__all__) == {
        "Decomposition",
        "__version__",
        "denoise",
        "separate",
        "estimate_noise",
        "estimate_sigma",
        "Noise",
        *methods,
    }
    for name in methods:
        assert list(inspect.signature(getattr(texfilt, name)).parameters)[:2] == ["image", "sigma"]
    assert "iterations" in texfilt.perona_malik.__doc__


@pytest.mark.parametrize("name", sorted(set(texfilt.__all__) - {"__version__", "Decomposition"}))
def test_a_docstring_has_its_sections_and_its_example_runs(name):
    text = inspect.getdoc(getattr(texfilt, name))
    if name != "Noise":
        for title in ("Parameters", "Returns", "References", "Examples"):
            assert (
                f"{title}\n{'-' * len(title)}\n" in text
                and f"{title}\n{'-' * len(title)}\n\n" not in text
            )
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    )
    assert result.attempted and not result.failed


def test_the_signatures_for_editors_are_current():
    script = runpy.run_path(ROOT / "docs/make_tables.py")
    assert script["STUB"].read_text("utf-8") == script["stub"](), "run python docs/make_tables.py"


def test_importing_and_using_it_change_nothing_global():
    code = """if True:
        import warnings, numpy, numba, scipy.fft, scipy.ndimage, scipy.special, imagecodecs
        from PIL import Image
        state = lambda: (Image.MAX_IMAGE_PIXELS, list(warnings.filters), numpy.geterr())
        before = state()
        import texfilt, texfilt.files.formats.jpeg, texfilt.files.formats.webp
        import texfilt.pipeline.restore
        assert texfilt.pipeline.restore._prepare_allocator.cache_info().currsize == 0
        texfilt.tv(numpy.eye(9), 1)
        assert state() == before
    """
    subprocess.run([sys.executable, "-c", code], check=True)


@given(
    image=arrays.arrays(
        st.sampled_from(
            ["bool", "uint8", "int8", ">u2", "int32", "uint64", "float16", "float32", "float64"]
        ),
        arrays.array_shapes(min_dims=2, max_dims=2, max_side=24),
    ),
    sigma=st.sampled_from([None, 0, 3]),
    preset=st.sampled_from(["fast", "balanced", "tv"]),
)
def test_any_real_array_comes_back_as_floats_with_its_holes_in_place(image, sigma, preset):
    before = image.copy()
    image.flags.writeable = False
    result = texfilt.denoise(image, sigma, preset)
    assert result.dtype.kind == "f" and result.shape == image.shape and result.flags.writeable
    assert not np.shares_memory(result, image)
    np.testing.assert_array_equal(image, before)
    np.testing.assert_array_equal(np.isfinite(result), np.isfinite(image))


def test_a_noise_model_serves_other_images():
    model = texfilt.estimate_noise(NOISY)
    np.testing.assert_array_equal(texfilt.tv(NOISY, noise=model), texfilt.tv(NOISY))
    colour = with_noise(photograph("cat")[:40, :50], 20)
    told = texfilt.tv(colour, model.sigma, channel_axis=-1)
    np.testing.assert_allclose(texfilt.tv(colour, channel_axis=-1, noise=model), told, atol=1e-3)
    with pytest.raises(ValueError, match="not both"):
        texfilt.denoise(NOISY, 20, noise=model)
    with pytest.raises(ValueError, match="3 channels"):
        texfilt.denoise(NOISY, noise=texfilt.estimate_noise(colour, -1))


def test_channels_on_any_axis_and_pages_by_themselves():
    colour = with_noise(photograph("cat")[:40, :50], 20)
    first = texfilt.tv(np.moveaxis(colour, 2, 0), 20, channel_axis=0)
    np.testing.assert_array_equal(np.moveaxis(first, 0, 2), texfilt.tv(colour, 20, channel_axis=-1))
    np.testing.assert_array_equal(texfilt.tv([NOISY, NOISY.T], 20)[1], texfilt.tv(NOISY.T, 20))


def test_a_large_offset_and_a_hot_pixel_cost_little():
    plain = psnr(CLEAN, texfilt.denoise(NOISY))
    assert psnr(CLEAN, texfilt.denoise(NOISY + 1e12) - 1e12) == pytest.approx(plain, abs=0.02)
    hot = NOISY.copy()
    hot[0, 0] = 1e12
    result = texfilt.denoise(hot)
    assert result[0, 0] == 1e12
    assert (
        psnr(CLEAN[50:, 50:], result[50:, 50:])
        > psnr(CLEAN[50:, 50:], texfilt.denoise(NOISY)[50:, 50:]) - 0.3
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: texfilt.denoise(np.zeros(5)), "rows and columns"),
        (lambda: texfilt.denoise(np.zeros((0, 5))), "rows and columns"),
        (lambda: texfilt.denoise(np.zeros((9, 9, 3))), "channel_axis"),
        (lambda: texfilt.denoise(NOISY * 1j), "real numbers"),
        (lambda: texfilt.denoise(NOISY, -1), "sigma"),
        (lambda: texfilt.denoise(NOISY, np.nan), "sigma"),
        (lambda: texfilt.denoise(NOISY.astype("float32"), 1e-60), "out of scale"),
        (lambda: texfilt.denoise(NOISY, threads=0), "threads"),
        (lambda: texfilt.denoise(NOISY, preset="bset"), "'best'"),
        (lambda: texfilt.wavelets(NOISY, wavelet="sim4"), "'sym4'"),
        (lambda: texfilt.perona_malik(NOISY, time_step=0.3, fidelity=0), "limit .* is 0.25"),
        (lambda: texfilt.adaptive_tv(NOISY, sigma_map=np.ones((3, 3))), "sigma_map"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_misspelt_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="iteration"):
        texfilt.tv(NOISY, iteration=3)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_it_works_after_a_fork():
    expected = texfilt.denoise(NOISY, 20, "fast", None, 2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        result = pool.apply_async(texfilt.denoise, (NOISY, 20, "fast", None, 2)).get(120)
    np.testing.assert_array_equal(result, expected)


def test_parallel_keeps_order_when_nested_and_passes_errors_on():
    with budget(8):
        nested = list(parallel(lambda i: list(parallel(lambda j: i * j, range(30))), range(3)))
        assert nested == [[i * j for j in range(30)] for i in range(3)]
        with pytest.raises(ZeroDivisionError):
            list(parallel(lambda i: 1 / (i - 17), range(40)))


def test_the_last_item_borrows_the_thread_that_has_no_more_work():
    both = threading.Barrier(2)

    def work(index):
        if index == 1:
            return None
        for _ in range(1000):  # until the other item is done
            runs = []
            in_runs(lambda first, stop, runs=runs: runs.append(first), 100)
            if len(runs) > 1:
                break
            time.sleep(0.01)
        return list(parallel(lambda _: both.wait(10), range(2)))

    with budget(2):
        assert sorted(next(parallel(work, range(2)))) == [0, 1]


@pytest.mark.parametrize(("count", "multiple"), [(1, 1), (7, 4), (100, 1), (1001, 8)])
def test_runs_cover_a_range_once_and_pass_errors_on(count, multiple):
    runs = []
    with budget(3):
        in_runs(lambda first, stop: runs.append(range(first, stop)), count, multiple)
        with pytest.raises(ZeroDivisionError):
            in_runs(lambda first, stop: 1 / (count - stop), count, multiple)
    assert sorted(index for run in runs for index in run) == list(range(count))
    assert all(run.start % multiple == 0 for run in runs)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "200000 100000"}, 2),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "150000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_cpus(files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert available_cpus(tmp_path) == expected
