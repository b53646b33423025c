"""What a capture process writes to its pipe: pickles, each behind its length."""

import pickle
import struct
from dataclasses import dataclass
from typing import TypeAlias

from drivers.source import Message

LENGTH = struct.Struct("<I")
# What the parent may write back, a byte at a time.
HURRY, RELAX = b"h", b"r"


@dataclass(frozen=True)
class Crash:
    """A child's last words."""

    traceback: str


# An empty list shows that the child is alive.
Frame: TypeAlias = list[Message] | Crash


def encode(frame: Frame) -> bytes:
    body = pickle.dumps(frame, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(body)) + body


def decode(buffer: bytearray) -> list[Frame]:
    """Take the whole frames off the front of `buffer`."""
    frames = []
    start = 0
    while len(buffer) >= start + LENGTH.size:
        end = start + LENGTH.size + LENGTH.unpack_from(buffer, start)[0]
        if len(buffer) < end:
            break
        frames.append(pickle.loads(buffer[start + LENGTH.size : end]))
        start = end
    del buffer[:start]
    return frames
