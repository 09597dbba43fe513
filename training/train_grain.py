"""Train the learned stage of `hybrid` for grain. Run it again to resume."""

import functools

from texfilt.learned.stage import SHALLOW, USUAL
from texfilt.threads import budget
from training.fitting import parse_arguments
from training.stage_examples import make_examples
from training.stage_pairs import grain_pair
from training.train_stage import Course, train

if __name__ == "__main__":
    course = Course(functools.partial(make_examples, grain_pair), (SHALLOW, USUAL))
    with budget(None):
        train(parse_arguments(__doc__, "grain", steps=7000), course)
