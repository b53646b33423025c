"""A WAV through the real sounddevice, PortAudio and ALSA, played by a private PulseAudio."""

import ctypes.util
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile

from appliance.capture import CaptureProcess
from drivers.clock import SystemClock
from drivers.microphone import Microphone
from tests.appliance.capture.sources import alive, poll_until
from tests.drivers.bench import chunks, gaps, health

pytestmark = pytest.mark.skipif(
    not (
        shutil.which("pulseaudio")
        and shutil.which("paplay")
        and ctypes.util.find_library("portaudio")
        and any(Path("/usr").glob("lib*/**/alsa-lib/libasound_module_pcm_pulse.so"))
    ),
    reason="needs libportaudio2, libasound2-plugins, pulseaudio and pulseaudio-utils",
)


@pytest.fixture
def server(monkeypatch):
    with tempfile.TemporaryDirectory(prefix="nb") as name:  # short, for the socket's sake
        home = Path(name)
        (home / ".asoundrc").write_text('pcm.bedside { type pulse  device "room.monitor" }\n')
        for key in ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"):
            monkeypatch.setenv(key, name)
        monkeypatch.setenv("PULSE_SERVER", f"unix:{home}/socket")
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", "disabled:")
        command = [
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1"),
            *("--use-pid-file=no", "--disable-shm=yes"),
            *("-L", "module-null-sink sink_name=room rate=48000 channels=1 norewinds=1"),
            *("-L", f"module-native-protocol-unix socket={home}/socket auth-anonymous=1"),
        ]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                while not (home / "socket").exists():
                    assert process.poll() is None, "PulseAudio did not start"
                    time.sleep(0.02)
                yield process
            finally:
                process.kill()


@pytest.fixture
def microphone(server):
    source = partial(Microphone, "bedside", 8000)
    with closing(CaptureProcess(source, SystemClock(), "microphone")) as process:
        yield process


def test_a_wav_arrives_at_its_pitch_level_and_time(microphone, tmp_path):
    wav = tmp_path / "tone.wav"
    soundfile.write(wav, 0.25 * np.sin(2 * np.pi * 440 * np.arange(96000) / 48000), 48000, "PCM_16")
    [state] = health(poll_until(microphone, chunks), "sound")
    assert (state.working, state.detail) == (True, "bedside at 48000 Hz")

    began_s = time.monotonic()
    with subprocess.Popen(["paplay", "-d", "room", wav]) as player:
        messages = poll_until(microphone, lambda _: player.poll() is not None)
    ended_s = time.monotonic()
    loud = [chunk for chunk in chunks(messages) if abs(chunk.samples).max() > 0.1]
    assert began_s - 0.3 < loud[0].first / 8000 < ended_s - 1
    samples = np.concatenate([chunk.samples for chunk in loud[1:-1]])
    peak_hz = np.argmax(abs(np.fft.rfft(samples, 80_000))) / 10
    assert peak_hz == pytest.approx(440, abs=4)
    assert np.median([chunk.samples.std() for chunk in loud]) == pytest.approx(0.177, abs=0.002)


def test_a_stall_inside_portaudio_ends_in_a_new_process_and_a_gap(server, microphone):
    messages, first = poll_until(microphone, chunks), microphone.pid
    server.send_signal(signal.SIGSTOP)
    messages += poll_until(microphone, lambda _: microphone.pid != first, timeout_s=10)
    assert "it has stopped" in health(messages, "sound")[-1].detail
    server.send_signal(signal.SIGCONT)
    messages += poll_until(microphone, chunks, timeout_s=10)
    assert health(messages, "sound")[-1].working
    assert max(end_s - start_s for start_s, end_s in gaps(messages, "sound")) > 2.5
    assert not alive(first)


def test_a_device_that_appears_later_is_found_by_the_same_process(server):
    socket = Path.home() / "socket"
    hidden = socket.rename(Path.home() / "hidden")
    source = partial(Microphone, "bedside", 8000)
    with closing(CaptureProcess(source, SystemClock(), "microphone")) as microphone:
        [state], first = poll_until(microphone, len), microphone.pid
        assert "No microphone is named 'bedside'" in state.detail
        hidden.rename(socket)
        poll_until(microphone, chunks, timeout_s=10)
        assert microphone.pid == first
