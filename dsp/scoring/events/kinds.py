"""Apnea or hypopnea, and obstructive, central or mixed."""

import numpy as np

from dsp.night import EventKind, EventType, Evidence
from dsp.scoring.effort import BASELINE_QUANTILE, BASELINE_S, Effort
from dsp.scoring.events.signs import LEAST_SIGN_S, Signs
from dsp.scoring.series import Ints, mean_in, moving_quantile, ratio, sum_in
from dsp.signals import Floats, Mask

# An apnea leaves a tenth of the airflow. The chest moves more than the air does, and the edges of
# a dip are blurred by a breath, so with no other sign effort under this share stands in for it.
APNEA_SHARE = 0.3
# No effort at all: what is left is the heartbeat and the sensor's noise.
STILL_SHARE = 0.1
# The breaths on either side reach this far into a span.
EDGE_S = 2
# Stillness for this share of an apnea makes it central.
CENTRAL_SHARE = 0.8
# A mixed apnea begins with stillness for longer than the rest between two breaths.
MIXED_FROM_S = 4
# Chest and abdomen are within this of each other in free breathing.
LAG_DEG = 30


def kinds_and_types(
    spans: Ints, evidence: dict[Evidence, Mask], effort: Effort, signs: Signs
) -> list[tuple[EventKind, EventType | None]]:
    starts, ends = spans[:, 0] + EDGE_S, spans[:, 1] - EDGE_S
    shares = np.array([_share_of_usual(depth) for depth in effort.depths])
    # The sensor that moves most speaks for the sleeper: one alone may be badly placed.
    most = np.fmax.reduce(shares, axis=0)
    still = np.where(np.isfinite(most), most < STILL_SHARE, np.nan)
    two = mean_in(np.isfinite(shares).sum(axis=0) == 2, starts, ends) > 0.5
    stopped = (
        evidence["sound_gap"] | evidence["paradox"] | (mean_in(most, starts, ends) < APNEA_SHARE)
    )
    apnea = stopped & ~signs.heard(spans)

    central = mean_in(still, starts, ends) >= CENTRAL_SHARE
    begins_still = sum_in(still, starts, starts + MIXED_FROM_S + 1) >= MIXED_FROM_S
    pushing = sum_in(most >= STILL_SHARE, starts, ends) >= LEAST_SIGN_S
    # Effort that moves no air, or moves it against resistance.
    lagging = mean_in(signs.phase_deg, starts, ends) > LAG_DEG
    blocked = evidence["paradox"] | lagging | signs.snored(spans)
    blocked |= apnea & pushing & (evidence["sound_gap"] | two)
    # One sensor can lie still on a chest that strains, unless no snore suggests an obstruction.
    sure_of_stillness = two | (evidence["sound_gap"] & ~evidence["louder_snore"])
    choices: list[tuple[EventType, Mask]] = [
        ("central", apnea & central & sure_of_stillness & ~evidence["paradox"]),
        ("mixed", apnea & begins_still & pushing & blocked),
        ("obstructive", blocked),
    ]
    return [
        ("apnea" if apnea[i] else "hypopnea", next((t for t, fits in choices if fits[i]), None))
        for i in range(len(spans))
    ]


def _share_of_usual(depth: Floats) -> Floats:
    return ratio(depth, moving_quantile(depth, BASELINE_S, BASELINE_QUANTILE))
