"""How a long computation reports its progress."""

from collections.abc import Callable

# Called with the work done so far and the total. A total of 0 is unknown.
Progress = Callable[[int, int], None]
