"""A run's time, and the switch that ends it."""

import threading
import time
from dataclasses import dataclass, field


class Abandoned(BaseException):
    """Raised inside a thread that did not return in time."""


@dataclass
class Clock:
    """Monotonic time that stands still while kernels compile, and a switch that ends the whole run."""

    cancelled: bool = False
    threads: set[threading.Thread] = field(default_factory=set)
    errors: list[Exception] = field(default_factory=list)
    _paused_for: float = 0.0
    _paused_at: float | None = None

    def now(self) -> float:
        return (self._paused_at or time.monotonic()) - self._paused_for

    @property
    def compile_seconds(self) -> float:
        return self._paused_for + (time.monotonic() - self._paused_at if self._paused_at else 0.0)

    @property
    def paused(self) -> bool:
        return self._paused_at is not None

    def pause(self) -> None:
        self._paused_at = self._paused_at or time.monotonic()

    def resume(self) -> None:
        if self._paused_at is not None:
            self._paused_for, self._paused_at = self._paused_for + time.monotonic() - self._paused_at, None
