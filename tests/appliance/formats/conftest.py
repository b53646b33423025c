import pytest

from tests.appliance.formats.files import Spy


@pytest.fixture
def patch(monkeypatch):
    spy = Spy()
    monkeypatch.setattr("appliance.formats.reading.motion.reader.PatchFrontEnd", spy)
    monkeypatch.setattr("appliance.formats.reading.edf.reader.PatchFrontEnd", spy)
    return spy


@pytest.fixture
def belts(monkeypatch):
    spy = Spy()
    monkeypatch.setattr("appliance.formats.reading.edf.reader.BeltFrontEnd", spy)
    return spy


@pytest.fixture
def microphone(monkeypatch):
    spy = Spy()
    monkeypatch.setattr("appliance.formats.reading.sound.reader.SoundFrontEnd", spy)
    return spy
