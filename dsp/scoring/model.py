"""The fitted numbers of scoring: four small logistic models.

They were fitted on the nights of Apnea-ECG and IIT Gandhinagar by `tests/accuracy/nights_fit.py`,
which prints this table. The features are explained where they are measured.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsp.signals import Floats


@dataclass(frozen=True)
class Odds:
    """Log-odds as a weighted sum of named features. Above zero means yes."""

    bias: float
    weights: Mapping[str, float]

    def of(self, features: Mapping[str, Floats]) -> Floats:
        terms = [weight * features[name] for name, weight in self.weights.items()]
        return np.asarray(self.bias + np.sum(terms, axis=0))


@dataclass(frozen=True, kw_only=True)
class Model:
    event: Odds  # that a dip in effort is an event
    event_with_oxygen: Odds
    wake: Odds
    rem: Odds


FITTED = Model(
    event=Odds(
        bias=-6.16,
        weights={
            "contrast": 1.42,
            "dips_around": 5.32,
            "deep_around": 6.13,
            "unsteadiness": -0.84,
            "drift": -2.17,
        },
    ),
    event_with_oxygen=Odds(
        bias=-5.97,
        weights={
            "contrast": 0.95,
            "dips_around": 4.39,
            "unsteadiness": -2.76,
            "oxygen_fall": 0.32,
            "oxygen_swing": 2.17,
        },
    ),
    wake=Odds(
        bias=-1.93,
        weights={
            "evenness": 9.22,
            "rate": 2.06,
            "bursts": 4.33,
            "periodicity": -2.04,
            "cycle_swing": 0.37,
            "just_in_bed": 2.48,
        },
    ),
    rem=Odds(
        bias=-1.49, weights={"cycle_swing": 2.44, "rate": 4.7, "depth": -1.05, "before_rem": -3.41}
    ),
)
