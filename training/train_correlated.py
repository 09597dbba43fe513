"""Train the learned stage of `hybrid` for correlated noise. Run it again to resume."""

from texfilt.threads import budget
from training.fitting import parse_arguments
from training.train_stage import train

if __name__ == "__main__":
    with budget(None):
        train(parse_arguments(__doc__, "correlated", steps=16_000), whitened=True)
