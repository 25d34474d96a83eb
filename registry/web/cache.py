"""The cache that each server process keeps between requests."""

import math
import threading
import time
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from registry.settings import MIB, Setting

CACHE_BYTES = Setting(
    "QISREG_CACHE_BYTES", 64 * MIB, "Answers, content and diagrams that a server process remembers"
)
_ENTRY_BYTES = 500


class LruCache:
    """Evicts the least recently used entries, to stay within CACHE_BYTES."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int, float]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            entry = self._entries.get(key)
            if entry is None or entry[2] < time.monotonic():
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: object, seconds: float = math.inf, size: int = 0) -> None:
        """Caches a value for some `seconds`. With no `size`, that is estimated from its `repr`."""
        # One character beyond Latin-1 makes every character of a string take two bytes.
        size = (size or 2 * len(repr((key, value)))) + _ENTRY_BYTES
        room = CACHE_BYTES.value
        with self._lock:
            self._bytes += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = value, size, time.monotonic() + seconds
            while self._bytes > room:
                self._bytes -= self._entries.popitem(last=False)[1][1]
