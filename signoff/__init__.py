"""Slow evidence for sign-off. Each module is a `make` target that prints its figures and fails below its bar."""

from pathlib import Path

from bdvp import Design

BUILD = Path("build/signoff")
# The design that area, clock and the long runs are quoted for.
DESIGN = Design(qam=16)
