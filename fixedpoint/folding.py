"""How a design shares its hardware among the `fold` clocks of a vector, and the latency that follows."""

from __future__ import annotations

from math import gcd
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from bdvp.fixedpoint.design import Design


class Tiles(NamedTuple):
    """A precoder multiplies one tile of P on each clock. A tile has `rows` and `columns`, and the products of
    `column_turns` tiles add up to whole rows."""

    rows: int
    columns: int
    column_turns: int


def precoder_products(design: Design) -> int:
    """The products that `fold` must divide: complex ones in the station, and real ones in bdvp_tx alone."""
    return design.antennas * design.rx * (1 if design.preparation == "core" else 4)


def allowed_folds(design: Design) -> list[int]:
    """Every `fold` that the link of `design` can have, in rising order."""
    products = precoder_products(design)
    return [fold for fold in range(1, products + 1) if products % fold == 0]


def search_turns(design: Design) -> int:
    """The lattices that share one search."""
    return max(turns for turns in range(1, min(design.fold, design.lattices) + 1) if design.lattices % turns == 0)


def precoder_tiles(design: Design, *, is_complex: bool = False) -> Tiles:
    """The tiles of the real P of bdvp_tx, or the complex one of the station. Rows are shared out first."""
    axes = 1 if is_complex else 2
    row_turns = gcd(design.fold, axes * design.antennas)
    column_turns = design.fold // row_turns
    return Tiles(axes * design.antennas // row_turns, axes * design.rx // column_turns, column_turns)


def clog2(value: int) -> int:
    return (value - 1).bit_length()


def search_latency(design: Design, *, is_complex: bool) -> int:
    """The clocks of all levels of the search, and of its turns."""

    def of_level(known: int) -> int:
        is_last = known == design.levels - 1
        drops_paths = design.survivors > 1 and (is_last or 2 << known > design.survivors)
        # With complex coefficients, the I and Q of one stream do not shift each other.
        feeding = known - known % 2 if is_complex else known
        return (1 + clog2(feeding) if feeding else 0) + 6 + (3 if drops_paths else 0)

    return _sharing_latency(search_turns(design)) + sum(of_level(known) for known in range(design.levels))


def product_latency(design: Design, *, is_complex: bool) -> int:
    """The clocks of a precoder that depend on its size and its fold."""
    tiles = precoder_tiles(design, is_complex=is_complex)
    return _sharing_latency(design.fold) + clog2(tiles.columns) + (1 if tiles.column_turns > 1 else 0)


def _sharing_latency(turns: int) -> int:
    return turns if turns > 1 else 0
