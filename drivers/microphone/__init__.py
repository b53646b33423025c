"""The USB microphone."""

from drivers.microphone.source import Microphone

__all__ = ["Microphone"]
