"""The accelerometers on the I2C bus."""

from drivers.patches.finder import Patches, open_bus

__all__ = ["Patches", "open_bus"]
