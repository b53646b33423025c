"""/usr/local/bin/nightbreath, in front of a program that only reports how it was run."""

import os
import shutil

import pytest

from tests.install.scratch import PROJECT, TOOLS, ScratchPi, needs

pytestmark = needs(*TOOLS.split())

LAUNCHER = PROJECT / "systemd/nightbreath"
SERVICE_UID, OWNER_UID = 65534, 4321

PROGRAM = """#!/usr/bin/env bash
printf '%s\\n' "${NIGHTBREATH_DATA_DIR:-none}" "$PWD" "$@"
if [ "$1" = backup ]; then touch "$2" "$NIGHTBREATH_DATA_DIR/touched"; fi
exit 7
"""


@pytest.fixture
def pi(tmp_path):
    pi = ScratchPi(tmp_path)
    pi.run("useradd")
    pi.data.mkdir(parents=True)
    program = pi.current / "bin/nightbreath"
    program.parent.mkdir(parents=True)
    program.write_text(PROGRAM)
    program.chmod(0o755)
    return pi


def test_the_doctor_runs_with_no_more_rights_than_the_service(pi):
    result = pi.run(LAUNCHER, "doctor", "two words; $(date)")
    assert result.returncode == 7
    assert result.stdout.splitlines() == [*[str(pi.data)] * 2, "doctor", "two words; $(date)"]
    [become] = [call for call in pi.calls() if call.startswith("setpriv")]
    assert become.startswith(f"setpriv --reuid 65534 --regid 65534 --init-groups {pi.current}")


@pytest.mark.parametrize(
    ("words", "has_files"),
    [("doctor --report r.txt", True), ("doctor --report -", False), ("export", True)],
)
def test_file_names_are_taken_from_the_callers_folder(pi, words, has_files):
    folder = pi.run(LAUNCHER, *words.split()).stdout.splitlines()[1]
    assert folder == str(pi.folder if has_files else pi.data)


@pytest.mark.parametrize("words", ["", "--version", "demo", "analyze a.csv", "export --help"])
def test_what_leaves_the_service_alone_needs_no_sudo(pi, words):
    pi.hook("id", "echo 1000; exit")
    lines = pi.run(LAUNCHER, *words.split()).stdout.splitlines()
    assert lines == ["none", str(pi.folder), *words.split()]


@pytest.mark.parametrize("words", ["password", "nights", "analyze a.csv --save"])
def test_without_sudo_no_second_database_is_made_by_mistake(pi, words):
    pi.hook("id", "echo 1000; exit")
    result = pi.run(LAUNCHER, *words.split())
    assert (result.returncode, result.stdout) == (1, "")
    assert f"sudo nightbreath {words}" in result.stderr


@needs("setpriv", "chown")
@pytest.mark.skipif(os.geteuid() != 0, reason="changing user takes root")
@pytest.mark.parametrize("target", ["my copy.db", "inner/copy.db"])
def test_a_backup_into_a_private_home_belongs_to_its_owner(pi, target):
    for tool in ("setpriv", "chown"):
        (pi.bin / tool).unlink()
        (pi.bin / tool).symlink_to(shutil.which(tool))
    home = pi.folder / "home"
    for folder in (home, home / "inner"):
        folder.mkdir(mode=0o700)
        os.chown(folder, OWNER_UID, OWNER_UID)
    pi.env |= {"SUDO_UID": str(OWNER_UID), "SUDO_GID": str(OWNER_UID)}

    result = pi.run(LAUNCHER, "backup", target, "--data-dir", pi.data, cwd=home)

    assert (result.returncode, result.stderr) == (7, "")
    assert (home / target).stat().st_uid == OWNER_UID
    assert (pi.data / "touched").stat().st_uid == SERVICE_UID
