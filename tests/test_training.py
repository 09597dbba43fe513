"""The scripts that make the weights."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, rms

from texfilt.learned import stage, weights

sys.path.append(str(ROOT))
from training import (
    camera,
    estimate_examples,
    simulator,
    split_examples,
    stage_examples,
    stage_pairs,
)
from training.scenes import Scenes


@pytest.fixture(scope="module")
def scenes():
    return Scenes([SAMPLES / "clean"])


@pytest.mark.parametrize("kind", simulator.KINDS)
def test_the_simulator_is_seeded_and_says_what_it_made(kind, scenes):
    first, again = (simulator.simulate(np.random.default_rng(1), scenes, 64, kind) for _ in "12")
    np.testing.assert_array_equal(first.values, again.values)
    assert np.isfinite(first.values).all()
    assert estimate_examples.facts_of(first)["noisy"] == (kind != "none")


def test_two_opposite_shots_cancel_most_of_their_noise():
    scene = np.full((64, 64, 3), 0.5, "float32")
    _, first, second, opposite = camera.photograph(np.random.default_rng(0), scene, 2, True)
    spreads = [np.std(each - each.mean((0, 1))) for each in (second + opposite, second + first)]
    assert spreads[0] < spreads[1] / 4


@pytest.mark.parametrize(
    ("name", "make_pair"),
    [("stage", stage_pairs.white_pair), ("correlated", stage_pairs.camera_pair)],
)
def test_the_stage_learns_from_pilots_that_are_better_than_their_input(name, make_pair, scenes):
    """Of several pictures, since some are made as `fast` sees them, with no ridge passes."""
    shipped, refined = stage.shipped(name), set()
    for rng in map(np.random.default_rng, range(4)):
        examples = stage_examples.make_examples(make_pair, rng, scenes, shipped)
        refined |= {each.conditions.refined for each in examples}
        noisy, pilot, *_, wanted = examples[0].planes.astype("float32")
        assert rms(wanted) < rms(noisy - pilot - wanted)
    assert refined == {False, True}


def test_the_stage_for_grain_mends_part_of_the_error_that_it_is_taught(scenes):
    grain, shares_left = stage.shipped("grain"), []
    for rng in map(np.random.default_rng, range(8)):
        example = stage_examples.make_examples(stage_pairs.grain_pair, rng, scenes, grain)[0]
        *inputs, wanted = example.planes.astype("float32")
        left = wanted - grain.correction(inputs[:4], example.conditions)
        shares_left.append(rms(left) / rms(wanted))
    assert np.mean(shares_left) < 1


def test_the_second_stage_mends_part_of_the_error_that_it_is_taught(scenes):
    """On average: a picture gains about 1%, and one in four loses."""
    second, shares_left = stage.shipped("second", stage.DEEP), []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        example = stage_examples.make_second_examples(rng, scenes, second)[0]
        *inputs, lead, wanted = example.planes.astype("float32")
        left = wanted - second.correction(inputs, example.conditions, lead)
        shares_left.append(rms(left) / rms(wanted))
    assert np.mean(shares_left) < 1


def test_the_split_learns_from_seeded_pictures(scenes):
    first, again = (split_examples.make_example(np.random.default_rng(2), scenes) for _ in "12")
    np.testing.assert_array_equal(first, again)
    assert np.ptp(first[0]) > 0


def test_training_resumes_and_writes_weights_that_the_package_reads(monkeypatch):
    pytest.importorskip("torch", reason="the extra train is not installed")
    script = importlib.import_module("training.train_split")
    monkeypatch.setattr(script, "_FIRST_POOL", 4)
    made = []
    for steps in ("2", "2", "3"):
        arguments = [str(SAMPLES / "clean"), "--steps", steps, "--output", "split.npz"]
        monkeypatch.setattr(sys, "argv", ["train", *arguments])
        script.main()
        made.append(dict(np.load("split.npz")))
    assert made[0].keys() == weights.load("split").keys()
    assert np.array_equal(made[0]["head"], made[1]["head"])
    assert not np.array_equal(made[1]["head"], made[2]["head"])
    assert "split.npz" in Path(weights.CHECKSUMS).read_text()
