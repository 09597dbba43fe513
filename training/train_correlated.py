"""Train the learned stage of `hybrid` for a camera's noise. Run it again to resume."""

import functools

from texfilt.learned.stage import SHALLOW, USUAL
from texfilt.threads import budget
from training.fitting import parse_arguments
from training.stage_examples import make_examples
from training.stage_pairs import camera_pair
from training.train_stage import Course, train

if __name__ == "__main__":
    course = Course(functools.partial(make_examples, camera_pair), (SHALLOW, SHALLOW, USUAL))
    with budget(None):
        train(parse_arguments(__doc__, "correlated", steps=16_000), course)
