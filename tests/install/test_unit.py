"""The unit and the scripts, through systemd's and ShellCheck's own checks."""

import subprocess

import pytest

from tests.install.scratch import PROJECT, needs

UNIT = PROJECT / "systemd/nightbreath.service"
PROGRAM = "/opt/nightbreath/current/bin/nightbreath"


def run(*command):
    return subprocess.run(command, capture_output=True, text=True)


def verify(folder, text):
    """systemd insists that the program exists, so the copy names one that does."""
    assert PROGRAM in text
    copy = folder / UNIT.name
    copy.write_text(text.replace(PROGRAM, "/bin/true"))
    return run("systemd-analyze", "verify", "--recursive-errors=no", copy)


@needs("shellcheck")
@pytest.mark.parametrize("script", ["install.sh", "systemd/nightbreath"])
def test_shellcheck_passes(script):
    result = run("shellcheck", PROJECT / script)
    assert result.returncode == 0, result.stdout


@needs("systemd-analyze")
def test_systemd_accepts_the_unit_and_would_notice_a_misspelling(tmp_path):
    result = verify(tmp_path, UNIT.read_text())
    assert result.returncode == 0, result.stderr
    assert verify(tmp_path, UNIT.read_text().replace("WatchdogSec", "WatchdogSecs")).returncode


@needs("systemd-analyze")
def test_exposure_is_at_most_4():
    result = run("systemd-analyze", "security", "--offline=true", "--threshold=40", UNIT)
    assert result.returncode == 0, result.stdout


def test_no_hardening_hides_the_devices():
    keys = {line.partition("=")[0] for line in UNIT.read_text().splitlines()}
    assert "ProtectSystem" in keys
    assert not keys & {
        "DeviceAllow",
        "DevicePolicy",
        "MemoryDenyWriteExecute",
        "PrivateDevices",
        "PrivateUsers",
        "ProcSubset",
        "ProtectClock",
    }
