"""What a barrier may say about time. None of it changes an ideal outcome."""

from dataclasses import dataclass
from typing import Literal

# `dt` is one sample of a device's waveforms, and has no length in seconds.
NANOSECONDS = {"ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}
UNITS = ("dt", *NANOSECONDS)
TimingKind = Literal["delay", "box", "end"]


@dataclass(frozen=True, slots=True)
class TimeSpan:
    """So many of one of UNITS, or of a stretch: a time with a name, which a compiler chooses."""

    amount: float
    unit: str
    is_stretch: bool = False


@dataclass(frozen=True, slots=True)
class Timing:
    """A delay, the start of a box, or the end of the last box open. `duration` is a sum."""

    kind: TimingKind
    duration: tuple[TimeSpan, ...] = ()
