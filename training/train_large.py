"""Train the deeper stage of `best`, with --start at that for white noise. Run again to resume."""

from texfilt.threads import budget
from training.fitting import parse_arguments
from training.train_stage import train

if __name__ == "__main__":
    with budget(None):
        train(parse_arguments(__doc__, "large", steps=8_000), "large")
