"""The accelerometers on the I2C bus."""

from drivers.patches.finder import Patches

__all__ = ["Patches"]
