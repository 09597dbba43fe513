"""Train the learned stage of the second view of `best`. Run it again to resume."""

from texfilt.learned.stage import DEEP
from texfilt.threads import budget
from training.fitting import parse_arguments
from training.stage_examples import make_second_examples
from training.train_stage import Course, train

if __name__ == "__main__":
    course = Course(make_second_examples, (DEEP,), ("hints", "lead"), steps_a_picture=3)
    with budget(None):
        train(parse_arguments(__doc__, "second", steps=27_000), course)
