"""A network of one hidden layer that sorts sounds into snores, plain breaths and anything else."""

from dataclasses import dataclass

import numpy as np

from dsp.signals import Floats
from dsp.sound.snoring import weights

KINDS = ("snore", "breath", "other")


@dataclass(frozen=True)
class Classifier:
    """Each layer has a row for each input, and its offsets in a last row."""

    hidden: Floats
    output: Floats

    def log_odds(self, features: Floats) -> Floats:
        """One row a sound, one column for each of KINDS. Only differences in a row matter."""
        units = np.tanh(features @ self.hidden[:-1] + self.hidden[-1])
        return np.asarray(units @ self.output[:-1] + self.output[-1])


def _table(text: str) -> Floats:
    return np.array([line.split() for line in text.strip().splitlines()], float)


FITTED = Classifier(_table(weights.HIDDEN).T, _table(weights.OUTPUT))
