"""Bounds the reports that belong to no thread, which sampling can't thin out."""

import math

MAX_PER_MINUTE = 60


class RateLimit:
    def __init__(self) -> None:
        self._minute_began_s = -math.inf
        self._count = 0

    def allows(self, now_s: float) -> bool:
        if now_s - self._minute_began_s >= 60:
            self._minute_began_s, self._count = now_s, 0
        self._count += 1
        return self._count <= MAX_PER_MINUTE
