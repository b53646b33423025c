"""Register-level models of the accelerometers.

They take nothing from the drivers. Each decodes its registers field by field, as the makers' maps
lay them out, so a wrong value in a driver gives a wrong rate, a wrong scale or no samples.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# From times, and the highest frequency that is wanted, to g.
Motion: TypeAlias = Callable[[NDArray[np.float64], float], NDArray[np.float64]]

RENDER_SAMPLES = 4096  # made ahead in one go, which is what makes the models fast
FILTER_HALF_LENGTH = 8


class ChipModel(ABC):
    """A sampler that fills a FIFO of bytes, behind a file of registers."""

    frame_bytes: int
    fifo_bytes: int

    def __init__(
        self, motion: Motion, identity: int, noise_ug: float, clock_error: float, seed: int
    ) -> None:
        self.identity = identity
        self.clock_error = clock_error
        self._motion = motion
        self._noise_g_per_root_hz = noise_ug * 1e-6
        self._random = np.random.default_rng(seed)
        self.now_s = 0.0
        self.power_up()

    def power_up(self) -> None:
        self.registers = bytearray(128)
        self.overflowed = False
        self._mode: tuple[float, float, float] | None = None
        self.empty_fifo()

    def empty_fifo(self) -> None:
        """The FIFO is bytes `_head` to `_tail` of an endless run that starts at `_origin_s`."""
        self._origin_s = self.now_s
        self._head = self._tail = self._rendered_from = 0
        self._rendered = b""

    @property
    def level(self) -> int:
        return self._tail - self._head

    def run_until(self, now_s: float) -> None:
        self.now_s = now_s
        if self._mode is not None:
            self._tail = int((now_s - self._origin_s) * self._mode[0]) * self.frame_bytes
            if self.level > self.fifo_bytes:
                self._head = self._tail - self.fifo_bytes
                self.overflowed = True

    def idle_until(self, now_s: float) -> None:
        """Let time pass with the sampler stopped."""
        self._origin_s += now_s - self.now_s
        self._rendered = b""
        self.now_s = now_s

    def write(self, register: int, value: int) -> None:
        self.store(register, value)
        if (mode := self.mode()) != self._mode:
            self._mode = mode
            if mode is not None:
                self.empty_fifo()

    def pop(self, length: int) -> bytes:
        """Up to that many bytes from the FIFO."""
        length = min(length, self.level)
        if self._mode is None or length <= 0:
            return b""
        start = self._head - self._rendered_from
        if start + length > len(self._rendered):
            first, start = divmod(self._head, self.frame_bytes)
            self._rendered_from = first * self.frame_bytes
            self._rendered = self.encode(first, self._sample(first, *self._mode))
        self._head += length
        return self._rendered[start : start + length]

    def _sample(
        self, first: int, rate_hz: float, band_hz: float, counts_per_g: float
    ) -> NDArray[np.int16]:
        edge = FILTER_HALF_LENGTH if band_hz < 0.45 * rate_hz else 0
        numbers = np.arange(first - edge, first + RENDER_SAMPLES + edge)
        xyz_g = self._motion(self._origin_s + (numbers + 1) / rate_hz, rate_hz / 2)
        noise = self._random.standard_normal(xyz_g.shape, np.float32)
        xyz_g = xyz_g + noise * (self._noise_g_per_root_hz * math.sqrt(rate_hz / 2))
        if edge:
            taps = np.sinc(np.arange(-edge, edge + 1) * 2 * band_hz / rate_hz)
            taps *= np.hamming(len(taps))
            xyz_g = np.stack([np.convolve(a, taps / taps.sum(), "valid") for a in xyz_g.T], axis=1)
        counts: NDArray[np.int16] = (
            np.rint(xyz_g * counts_per_g).clip(-32768, 32767).astype(np.int16)
        )
        return counts

    @abstractmethod
    def mode(self) -> tuple[float, float, float] | None:
        """True rate, band and counts per g, or None if no acceleration goes into the FIFO."""

    @abstractmethod
    def encode(self, first: int, counts: NDArray[np.int16]) -> bytes: ...

    @abstractmethod
    def store(self, register: int, value: int) -> None: ...

    @abstractmethod
    def read(self, register: int, length: int) -> bytes: ...


class StModel(ChipModel):
    """The LSM6DSOX and its kin, after ST's register headers."""

    frame_bytes = 7
    fifo_bytes = 512 * 7
    MG_PER_COUNT = (0.061, 0.488, 0.122, 0.244)  # by FS_XL

    def power_up(self) -> None:
        super().power_up()
        self.registers[0x0F] = self.identity
        self.registers[0x12] = 0b0000_0100  # IF_INC
        self.registers[0x18] = 0b1110_0000  # DEN_X, DEN_Y, DEN_Z
        # The factory's measure of the clock error. Half of it here, to leave work for the fit.
        self.registers[0x63] = round(self.clock_error / 2 / 0.0015) & 0xFF

    def mode(self) -> tuple[float, float, float] | None:
        odr, full_scale = self.registers[0x10] >> 4, self.registers[0x10] >> 2 & 0b11
        batch_rate, fifo_mode = self.registers[0x09] & 0b1111, self.registers[0x0A] & 0b111
        if not (odr and batch_rate and fifo_mode == 0b110):
            return None
        rate_hz = 20000 / 3 / 2 ** (10 - min(odr, batch_rate)) * (1 + self.clock_error)
        band_hz = rate_hz / (4 if self.registers[0x10] & 0b10 else 2)  # LPF2_XL_EN
        return rate_hz, band_hz, 1000 / self.MG_PER_COUNT[full_scale]

    def encode(self, first: int, counts: NDArray[np.int16]) -> bytes:
        words = np.empty((len(counts), 7), np.uint8)
        # TAG_SENSOR, TAG_CNT and even parity. With the gyroscope batched, its words come too.
        words[:, 0] = np.array([0x11, 0x12, 0x14, 0x17])[(first + np.arange(len(counts))) % 4]
        if self.registers[0x09] >> 4:
            words[::2, 0] = 0x09
        words[:, 1:] = counts.astype("<i2", order="C").view(np.uint8)
        return words.tobytes()

    def store(self, register: int, value: int) -> None:
        if register == 0x12 and value & 0b1:  # SW_RESET
            self.power_up()
        elif register not in (0x0F, 0x63):
            self.registers[register] = value
        if register == 0x0A and value & 0b111 == 0:  # bypass
            self.empty_fifo()

    def read(self, register: int, length: int) -> bytes:
        if not self.registers[0x12] & 0b100:  # without IF_INC, one register over and over
            return bytes([self.registers[register]]) * length
        if register == 0x78:
            data = self.pop(-(-length // 7) * 7)  # a word that was begun is gone
            return data[:length].ljust(length, b"\0")
        if register <= 0x3B < register + length:
            words = self.level // 7
            self.registers[0x3A] = words & 0xFF
            # FIFO_OVR_IA, FIFO_FULL_IA, FIFO_OVR_LATCHED, DIFF_FIFO[9:8]
            flags = (words == 512) << 6 | (words >= 511) << 5 | self.overflowed << 3
            self.registers[0x3B] = flags | words >> 8
            self.overflowed = False
        return bytes(self.registers[register : register + length])


class CoarseStModel(StModel):
    """The LSM6DSO32."""

    MG_PER_COUNT = (0.122, 0.976, 0.244, 0.488)


class Mpu6050Model(ChipModel):
    """After InvenSense's register map and the Linux driver's header."""

    frame_bytes = 6
    fifo_bytes = 1024
    POWER_AT_RESET = 0b0100_0000  # SLEEP
    RESET_S = 0.05  # writes are ignored for this long

    def power_up(self) -> None:
        super().power_up()
        self.registers[0x75] = self.identity
        self.registers[0x6B] = self.POWER_AT_RESET
        self._ready_s = -math.inf
        self._last_byte = b"\0"

    def rate_and_band_hz(self) -> tuple[float, float]:
        dlpf = self.registers[0x1A] & 0b111
        base_hz = 8000 if dlpf in (0, 7) else 1000
        return base_hz / (1 + self.registers[0x19]), (260, 184, 94, 44, 21, 10, 5, 260)[dlpf]

    def mode(self) -> tuple[float, float, float] | None:
        asleep = self.registers[0x6B] & 0b0110_0000 or self.registers[0x6C] & 0b0011_1000
        fifo_on = self.registers[0x6A] & 0b0100_0000 and self.registers[0x23] == 0b0000_1000
        if asleep or not fifo_on:
            return None
        rate_hz, band_hz = self.rate_and_band_hz()
        full_scale_g = 2 << (self.registers[0x1C] >> 3 & 0b11)
        return rate_hz * (1 + self.clock_error), band_hz, 32768 / full_scale_g

    def encode(self, first: int, counts: NDArray[np.int16]) -> bytes:
        return counts.astype(">i2").tobytes()

    def store(self, register: int, value: int) -> None:
        if self.now_s < self._ready_s:
            return
        if register == 0x6B and value & 0b1000_0000:  # DEVICE_RESET
            self.power_up()
            self._ready_s = self.now_s + self.RESET_S
        elif register == 0x6A:
            if value & 0b100 and not (value | self.registers[0x6A]) & 0b0100_0000:  # FIFO_RESET
                self.empty_fifo()
            self.registers[0x6A] = value & 0b1111_0000
        elif register not in (0x68, 0x75):
            self.registers[register] = value

    def write(self, register: int, value: int) -> None:
        stale = self.level if register == 0x23 and value and self.mode() is None else 0
        super().write(register, value)
        # Bytes that no reset cleared are still there, and shift all that comes after them.
        self._head += -stale % self.frame_bytes

    def read(self, register: int, length: int) -> bytes:
        if register == 0x74:
            data = self.pop(length)
            self._last_byte = data[-1:] or self._last_byte
            return data.ljust(length, self._last_byte)
        if register == 0x3A:
            enabled = self.registers[0x38] & 0b1_0000
            self.registers[0x3A], self.overflowed = enabled * self.overflowed, False
        self.registers[0x72:0x74] = max(self.level, 0).to_bytes(2, "big")
        return bytes(self.registers[register : register + length])


class Mpu6500Model(Mpu6050Model):
    fifo_bytes = 512
    POWER_AT_RESET = 0b0000_0001  # awake

    def rate_and_band_hz(self) -> tuple[float, float]:
        unfiltered = self.registers[0x1A] & 0b111 in (0, 7)
        rate_hz = 8000 if unfiltered else 1000 / (1 + self.registers[0x19])
        if self.registers[0x1D] & 0b1000:  # ACCEL_FCHOICE_B
            return 4000, 1046
        return rate_hz, (218, 218, 99, 45, 21, 10, 5, 420)[self.registers[0x1D] & 0b111]


# Model, identity, noise in µg/√Hz, and the address with the address pin low.
PARTS: dict[str, tuple[type[ChipModel], int, float, int]] = {
    "LSM6DSOX": (StModel, 0x6C, 70, 0x6A),
    "ISM330DHCX": (StModel, 0x6B, 60, 0x6A),
    "LSM6DSO32": (CoarseStModel, 0x6C, 120, 0x6A),
    "MPU-6050": (Mpu6050Model, 0x68, 400, 0x68),
    "MPU-6500": (Mpu6500Model, 0x70, 300, 0x68),
}
