"""Compiled twin of the preparation's specification. Its schedule is fixed, so each SIMD lane takes a channel."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bdvp.fixedpoint.formats import GAIN_BIAS, Formats
from bdvp.fixedpoint.kernels.lanes import (
    LANES,
    Lanes,
    any_lane,
    floor,
    load,
    maximum,
    minimum,
    narrow,
    scaled,
    store,
    top_bit,
    where,
    wide,
)
from bdvp.fixedpoint.prepare_formats import (
    EVEN_ROOT_CURVE,
    FINEST_FRAC,
    FRAC_STEP,
    MANTISSA_BITS,
    POWER_SCALE,
    RECIPROCAL_CURVE,
    REGULARISATION,
    SEGMENT_BITS,
    SNR,
    NoiseWords,
    PrepareFormats,
    knots,
)
from bdvp.fixedpoint.prepare_schedule import FITTED, Function, Operation, Output, Rows, Scalar, Source, Update, schedule
from bdvp.model.arrays import Integers
from bdvp.model.link import Link
from bdvp.support.jit import compiled, inlined

# The events of one lattice.
SINGULAR, UNFINISHED, ROW_SATURATED, PRECODER_SATURATED, GAIN_SATURATED, MU_SATURATED = (1 << bit for bit in range(6))
CLIPPED = 1 << 6

# A word of a row went below or above its format. Shifted by WHOLE_STEP: it alone made a whole step be left out.
BELOW, ABOVE, WHOLE_STEP = 1, 2, 2

_STEP = np.dtype([(name, np.int32) for name in (*Operation._fields, "i", "j")])
_I, _Q = 0, 1
_MANTISSA, _EXPONENT = 0, 1
_REST_BITS = MANTISSA_BITS - 1 - SEGMENT_BITS
_BEYOND_ANY_ROW = 1 << 30
_SCALARS = len(Scalar)
_GROUPS = len(Rows)


class LatticeWords(NamedTuple):
    """Results with `(lattices,)` in front and the channels last, padded to whole lanes; `n` streams per lattice.

    t_inverse, mu: `(n, n, 2)`. r: `(n,)`. precoder: `(n, tx, 2)`, a column at a time.
    gain, gain_exponent, llr_scale, events: one word. row_low, row_high: the extremes of the words in its rows.
    row_ends: `(entries, 2)`, the ends that each word of its rows passed; it has no entries unless they were asked for.
    """

    t_inverse: Integers
    mu: Integers
    r: Integers
    precoder: Integers
    gain: Integers
    gain_exponent: Integers
    llr_scale: Integers
    events: Integers
    row_low: Integers
    row_high: Integers
    row_ends: Integers


class _Settings(NamedTuple):
    appended: int
    regularisation: int
    snr: int
    snr_exponent: int
    power_mantissa: int
    channel_frac: int
    channel_high: int
    row_frac: int
    row_high: int
    singular_length: int
    grid_mask: int
    mu_frac: int
    r_frac: int
    precoder_frac: int
    precoder_high: int
    gain_bits: int
    exponent_high: int
    llr_scale_high: int
    wrapped_end: int


def prepare(
    channels: Integers,
    link: Link,
    formats: Formats,
    lengths: dict[str, int],
    noise: NoiseWords,
    power_scale: int,
    *,
    with_ends: bool = False,
    wrapped_end: int = -1,
) -> LatticeWords:
    """Run the schedule on the words of H, `(groups, rx, tx, 2, LANES)`.

    link, formats, lengths: those of the design. noise: the noise inputs. power_scale: the POWER_SCALE word.
    with_ends: also fill `row_ends`, which takes longer.
    wrapped_end: with that, a fault to try: this end of a row's words, counted from the low end of the first, wraps.
    """
    own, mmse, inner = link.lattice_streams, link.criterion == "mmse", PrepareFormats.of(lengths)
    settings = _Settings(
        appended=own if mmse else 0,
        regularisation=noise.regularisation >> (REGULARISATION.frac - inner.row.frac),
        snr=noise.snr,
        snr_exponent=-SNR.frac - 2 * link.axis_bits,
        power_mantissa=power_scale << (MANTISSA_BITS - POWER_SCALE.frac),
        channel_frac=inner.channel.frac,
        channel_high=inner.channel.high,
        row_frac=inner.row.frac,
        row_high=inner.row.high,
        singular_length=1 << 2 * (inner.row.frac - inner.singular_frac),
        grid_mask=formats.t_inverse.high,
        mu_frac=formats.mu.frac,
        r_frac=formats.r.frac,
        precoder_frac=formats.precoder.frac,
        precoder_high=formats.precoder.high,
        gain_bits=formats.gain.bits,
        exponent_high=formats.gain_exponent.high,
        llr_scale_high=formats.llr_scale.high,
        wrapped_end=wrapped_end,
    )
    arrays = {"t_inverse": (own, own, 2), "mu": (own, own, 2), "r": (own,), "precoder": (own, link.antennas, 2)}
    arrays["row_ends"] = (link.antennas + settings.appended if with_ends else 0, 2)
    shapes = [(link.lattices, *arrays.get(name, ()), len(channels) * LANES) for name in LatticeWords._fields]
    words = LatticeWords(*(np.zeros(shape, dtype=np.int32) for shape in shapes))
    _prepare(channels, _program(own, link.rx - own, lengths["sweeps"]), knots(), settings, words)
    return words


@cache
def _program(own: int, others: int, sweeps: int) -> np.ndarray:
    return np.array([(*operation, i, j) for operation, i, j in schedule(own, others, sweeps)], dtype=_STEP)


@compiled
def _rounded(value: Lanes, dropped: Lanes) -> Lanes:
    return ((value << 1 >> dropped) + 1) >> 1


@compiled
def _clipped(value: Lanes, high: int) -> Lanes:
    return minimum(maximum(value, -high), high)


@compiled
def _normalise(real: Lanes, imaginary: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The two mantissas of a wide value, and what that adds to its exponent."""
    magnitude = maximum(maximum(real, imaginary), wide(-1) - minimum(real, imaginary))
    # The half gives 0 a top bit too, just below that of 1.
    up = narrow(MANTISSA_BITS - 1) - top_bit(magnitude + 0.5)
    return floor(scaled(real, up)), floor(scaled(imaginary, up)), narrow(0) - up


@inlined
def _swap(words: Integers, group: int, i: int, j: int, chosen: Lanes) -> None:
    for entry in range(words.shape[2]):
        for part in range(2):
            first, second = load(words, (group, i, entry, part, 0)), load(words, (group, j, entry, part, 0))
            store(words, (group, i, entry, part, 0), where(chosen != 0, second, first))
            store(words, (group, j, entry, part, 0), where(chosen != 0, first, second))


@inlined
def _terms(rows: Integers, step: Any, entry: int, c: tuple[Lanes, Lanes]) -> tuple[tuple[Lanes, Lanes], ...]:
    """For I and for Q of one entry of a step's new row: the word of `a`, if it is added, and `c b`, rounded."""
    a_i = a_q = narrow(0)
    if step.update == Update.ADD:
        a_i, a_q = load(rows, (step.a, step.i, entry, _I, 0)), load(rows, (step.a, step.i, entry, _Q, 0))
    b_i, b_q = load(rows, (step.b, step.j, entry, _I, 0)), load(rows, (step.b, step.j, entry, _Q, 0))
    return (a_i, floor(c[_I] * b_i + 0.5 - c[_Q] * b_q)), (a_q, floor(c[_I] * b_q + 0.5 + c[_Q] * b_i))


@compiled
def _note_ends(row_ends: Integers, lattice: int, first: int, ends: Integers, is_whole: bool) -> None:
    count = narrow(0)
    for entry in range(len(ends)):
        for part in range(2):
            count += where(load(ends, (entry, part, 0)) != 0, 1, 0)
    for entry in range(len(ends)):
        for part in range(2):
            passed = load(ends, (entry, part, 0))
            if is_whole:
                passed = where(count == 1, passed << WHOLE_STEP, 0)
            store(row_ends, (lattice, entry, part, first), load(row_ends, (lattice, entry, part, first)) | passed)


@compiled
def _prepare(channels: Integers, program: np.ndarray, curves: Integers, given: _Settings, out: LatticeWords) -> None:
    groups, streams, antennas, _, _ = channels.shape
    lattices, own, _ = out.r.shape
    entries = antennas + given.appended
    rows = np.zeros((_GROUPS, streams, entries, 2, LANES), np.int32)
    updated = np.zeros((entries, 2, LANES), np.int32)
    ends, with_ends = np.zeros_like(updated), out.row_ends.size > 0
    transform = np.zeros((1, own, own, 2, LANES), np.int32)
    scalars = np.zeros((_SCALARS, streams, 2, LANES), np.int32)
    scalars[Scalar.POWER_SCALE.value, 0, _MANTISSA] = given.power_mantissa
    scalars[Scalar.POWER_SCALE.value, 0, _EXPONENT] = -MANTISSA_BITS
    table, looked_up = curves.ravel(), np.zeros((2, LANES), np.int32)
    for job in range(groups * lattices):
        group, lattice = divmod(job, lattices)
        first = group * LANES
        events = lowest = highest = narrow(0)
        held = wide(0)
        for step in program:
            i, j = step.i, step.j
            width = antennas if step.antennas_only else entries
            chosen = narrow(0)

            # bdvp_prepare_dot
            real = imaginary = wide(0)
            exponent = narrow(-2 * given.row_frac)
            if step.source == Source.PRODUCT:
                for entry in range(width):
                    a_i, a_q = wide(load(rows, (step.a, i, entry, _I, 0))), wide(load(rows, (step.a, i, entry, _Q, 0)))
                    p_i, p_q = wide(load(rows, (step.p, j, entry, _I, 0))), wide(load(rows, (step.p, j, entry, _Q, 0)))
                    # In this order, each term is one multiply-add.
                    real = real + a_i * p_i + a_q * p_q
                    imaginary = imaginary + a_q * p_i - a_i * p_q
            elif step.source != Source.STORED:
                for entry in range(width):
                    a_i, a_q = wide(load(rows, (step.a, i, entry, _I, 0))), wide(load(rows, (step.a, i, entry, _Q, 0)))
                    real = real + a_i * a_i + a_q * a_q
                if step.checks:
                    events |= where(real < given.singular_length, SINGULAR, 0)
                if i != j and step.source == Source.LEAST:
                    chosen = where(real < held, 1, 0)
                    real = minimum(real, held)
                elif i != j and step.source == Source.GREATEST:
                    chosen = where(held < real, 1, 0)
                    real = maximum(real, held)
                elif i != j and step.source == Source.SUM:
                    real += held
                held = real
            elif step.value == Scalar.SNR:
                real, exponent = wide(given.snr), narrow(given.snr_exponent)
            else:
                index = j if step.value >= Scalar.INVERSE else 0
                real = wide(load(scalars, (step.value, index, _MANTISSA, 0)))
                exponent = load(scalars, (step.value, index, _EXPONENT, 0))

            # What bdvp_prepare_update does without c.
            if step.update == Update.LOAD:
                is_own = step.target == Rows.BASIS
                stream = (lattice * own + i + (0 if is_own else own)) % streams
                for part in range(2):
                    for entry in range(antennas):
                        h = load(channels, (group, stream, entry, part))
                        events |= where(maximum(h, h ^ -1) == given.channel_high, CLIPPED, 0)  # At either rail.
                        word = floor(scaled(h, given.row_frac - given.channel_frac))
                        store(rows, (step.target, i, entry, part, 0), word)
                    for entry in range(own):
                        unit = 1 if is_own and entry == i and part == _I else 0
                        if is_own:
                            store(transform, (0, i, entry, part, 0), unit)
                        if given.appended:
                            store(rows, (step.target, i, antennas + entry, part, 0), unit * given.regularisation)
            elif step.update == Update.COPY:
                for entry in range(entries):
                    for part in range(2):
                        kept = load(rows, (step.a, i, entry, part, 0)) if entry < width else narrow(0)
                        store(rows, (step.target, i, entry, part, 0), kept)
            if step.sorts and any_lane(chosen != 0):
                _swap(rows, Rows.BASIS.value, i, j, chosen)
                _swap(rows, Rows.ORTHOGONAL.value, i, j, chosen)
                _swap(transform, 0, i, j, chosen)
            # A scan goes on to the last row, and only its last c is read.
            if step.update == Update.LOAD or (step.source >= Source.LEAST and i < own - 1):
                continue

            # bdvp_prepare_scalar
            real, imaginary, moved = _normalise(real, imaginary)
            exponent += moved
            if step.function == Function.TIMES or step.function == Function.MINUS:
                index = j if step.factor >= Scalar.INVERSE else 0
                factor = load(scalars, (step.factor, index, _MANTISSA, 0))
                if step.function == Function.MINUS:
                    factor = narrow(0) - factor
                fraction = scaled(factor, -MANTISSA_BITS)
                c_i, c_q = narrow(floor(real * fraction)), narrow(floor(imaginary * fraction))
                exponent += load(scalars, (step.factor, index, _EXPONENT, 0)) + MANTISSA_BITS
            else:
                c_i, c_q = narrow(real), narrow(0)
                if step.function == Function.ROOT:
                    curve = (exponent & 1) + EVEN_ROOT_CURVE
                    exponent = (exponent >> 1) - MANTISSA_BITS // 2
                else:
                    curve = narrow(RECIPROCAL_CURVE)
                    exponent = narrow(1 - 2 * MANTISSA_BITS) - exponent
                store(looked_up, (0, 0), curve * curves.shape[1] + (c_i >> _REST_BITS & ((1 << SEGMENT_BITS) - 1)))
                for lane in range(LANES):
                    place = np.uint32(looked_up[0, lane])
                    looked_up[0, lane], looked_up[1, lane] = table[place], table[place + np.uint32(1)]
                knot, rest = load(looked_up, (0, 0)), c_i & ((1 << _REST_BITS) - 1)
                c_i = knot + ((load(looked_up, (1, 0)) - knot) * rest >> _REST_BITS)
            if step.output == Output.GAIN:
                wanted = exponent + (MANTISSA_BITS + GAIN_BIAS)
                allowed = minimum(maximum(wanted, 0), given.exponent_high)
                c_i = where(
                    wanted < 0, 1 << (MANTISSA_BITS - 1), where(allowed < wanted, (1 << MANTISSA_BITS) - 1, c_i)
                )
                gain = c_i >> (MANTISSA_BITS - given.gain_bits)
                c_i, exponent = gain << (MANTISSA_BITS - given.gain_bits), allowed - (MANTISSA_BITS + GAIN_BIAS)
                events |= where(allowed != wanted, GAIN_SATURATED, 0)
                store(out.gain, (lattice, first), gain)
                store(out.gain_exponent, (lattice, first), allowed)
            if step.result != Scalar.NONE:
                index = j if step.result >= Scalar.INVERSE else 0
                store(scalars, (step.result, index, _MANTISSA, 0), c_i)
                store(scalars, (step.result, index, _EXPONENT, 0), exponent)
            frac = narrow(step.frac)
            if step.frac == FITTED:
                frac = minimum(maximum(narrow(0) - exponent, 0), FINEST_FRAC) & -FRAC_STEP
            dropped = narrow(0) - exponent - frac
            too_large = where(dropped < 0, ROW_SATURATED, 0)
            dropped = minimum(maximum(dropped, 0), MANTISSA_BITS + 1)
            c_i, c_q = _rounded(c_i, dropped), _rounded(c_q, dropped)

            # bdvp_prepare_update
            if step.update == Update.SCALE or step.update == Update.ADD:
                c, excess = (scaled(c_i, narrow(0) - frac), scaled(c_q, narrow(0) - frac)), narrow(0)
                for entry in range(entries):
                    terms = _terms(rows, step, entry, c)
                    for part in range(2):
                        a, product = terms[part]
                        new = a + narrow(_clipped(product, _BEYOND_ANY_ROW))
                        kept = minimum(maximum(new, -given.row_high - 1), given.row_high)
                        excess |= kept ^ new
                        store(updated, (entry, part, 0), kept)
                if with_ends:
                    for entry in range(entries):
                        for part, (a, product) in enumerate(_terms(rows, step, entry, c)):
                            exact, kept = product + a, load(updated, (entry, part, 0))
                            passed = where(exact < kept, BELOW, where(exact != kept, ABOVE, 0))
                            store(ends, (entry, part, 0), passed)
                            if given.wrapped_end // 2 == 2 * entry + part:
                                span = 2 * (given.row_high + 1)
                                wrapped = exact - floor(exact * (1 / span) + 0.5) * span
                                is_faulty = passed == 1 << given.wrapped_end % 2
                                store(updated, (entry, part, 0), where(is_faulty, wrapped, kept))
                    _note_ends(out.row_ends, lattice, first, ends, step.frac == 0)
                saturated = where(excess != 0, ROW_SATURATED, 0)
                skipped = saturated if step.frac == 0 else narrow(0)
                events |= too_large | (saturated ^ skipped)
                for entry in range(entries):
                    for part in range(2):
                        # A step that can be skipped has a as its target. Reading `target` gives a slow masked store.
                        old = load(rows, (step.a, i, entry, part, 0))
                        word = where(skipped != 0, old, load(updated, (entry, part, 0)))
                        lowest, highest = minimum(lowest, word), maximum(highest, word)
                        store(rows, (step.target, i, entry, part, 0), word)
                if step.frac == 0:
                    c_i, c_q = where(skipped != 0, 0, c_i), where(skipped != 0, 0, c_q)
                    for entry in range(own):
                        t_i, t_q = load(transform, (0, j, entry, _I, 0)), load(transform, (0, j, entry, _Q, 0))
                        sum_i = load(transform, (0, i, entry, _I, 0)) + c_i * t_i - c_q * t_q
                        sum_q = load(transform, (0, i, entry, _Q, 0)) + c_i * t_q + c_q * t_i
                        store(transform, (0, i, entry, _I, 0), sum_i & given.grid_mask)
                        store(transform, (0, i, entry, _Q, 0), sum_q & given.grid_mask)

            # bdvp_prepare_results. The search starts at its last level, which is row 0.
            level = own - 1 - i
            if step.output == Output.VERDICT:
                events |= where(c_i == 0, UNFINISHED, 0)
            elif step.output == Output.R:
                weight = _rounded(c_i, narrow(FINEST_FRAC - given.r_frac))
                store(out.r, (lattice, level, first), minimum(weight, (1 << given.r_frac) - 1))
            elif step.output == Output.LLR_SCALE:
                store(out.llr_scale, (lattice, first), minimum(c_i, given.llr_scale_high))
            elif step.output == Output.MU:
                for part in range(2):
                    nearest = _rounded(c_q if part else c_i, narrow(FINEST_FRAC - given.mu_frac))
                    mu = _clipped(nearest, (1 << (given.mu_frac - 1)) - 1)
                    events |= where(mu != nearest, MU_SATURATED, 0)
                    store(out.mu, (lattice, own - 1 - j, level, part, first), mu * (1 - 2 * part))
            elif step.output == Output.COLUMN:
                for part in range(2):
                    for entry in range(antennas):
                        word = scaled(load(rows, (step.a, i, entry, part, 0)), given.precoder_frac - given.row_frac)
                        word = floor(word + 0.5)
                        fitted = _clipped(word, given.precoder_high)
                        events |= where(fitted != word, PRECODER_SATURATED, 0)
                        store(out.precoder, (lattice, level, entry, part, first), narrow(fitted) * (1 - 2 * part))
                    for entry in range(own):
                        store(
                            out.t_inverse, (lattice, level, entry, part, first), load(transform, (0, j, entry, part, 0))
                        )
        store(out.events, (lattice, first), events)
        store(out.row_low, (lattice, first), lowest)
        store(out.row_high, (lattice, first), highest)
