"""Compiled twin of the preparation's specification. Its schedule is fixed, so each SIMD lane takes a channel."""

from enum import IntEnum, auto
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

# An excess stays within plus or minus this. The lower end also stands for a limit that no step came to.
FAR = 1 << 30

_STEP = np.dtype([(name, np.int32) for name in (*Operation._fields, "i", "j")])
_I, _Q = 0, 1
_MANTISSA, _EXPONENT = 0, 1
_REST_BITS = MANTISSA_BITS - 1 - SEGMENT_BITS
_BEYOND_ANY_ROW = 1 << 30
# The longest shift that the hardware's rounding of c makes.
_LONGEST_SHIFT = 31
_SCALARS = len(Scalar)
_GROUPS = len(Rows)


class Limit(IntEnum):
    """The decisions of a lattice. The excess of each is 0 at the last value on one side, and positive on the other."""

    OTHER_SINGULAR = 0
    RANK_SINGULAR = auto()
    BASIS_SINGULAR = auto()
    VERDICT = auto()
    C_LARGE = auto()
    C_SMALL = auto()
    C_ZERO = auto()
    GAIN_LOW = auto()
    GAIN_HIGH = auto()
    MU_LOW = auto()
    MU_HIGH = auto()
    R_LOW = auto()
    R_HIGH = auto()
    LLR_SCALE_LOW = auto()
    LLR_SCALE_HIGH = auto()
    LEAST_TIE = auto()
    GREATEST_TIE = auto()
    # A rounding tie has one limit for negative values, and the next for positive ones.
    STEP_TIE_LOW = auto()
    STEP_TIE_HIGH = auto()
    MU_TIE_LOW = auto()
    MU_TIE_HIGH = auto()
    R_TIE = auto()
    LLR_SCALE_TIE = auto()
    # c has this many fraction bits.
    FRAC_0 = auto()
    FRAC_4 = auto()
    FRAC_8 = auto()
    FRAC_12 = auto()
    FRAC_16 = auto()
    # From here on there is one for each word of a row. STEP is a step with a whole c, and ROW any other.
    H_LOW = auto()
    H_HIGH = auto()
    ROW_LOW = auto()
    ROW_HIGH = auto()
    STEP_LOW = auto()
    STEP_HIGH = auto()
    P_LOW = auto()
    P_HIGH = auto()


PER_WORD = len(Limit) - Limit.H_LOW


class LatticeWords(NamedTuple):
    """Results with `(lattices,)` in front and the channels last, padded to whole lanes; `n` streams per lattice.

    t_inverse, mu: `(n, n, 2)`. r: `(n,)`. precoder: `(n, tx, 2)`, a column at a time.
    gain, gain_exponent, llr_scale, events: one word. row_low, row_high: the extremes of the words in its rows.
    excess: if asked for, the greatest of any step for each `Limit`. That of word w is at `limit + w * PER_WORD`.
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
    excess: Integers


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
    fault: int


def prepare(
    channels: Integers,
    link: Link,
    formats: Formats,
    lengths: dict[str, int],
    noise: NoiseWords,
    power_scale: int,
    *,
    with_excess: bool = False,
    fault: int = -1,
) -> LatticeWords:
    """Run the schedule on the words of H, `(groups, rx, tx, 2, LANES)`.

    link, formats, lengths: those of the design. noise: the noise inputs. power_scale: the POWER_SCALE word.
    with_excess: also fill `excess`, which takes longer.
    fault: with that, a `Limit` to get wrong: a tie goes the other way, a row or a shift wraps, or a step is kept.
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
        fault=fault,
    )
    arrays = {"t_inverse": (own, own, 2), "mu": (own, own, 2), "r": (own,), "precoder": (own, link.antennas, 2)}
    arrays["excess"] = (Limit.H_LOW + 2 * (link.antennas + settings.appended) * PER_WORD if with_excess else 0,)
    shapes = [(link.lattices, *arrays.get(name, ()), len(channels) * LANES) for name in LatticeWords._fields]
    words = LatticeWords(*(np.zeros(shape, dtype=np.int32) for shape in shapes))
    words.excess.fill(-FAR)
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
def _size(value: Lanes) -> Lanes:
    return maximum(value, value * -1)


@compiled
def _tie(value: Lanes, dropped: Lanes) -> Lanes:
    """An excess that is positive only if `_rounded` meets exactly a half."""
    half = narrow(1) << dropped
    return narrow(1) - _size((value << 1 & (half * 2 - 1)) - half)


@inlined
def _note(notes: tuple[Integers, int, int], limit: int, value: Lanes) -> None:
    excess, lattice, first = notes
    store(excess, (lattice, limit, first), maximum(load(excess, (lattice, limit, first)), _clipped(wide(value), FAR)))


@inlined
def _note_ends(notes: tuple[Integers, int, int], limit: int, value: Lanes, low: int, high: int) -> None:
    _note(notes, limit, wide(low) - value)
    _note(notes, limit + 1, value - high)


@inlined
def _note_ties(notes: tuple[Integers, int, int], limit: int, value: Lanes, dropped: Lanes) -> None:
    _note(notes, limit, where(value < 0, _tie(value, dropped), -FAR))
    _note(notes, limit + 1, where(value < 0, -FAR, _tie(value, dropped)))


@compiled
def _prepare(channels: Integers, program: np.ndarray, curves: Integers, given: _Settings, out: LatticeWords) -> None:
    groups, streams, antennas, _, _ = channels.shape
    lattices, own, _ = out.r.shape
    entries = antennas + given.appended
    rows = np.zeros((_GROUPS, streams, entries, 2, LANES), np.int32)
    updated = np.zeros((entries, 2, LANES), np.int32)
    noting, fault = out.excess.size > 0, given.fault
    transform = np.zeros((1, own, own, 2, LANES), np.int32)
    scalars = np.zeros((_SCALARS, streams, 2, LANES), np.int32)
    scalars[Scalar.POWER_SCALE.value, 0, _MANTISSA] = given.power_mantissa
    scalars[Scalar.POWER_SCALE.value, 0, _EXPONENT] = -MANTISSA_BITS
    table, looked_up = curves.ravel(), np.zeros((2, LANES), np.int32)
    for job in range(groups * lattices):
        group, lattice = divmod(job, lattices)
        first = group * LANES
        events = lowest = highest = narrow(0)
        held, notes = wide(0), (out.excess, lattice, first)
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
                if noting and step.checks:
                    kind = Limit.RANK_SINGULAR if step.antennas_only else Limit.BASIS_SINGULAR
                    kind = Limit.OTHER_SINGULAR if step.a == Rows.OTHER else kind
                    _note(notes, kind.value, wide(given.singular_length) - real)
                if noting and step.sorts and i != j:
                    kind = Limit.LEAST_TIE if step.source == Source.LEAST else Limit.GREATEST_TIE
                    _note(notes, kind.value, wide(1) - _size(real - held))
                    if fault == kind:
                        held += where(real == held, 1 if step.source == Source.LEAST else -1, 0)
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
                        if noting and is_own:
                            limit = Limit.H_LOW.value + (2 * entry + part) * PER_WORD
                            _note_ends(notes, limit, h, -given.channel_high, given.channel_high - 1)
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
                if noting:
                    top = ((given.exponent_high + 1) << MANTISSA_BITS) - 1
                    _note_ends(notes, Limit.GAIN_LOW.value, (wanted << MANTISSA_BITS) + c_i, 0, top)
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
            if noting and step.output == Output.VERDICT:
                _note(
                    notes, Limit.VERDICT.value, wide(1 << FINEST_FRAC) - floor(scaled(c_i, exponent + FINEST_FRAC + 2))
                )
            if noting and step.update >= Update.SCALE:
                # Below each exponent is the mantissa, so that a search can tell when it comes closer.
                size = minimum(maximum(_size(c_i), _size(c_q)), (1 << MANTISSA_BITS) - 1)
                _note(notes, Limit.C_LARGE.value, size + 1 - (dropped + 1 << MANTISSA_BITS))
                _note(notes, Limit.C_SMALL.value, where(size == 0, -FAR, dropped - _LONGEST_SHIFT))
                if fault == Limit.C_SMALL:
                    dropped = minimum(dropped, dropped & _LONGEST_SHIFT)
                _note(notes, Limit.C_ZERO.value, narrow(1) - size)
                for steps in range(FINEST_FRAC // FRAC_STEP + 1 if step.frac == FITTED else 0):
                    _note(notes, Limit.FRAC_0.value + steps, narrow(1) - _size(frac - steps * FRAC_STEP))
            dropped = minimum(maximum(dropped, 0), MANTISSA_BITS + 1)
            if noting and step.output == Output.LLR_SCALE:
                _note(
                    notes,
                    Limit.LLR_SCALE_TIE.value,
                    where(c_i >> dropped < given.llr_scale_high, _tie(c_i, dropped), -FAR),
                )
            if noting and step.frac == 0:
                for value in (c_i, c_q):
                    _note_ties(notes, Limit.STEP_TIE_LOW.value, value, dropped)
                if fault == Limit.STEP_TIE_LOW:
                    c_i, c_q = where(c_i < 0, c_i - 1, c_i), where(c_q < 0, c_q - 1, c_q)
                elif fault == Limit.STEP_TIE_HIGH:
                    c_i, c_q = where(c_i < 1, c_i, c_i - 1), where(c_q < 1, c_q, c_q - 1)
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
                if noting:
                    low_end = Limit.STEP_LOW.value if step.frac == 0 else Limit.ROW_LOW.value
                    is_faulty, span = low_end <= fault <= low_end + 1, 2 * (given.row_high + 1)
                    for entry in range(entries):
                        for part, (a, product) in enumerate(_terms(rows, step, entry, c)):
                            exact, limit = product + a, low_end + (2 * entry + part) * PER_WORD
                            _note_ends(notes, limit, exact, -given.row_high - 1, given.row_high)
                            if is_faulty and step.frac != 0:
                                store(updated, (entry, part, 0), exact - floor(exact * (1 / span) + 0.5) * span)
                    if is_faulty and step.frac == 0:
                        excess = narrow(0)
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
                if noting and i:  # Row 0 is nearly always the shortest, whose r saturates.
                    _note_ends(notes, Limit.R_LOW.value, weight, 1, (1 << given.r_frac) - 1)
                    _note(
                        notes,
                        Limit.R_TIE.value,
                        where(weight >> given.r_frac == 0, _tie(c_i, narrow(FINEST_FRAC - given.r_frac)), -FAR),
                    )
            elif step.output == Output.LLR_SCALE:
                store(out.llr_scale, (lattice, first), minimum(c_i, given.llr_scale_high))
                if noting:
                    _note_ends(notes, Limit.LLR_SCALE_LOW.value, c_i, 1, given.llr_scale_high)
            elif step.output == Output.MU:
                for part in range(2):
                    value, cut = c_q if part else c_i, narrow(FINEST_FRAC - given.mu_frac)
                    nearest, high = _rounded(value, cut), (1 << (given.mu_frac - 1)) - 1
                    mu = _clipped(nearest, high)
                    if noting:
                        _note_ends(notes, Limit.MU_LOW.value, nearest, -high, high)
                        _note_ties(notes, Limit.MU_TIE_LOW.value, where(_size(nearest) < high, value, 0), cut)
                    events |= where(mu != nearest, MU_SATURATED, 0)
                    store(out.mu, (lattice, own - 1 - j, level, part, first), mu * (1 - 2 * part))
            elif step.output == Output.COLUMN:
                for part in range(2):
                    for entry in range(antennas):
                        word = scaled(load(rows, (step.a, i, entry, part, 0)), given.precoder_frac - given.row_frac)
                        word = floor(word + 0.5)
                        fitted = _clipped(word, given.precoder_high)
                        events |= where(fitted != word, PRECODER_SATURATED, 0)
                        if noting:
                            limit = Limit.P_LOW.value + (2 * entry + part) * PER_WORD
                            _note_ends(notes, limit, word, -given.precoder_high, given.precoder_high)
                        store(out.precoder, (lattice, level, entry, part, first), narrow(fitted) * (1 - 2 * part))
                    for entry in range(own):
                        store(
                            out.t_inverse, (lattice, level, entry, part, first), load(transform, (0, j, entry, part, 0))
                        )
        store(out.events, (lattice, first), events)
        store(out.row_low, (lattice, first), lowest)
        store(out.row_high, (lattice, first), highest)
