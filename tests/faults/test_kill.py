import json
import subprocess
import sys
from pathlib import Path

from appliance.store import Store
from dsp.scoring import score

KILLS = 50


def test_sigkill_at_random_moments(tmp_path):
    """That no capture process is left behind is waited for, after each kill, by the program."""
    command = [sys.executable, "-m", "tests.faults.killing", tmp_path / "data", str(KILLS)]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    kills = [json.loads(line) for line in done.stdout.splitlines()]

    assert len(kills) == KILLS
    assert {(kill["integrity"], kill["children"], kill["nights"]) for kill in kills} == {
        ("ok", 2, 1)
    }
    assert sum(kill["lived_s"] > 20 for kill in kills) > 10
    assert max(kill["lost_s"] for kill in kills) <= 15
    with Store(tmp_path / "data") as store:
        [night] = store.nights.newest()
        assert night.duration_s > sum(kill["lived_s"] for kill in kills)
        assert score(store.signals.read(night.id)).events == ()
