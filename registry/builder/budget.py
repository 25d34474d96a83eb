"""A bound on the work that a short text can ask for through loops, calls and powers."""

from registry.errors import OverLimit
from registry.settings import Setting

UNROLLED = Setting(
    "QISREG_MAX_UNROLLED_OPERATIONS",
    1_000_000,
    "Operations that loops, broadcasts, powers and controls add to a circuit as it is read",
)
# So many wires of a barrier or a condition cost about as much as one operation.
WIRES_PER_OPERATION = 8


class Budget:
    """The work still allowed: a limit, plus an `allowance` that grows with the input's size."""

    def __init__(
        self,
        allowance: int = 0,
        limit: Setting = UNROLLED,
        message: str = "this unrolls to too many operations",
    ) -> None:
        self._left = limit.value + allowance
        self._limit, self._message = limit, message

    def allow(self, work: int) -> None:
        """Adds to the allowance, for an input that turns out to be larger."""
        self._left += work

    def spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise OverLimit(self._limit.exceeded(self._message))
