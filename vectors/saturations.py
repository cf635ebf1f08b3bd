"""Words that reach each saturation, in each lane and at each end, and alone where that can be.

The transmitter's and the receivers' are built apart, a channel at a time, so that one channel can carry both.
"""

from collections.abc import Iterator

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.formats import GAIN_BIAS
from bdvp.model.arrays import Flags, Integers
from bdvp.vectors import limits
from bdvp.vectors.long_points import Points, long_points
from bdvp.vectors.words import Words, WordSource

# Random vectors from which the few useful ones are picked.
_POOL = 128


def transmitter_saturations(design: Design) -> Iterator[Words]:
    """Transmitter coefficients and symbols, one channel at a time. They depend on `design` alone."""
    source = WordSource(design, np.random.default_rng(0))
    clipping, longest = long_points(design)
    for index in range(len(clipping.t)):
        words = _aimed(source, clipping.chosen([index]))
        yield _each_lattice_alone(design, words, source.transmitter(words).trace(words["symbol"]).u_saturated[0])
    if limits.possible(design).metric:
        yield _highest_metric(source)
    yield from _x_limits(source, longest)


def receiver_saturations(design: Design) -> Iterator[Words]:
    """Receiver coefficients and ADC words, one channel at a time. Every user gets the same."""
    formats, adc = design.formats, design.formats.adc
    rails = np.array([adc.low, adc.high, adc.low + 1, adc.high - 1])
    yield {"adc": _each_axis_alone(design, rails, 0)}

    # With a gain of a power of two, these samples step evenly round the modulo circle, and stay off the rails.
    step_bits = min(formats.phase.bits, adc.bits - 1, adc.frac + GAIN_BIAS + 1)
    wanted_exponent = adc.frac + GAIN_BIAS + 1 - step_bits
    exponent = min(wanted_exponent, formats.gain_exponent.high)
    steps = np.arange(1 << step_bits)
    samples = (steps - len(steps) // 2) << (wanted_exponent - exponent)
    phases = steps[None] << (formats.phase.bits - step_bits)
    for bit in np.flatnonzero(limits.possible(design).llr).tolist():
        scale = _least_saturating_scale(design, phases, bit)
        clipped = limits.beyond_llr(formats, phases, np.array([scale]))[0]
        counts = clipped.sum(axis=(1, 2))
        # For each sign, the sample that saturates this bit and fewest others, and those on either side of it.
        picks = np.where(clipped[:, bit], counts[:, None], clipped[0].size).argmin(axis=0)
        picks = (picks[:, None] + [-1, 0, 1]).ravel() % len(steps)
        coefficients = {"gain": (formats.gain.high + 1) // 2, "gain_exponent": exponent, "llr_scale": scale}
        words = {name: np.full((1, design.users), word) for name, word in coefficients.items()}
        yield words | {"adc": _each_axis_alone(design, samples[picks], samples[counts.argmin()])}


def _least_saturating_scale(design: Design, phases: Integers, bit: int) -> int:
    """The least scale at which the LLR of `bit` saturates with both signs, so that it is only just outside."""
    low, high = 0, design.formats.llr_scale.high
    while low < high:
        middle = (low + high) // 2
        if limits.beyond_llr(design.formats, phases, np.array([middle]))[0, :, bit].any(axis=0).all():
            high = middle
        else:
            low = middle + 1
    return high


def _each_axis_alone(design: Design, samples: Integers, quiet: int) -> Integers:
    """ADC words `(1, vectors, rx, 2)`: each of `samples` on each axis of a user in turn, and `quiet` on the rest."""
    is_turn = np.eye(2 * design.streams, dtype=np.bool_)[:, None]
    one_user = np.where(is_turn, samples[:, None], quiet).reshape(1, -1, design.streams, 2)
    return np.tile(one_user, (1, 1, design.users, 1))


def _aimed(source: WordSource, point: Points) -> Words:
    """A channel in which vector 0, whose symbols are all 0, is `point` in every lattice. The others are random."""
    words = _transmitter_words(source)
    words["mu"][:], words["r"][:] = point.mu, point.r
    _set_targets(source.design, words, point.t)
    return words


def _transmitter_words(source: WordSource) -> Words:
    words = source.words(1, _POOL)
    return {name: words[name] for name in ("t_inverse", "mu", "r", "precoder", "symbol")}


def _set_targets(design: Design, words: Words, t: Integers | int) -> None:
    """Change the diagonal of T^-1 so that symbols of 0 give the target words `t`."""
    modulus, diagonal = 2 * design.side, np.arange(design.levels)
    # Each axis of symbol 0 is the odd number 1 - side, which has an inverse modulo a power of two.
    row_sums = t * pow(1 - design.side, -1, modulus)
    t_inverse = words["t_inverse"]
    t_inverse[..., diagonal, diagonal] += row_sums - t_inverse.sum(axis=-1)
    t_inverse %= modulus
    # One odd entry is enough for the other symbols to give other targets.
    t_inverse[..., -1, :2] += (1 - t_inverse[..., -1, :1] % 2) * np.array([1, -1])
    t_inverse %= modulus


def _each_lattice_alone(design: Design, words: Words, flagged: Flags) -> Words:
    """Keep vector 0 for each lattice in turn, with unflagged symbols in the others, and then for all together.

    flagged: `(vectors, lattices)`, for the vectors in `words`.
    """
    pool = words["symbol"].reshape(_POOL, design.lattices, -1)
    quiet = pool[flagged.argmin(axis=0), np.arange(design.lattices)]
    turns = np.concatenate([np.eye(design.lattices, dtype=np.bool_), np.ones((1, design.lattices), dtype=np.bool_)])
    return words | {"symbol": np.where(turns[..., None], pool[0], quiet).reshape(1, -1, design.rx)}


def _highest_metric(source: WordSource) -> Words:
    """Every target is 1/2, the farthest from the lattice, at full weight."""
    design, formats, words = source.design, source.formats, _transmitter_words(source)
    words["mu"][:], words["r"][:] = 0, formats.r.high
    _set_targets(design, words, design.side)
    metric = source.transmitter(words).trace(words["symbol"]).metric[0]
    return _each_lattice_alone(design, words, metric == formats.metric.high)


def _x_limits(source: WordSource, longest: Points) -> Iterator[Words]:
    """For each end of x: each row just outside it while no other saturates, then all rows just inside it."""
    design, rows = source.design, 2 * source.design.antennas
    # With no feedback and no weight, each u is the nearest point, and these targets make it nearly 1/2 long.
    plain = _transmitter_words(source)
    plain["mu"][:], plain["r"][:] = 0, 0
    plain["t_inverse"][:] = np.eye(design.levels, dtype=np.int64)
    corners = np.array([0, design.side // 2])
    plain["symbol"] = source.rng.choice((corners[:, None] * design.side + corners).ravel(), plain["symbol"].shape)
    for end in np.flatnonzero(limits.possible(design).x).tolist():
        options = [_aligned_rows(source, words, end) for words in (plain, _aimed(source, longest.chosen([end])))]
        words, outside, inside = max(options, key=lambda option: len(option[0]["symbol"][0]))
        if not len(outside):
            continue
        for first in range(0, rows, len(outside)):
            count = min(len(outside), rows - first)
            precoder = np.zeros_like(words["precoder"])
            precoder[0, first : first + count] = outside[:count]
            yield words | {"precoder": precoder, "symbol": words["symbol"][:, :count]}
        yield words | {"precoder": np.tile(inside[0], (1, rows, 1)), "symbol": words["symbol"][:, :1]}


def _aligned_rows(source: WordSource, words: Words, end: int) -> tuple[Words, Integers, Integers]:
    """Rows of P that each take x past `end` (0 low, 1 high) for one vector only.

    Returns `words` with just those vectors, a row for each that is just outside, and one that is just inside.
    """
    formats, columns = source.formats, 2 * source.design.rx
    u = source.transmitter(words).trace(words["symbol"]).u.reshape(_POOL, columns).astype(np.int64)
    signs = np.sign(u) if end else -np.sign(u)

    def rows_of(total: Integers) -> Integers:
        sizes = (total[:, None] + np.arange(columns)) // columns
        return np.asarray(np.clip(signs * sizes, formats.precoder.low, formats.precoder.high))

    def ends_passed(sums: Integers) -> Flags:
        return limits.beyond(limits.rounded_x(formats, sums), formats.x)

    # Bit by bit, the greatest total size of a row that is still inside.
    total = np.zeros(_POOL, dtype=np.int64)
    for bit in reversed(range((-formats.precoder.low * columns).bit_length())):
        larger = total + (1 << bit)
        total = np.where(ends_passed((rows_of(larger) * u).sum(axis=1))[:, end], total, larger)
    outside, inside = rows_of(total + 1), rows_of(total)
    saturates = np.asarray(ends_passed(np.einsum("rc,vc->rv", outside, u)).any(axis=-1))
    chosen: list[int] = []
    is_free = saturates.diagonal().copy()
    while is_free.any() and len(chosen) < 2 * source.design.antennas:
        chosen.append(int(is_free.argmax()))
        is_free &= ~(saturates[chosen[-1]] | saturates[:, chosen[-1]])
    return words | {"symbol": words["symbol"][:, chosen]}, outside[chosen], inside[chosen]
