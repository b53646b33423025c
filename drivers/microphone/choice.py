"""Which input to record from, and in what format."""

import re

from drivers.microphone.backend import AudioError, Backend, Input, OnBlock

# ALSA numbers its cards in the order that they appear, so this part of a name is not to be matched.
CARD = re.compile(r"\s*\(hw:(\d+),\d+\)")
USUAL_RATES_HZ = (48000, 44100)
LAST_RESORT_RATES_HZ = (32000, 16000, 8000)


def stable_name(name: str) -> str:
    return CARD.sub("", name).strip()


def card_of(device: Input) -> int | None:
    """The ALSA card's number, or None for a virtual device."""
    match = CARD.search(device.name)
    return int(match[1]) if match else None


def choose(inputs: list[Input], name: str) -> Input:
    """The best match for part of a name. With no name, any real sound card will do, USB first."""
    wanted = stable_name(name).casefold()
    if wanted:
        matches = [d for d in inputs if wanted in stable_name(d.name).casefold()]
    else:
        matches = [d for d in inputs if card_of(d) is not None]
    if not matches:
        raise AudioError(_not_found(inputs, name))

    def rank(device: Input) -> tuple[bool, bool, bool, str]:
        own = stable_name(device.name).casefold()
        return own != wanted, card_of(device) is None, "usb" not in own, own

    return min(matches, key=rank)


def _not_found(inputs: list[Input], name: str) -> str:
    names = ", ".join(sorted({f"'{stable_name(device.name)}'" for device in inputs}))
    missing = f"No microphone is named '{name}'." if name.strip() else "No microphone was found."
    others = f" Or name one of these in the settings: {names}." if names else ""
    return (
        f"{missing} Plug in the USB microphone. If it is in, check that this user is in the group "
        f"'audio' and that no other program is recording.{others}"
    )


def start(backend: Backend, device: Input, on_block: OnBlock) -> tuple[int, int]:
    """Start at the first rate and channel count that the device takes, and return them."""
    rates_hz = dict.fromkeys((*USUAL_RATES_HZ, device.default_rate_hz, *LAST_RESORT_RATES_HZ))
    name = stable_name(device.name)
    refusal = None
    for rate_hz in rates_hz:
        for channels in dict.fromkeys((1, min(2, device.channels), device.channels)):
            try:
                backend.start(device, rate_hz, channels, on_block)
            except AudioError as error:
                if error.busy:
                    raise AudioError(
                        f"Another program holds '{name}'. Stop it; on a desktop image it is "
                        "usually PipeWire, which the Lite image does not have."
                    ) from error
                refusal = refusal or error
            else:
                return rate_hz, channels
    raise AudioError(f"'{name}' takes no usual format ({refusal}). Try another microphone.")
