"""A Raspberry Pi's I2C bus, under the real smbus2: only the ioctl is replaced."""

import ctypes
import errno
import fcntl
import os
import random
from dataclasses import dataclass
from typing import Any

from smbus2 import SMBus, smbus2

from drivers.simulated.chips import ChipModel
from drivers.simulated.clocks import SteppedClock
from drivers.simulated.faults import Script

# From linux/i2c-dev.h and linux/i2c.h.
I2C_SLAVE = 0x0703
I2C_RDWR = 0x0707
I2C_SMBUS = 0x0720
I2C_SMBUS_BYTE_DATA = 2
I2C_M_RD = 0x0001
MAX_MESSAGE_BYTES = 8192
EREMOTEIO = 121

CLOCKS_PER_BYTE = 9
CLOCKS_PER_TRANSFER = 30


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


@dataclass
class Lead:
    chip: ChipModel
    script: Script


class Wires:
    """The chips on a bus, by address. Transfers take their time on `clock`."""

    def __init__(self, leads: dict[int, Lead], clock: SteppedClock, bus_hz: float) -> None:
        self.leads = leads
        self._clock = clock
        self._bus_hz = bus_hz
        self._random = random.Random(0)
        self._selected = 0

    def open(self) -> SMBus:
        return _WiredBus(self)

    def ioctl(self, request: int, argument: Any) -> None:
        if request == I2C_SLAVE:
            self._selected = argument
        elif request == I2C_SMBUS and argument.size == I2C_SMBUS_BYTE_DATA:
            data = argument.data.contents
            if argument.read_write:
                data.byte = self.transfer(self._selected, bytes([argument.command]), 1)[0]
            else:
                self.transfer(self._selected, bytes([argument.command, data.byte]), 0)
        elif request == I2C_RDWR:
            self._combined(argument.msgs[: argument.nmsgs])
        else:
            raise _error(errno.ENOTTY)

    def _combined(self, messages: list[Any]) -> None:
        if any(message.len > MAX_MESSAGE_BYTES for message in messages):
            raise _error(errno.EINVAL)
        if any(message.flags & I2C_M_RD for message in messages[:-1]):
            raise _error(errno.EOPNOTSUPP)  # the BCM2835 takes one read, and it must come last
        reply = messages.pop() if messages[-1].flags & I2C_M_RD else None
        for message in messages:
            length = reply.len if reply is not None and message is messages[-1] else 0
            data = self.transfer(message.addr, bytes(message), length)
            if reply is not None:
                ctypes.memmove(reply.buf, data, len(data))

    def transfer(self, address: int, written: bytes, length: int) -> bytes:
        """Write a register's number and any values, then read `length` bytes."""
        self._clock.sleep(CLOCKS_PER_TRANSFER / self._bus_hz)
        now_s = self._clock.now_s
        lead = self.leads.get(address)
        if lead is None or lead.script.holds("unplug", now_s):
            raise _error(EREMOTEIO)
        chip, script = lead.chip, lead.script
        if script.began("unplug", chip.now_s, now_s) or script.began("reset", chip.now_s, now_s):
            chip.power_up()
        if script.holds("stall", now_s):
            chip.idle_until(now_s)
        else:
            chip.run_until(now_s)

        if script.holds("bus_errors", now_s) and self._random.random() < 0.5:
            if not length or self._random.random() < 0.5:
                raise _error(EREMOTEIO)
            chip.read(written[0], self._random.randint(1, length))
            raise _error(errno.EIO)
        for offset, value in enumerate(written[1:]):
            chip.write(written[0] + offset, value)
        self._clock.sleep(CLOCKS_PER_BYTE * (len(written) - 1 + length) / self._bus_hz)
        return chip.read(written[0], length) if length else b""


_wires_by_descriptor: dict[int, Wires] = {}


def _ioctl(descriptor: int, request: int, argument: Any) -> Any:
    if wires := _wires_by_descriptor.get(descriptor):
        return wires.ioctl(request, argument)
    return fcntl.ioctl(descriptor, request, argument)


class _WiredBus(SMBus):
    def __init__(self, wires: Wires) -> None:
        super().__init__()
        vars(smbus2)["ioctl"] = _ioctl  # real buses in this process still reach the kernel
        self.fd = os.open(os.devnull, os.O_RDWR)
        _wires_by_descriptor[self.fd] = wires

    def close(self) -> None:
        if self.fd is not None:
            del _wires_by_descriptor[self.fd]
        super().close()
