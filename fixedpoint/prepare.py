"""Specification of bdvp_prepare: what each step of prepare_schedule.py does, for one channel.

A scalar is in floating point: its mantissas are fractions, and its exponent is a plain integer.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import GAIN_BIAS, Format
from bdvp.fixedpoint.prepare_formats import (
    EVEN_ROOT_CURVE,
    FINEST_FRAC,
    FRAC_STEP,
    MANTISSA_BITS,
    ODD_ROOT_CURVE,
    POWER_SCALE,
    RECIPROCAL_CURVE,
    REGULARISATION,
    SEGMENT_BITS,
    SNR,
    NoiseWords,
    Prepared,
    PrepareFormats,
    Status,
    knots,
)
from bdvp.fixedpoint.prepare_schedule import FITTED, Function, Output, Rows, Scalar, Source, Step, Update, schedule
from bdvp.fixedpoint.specification import Number, cast, constant, dot, number, word
from bdvp.model.arrays import Integers

MANTISSA = Format(MANTISSA_BITS + 1, MANTISSA_BITS, True, "floor")
ZERO = constant(0)


class Pair(NamedTuple):
    """A complex number."""

    i: Number
    q: Number = ZERO


class Floating(NamedTuple):
    """`mantissa * 2 ** exponent`."""

    mantissa: Pair
    exponent: int


class Row(NamedTuple):
    """entries: one for each antenna, then those that MMSE appends. transform: the row of T^-1, as Gaussian integers."""

    entries: list[Pair]
    transform: list[complex]


@dataclass
class Thread:
    """What the hardware keeps for the lattice numbered `lattice`. `held` is the least, greatest or sum so far."""

    design: Design
    lattice: int
    scalars: dict[tuple[Scalar, int], Floating]
    rows: dict[tuple[Rows, int], Row] = field(default_factory=dict)
    held: Number = None
    status: Status = field(default_factory=lambda: Status(0))

    @property
    def formats(self) -> PrepareFormats:
        """The formats of H and of a row."""
        return PrepareFormats.of(self.design.lengths)


def prepare_channel(channel: Integers, design: Design, noise: NoiseWords, power_scale: int) -> Prepared:
    """The output words, with no axis for channels, for the words of one H, `(rx, tx, 2)`.

    design: one with core preparation. noise: the noise inputs. power_scale: the POWER_SCALE word.
    """
    own, lattices = design.lattice_streams, design.lattices
    shapes = [(lattices, own, own, 2), (lattices, own * (own - 1) // 2, 2), (lattices, own), (*channel.shape[1::-1], 2)]
    out = Prepared(
        *(np.zeros(shape, dtype=np.int32) for shape in (*shapes, design.users, design.users, design.users, ()))
    )
    inputs = {
        (Scalar.SNR, 0): Floating(Pair(number(noise.snr, SNR)), -2 * design.axis_bits),
        (Scalar.POWER_SCALE, 0): Floating(Pair(number(power_scale, POWER_SCALE)), 0),
    }
    rails = PrepareFormats.of(design.lengths).channel
    clipped = Status.CLIPPED if np.isin(channel, (rails.low, rails.high)).any() else Status(0)
    status = clipped
    for lattice in range(lattices):
        thread = Thread(design, lattice, dict(inputs))
        for step in schedule(own, design.rx - own, design.lengths["sweeps"]):
            if step.operation.update == Update.LOAD:
                thread.rows[step.operation.target, step.i] = load(thread, step, channel, noise.regularisation)
            else:
                execute(thread, step, out)
            if Status.SINGULAR in thread.status:
                return Prepared(*map(np.zeros_like, out))._replace(status=np.array(clipped | Status.SINGULAR))
        status |= thread.status
    return out._replace(status=np.array(status))


def load(thread: Thread, step: Step, channel: Integers, regularisation: int) -> Row:
    """bdvp_prepare_load: the row for `step`, from the words `channel` and `regularisation`."""
    design, formats, own = thread.design, thread.formats, thread.design.lattice_streams
    is_own = step.operation.target == Rows.BASIS
    stream = (thread.lattice * own + (0 if is_own else own) + step.i) % design.rx
    identity = [int(is_own and index == step.i) for index in range(own)]
    entries = [Pair(number(i, formats.channel), number(q, formats.channel)) for i, q in channel[stream]]
    if design.criterion == "mmse":
        entries += [Pair(number(one * regularisation, REGULARISATION)) for one in identity]
    cut = replace(formats.row, rounding="floor")
    return Row([Pair(cast(i, cut), cast(q, cut)) for i, q in entries], [complex(one) for one in identity])


def execute(thread: Thread, step: Step, out: Prepared) -> None:
    """Do a `step` that is not a load, and put what it delivers into `out`."""
    operation, i, j = step
    rows = thread.rows

    def place(name: Scalar) -> tuple[Scalar, int]:
        return name, j if name >= Scalar.INVERSE else 0

    a = rows[operation.a, i]
    if operation.antennas_only:
        antennas = thread.design.antennas
        a = a._replace(entries=a.entries[:antennas] + [Pair(ZERO) for _ in a.entries[antennas:]])
    if operation.output == Output.COLUMN:
        deliver_column(thread, i, a.entries, rows[operation.b, j].transform, out)
        return

    chosen = False
    if operation.source == Source.STORED:
        value = thread.scalars[place(operation.value)]
    else:
        product, chosen = measure(thread, step, a)
        value = Floating(product, 0)
    c = evaluate(operation.function, normalise(value), thread.scalars.get(place(operation.factor)))
    if operation.output == Output.GAIN:
        c = fit_gain(thread, c)
    thread.scalars[place(operation.result)] = c
    fixed, too_large = fix(c, operation.frac)

    if operation.update == Update.COPY:
        rows[operation.target, i] = a
    elif operation.update != Update.NONE:
        if operation.update == Update.SCALE:
            a = a._replace(entries=[Pair(ZERO) for _ in a.entries])
        if too_large:
            thread.status |= Status.SATURATED
        rows[operation.target, i] = update(thread, a, fixed, rows[operation.b, j], whole=operation.frac == 0)
    if operation.sorts and chosen:
        for group in (Rows.BASIS, Rows.ORTHOGONAL):
            rows[group, i], rows[group, j] = rows[group, j], rows[group, i]
    deliver(thread, step, c, fixed, out)


def measure(thread: Thread, step: Step, a: Row) -> tuple[Pair, bool]:
    """bdvp_prepare_dot: the value of `step` for its row `a`, and whether that is the least or greatest so far."""
    operation, source = step.operation, step.operation.source
    a_i, a_q = map(list, zip(*a.entries, strict=True))
    if source == Source.PRODUCT:
        p_i, p_q = map(list, zip(*thread.rows[operation.p, step.j].entries, strict=True))
        return Pair(dot(a_i + a_q, p_i + p_q), dot(a_q, p_i) - dot(a_i, p_q)), False
    length = dot(a_i + a_q, a_i + a_q)
    if operation.checks and length < constant(1, 2 * thread.formats.singular_frac):
        thread.status |= Status.SINGULAR
    chosen = False
    if step.i == step.j or source == Source.LENGTH:
        thread.held = length
    elif source == Source.SUM:
        thread.held = thread.held + length
    else:
        chosen = bool(length < thread.held if source == Source.LEAST else length > thread.held)
        thread.held = length if chosen else thread.held
    return Pair(thread.held), chosen


def normalise(value: Floating) -> Floating:
    """bdvp_prepare_scalar: `value` with the smallest exponent at which both its mantissas fit."""

    def integer_bits(part: Number) -> int:
        whole = int(part.val)
        return int((~whole if whole < 0 else whole).bit_length() - part.n_frac)

    shift = max((integer_bits(part) for part in value.mantissa if part != 0), default=-MANTISSA_BITS)
    return Floating(Pair(*(cast(scaled(part, -shift), MANTISSA) for part in value.mantissa)), value.exponent + shift)


def evaluate(function: Function, value: Floating, factor: Floating | None) -> Floating:
    """bdvp_prepare_scalar: `function` of the normalised `value`. Only a product has a `factor`."""
    if function == Function.RECIPROCAL:
        return Floating(on_curve(RECIPROCAL_CURVE, value.mantissa.i), 1 - value.exponent)
    if function == Function.ROOT:
        curve = EVEN_ROOT_CURVE if value.exponent % 2 else ODD_ROOT_CURVE  # The curves go by the word's exponent.
        return Floating(on_curve(curve, value.mantissa.i), (value.exponent + 1) // 2)
    assert factor is not None
    right = ZERO - factor.mantissa.i if function == Function.MINUS else factor.mantissa.i
    return Floating(Pair(*(cast(part * right, MANTISSA) for part in value.mantissa)), value.exponent + factor.exponent)


def on_curve(curve: int, mantissa: Number) -> Pair:
    """The point at `mantissa`, from 1/2 to 1, on the straight line between two knots of `curve`."""
    rest_bits = MANTISSA_BITS - 1 - SEGMENT_BITS
    segment, rest = divmod(word(mantissa, MANTISSA) % (1 << (MANTISSA_BITS - 1)), 1 << rest_bits)
    start, end = (number(knot, MANTISSA) for knot in knots()[curve, segment : segment + 2])
    return Pair(cast(start + (end - start) * constant(rest, rest_bits), MANTISSA))


def fit_gain(thread: Thread, gain: Floating) -> Floating:
    """bdvp_prepare_scalar: `gain` cut to the receivers' format, so that P is scaled by what they really apply."""
    formats = thread.design.formats
    lowest, highest = -GAIN_BIAS, formats.gain_exponent.high - GAIN_BIAS
    if lowest <= gain.exponent <= highest:
        return Floating(Pair(cast(gain.mantissa.i, replace(formats.gain, rounding="floor"))), gain.exponent)
    thread.status |= Status.SATURATED
    if gain.exponent < lowest:
        return Floating(Pair(constant(1, 1)), lowest)
    return Floating(Pair(number(formats.gain.high, formats.gain)), highest)


def fix(c: Floating, frac: int) -> tuple[Pair, bool]:
    """bdvp_prepare_scalar: `c` with `frac` fraction bits, and whether it had to be scaled down to fit."""
    room = MANTISSA_BITS - c.exponent
    if frac == FITTED:
        frac = min(max(room, 0), FINEST_FRAC) // FRAC_STEP * FRAC_STEP
    # Anything below the lower limit rounds to 0 as well.
    exponent = min(max(c.exponent, -frac - 2), MANTISSA_BITS - frac)
    form = Format(MANTISSA.bits, frac, True, "nearest")
    return Pair(*(cast(scaled(part, exponent), form) for part in c.mantissa)), room < frac


def update(thread: Thread, a: Row, c: Pair, b: Row, *, whole: bool) -> Row:
    """bdvp_prepare_update: `a + c b`. If c is `whole`, T^-1 follows, and a row that would saturate stays as it is."""
    row = thread.formats.row
    unbounded = replace(row, bits=row.bits + MANTISSA.bits + 1)
    sums = [
        Pair(cast(old.i + c.i * i - c.q * q, unbounded), cast(old.q + c.i * q + c.q * i, unbounded))
        for old, (i, q) in zip(a.entries, b.entries, strict=True)
    ]
    entries = [Pair(cast(i, row), cast(q, row)) for i, q in sums]
    if not whole:
        if entries != sums:
            thread.status |= Status.SATURATED
        return Row(entries, a.transform)
    if entries != sums:
        return a
    grid, step = 1 << thread.design.formats.t_inverse.bits, complex(float(c.i), float(c.q))
    moved = (old + step * other for old, other in zip(a.transform, b.transform, strict=True))
    return Row(entries, [complex(entry.real % grid, entry.imag % grid) for entry in moved])


def deliver(thread: Thread, step: Step, c: Floating, fixed: Pair, out: Prepared) -> None:
    """bdvp_prepare_results: put the scalar of `step`, which is `c` and in fixed point `fixed`, into `out`."""
    design, formats, lattice = thread.design, thread.design.formats, thread.lattice
    output, own, share = step.operation.output, design.lattice_streams, design.users // design.lattices
    users = slice(lattice * share, (lattice + 1) * share)
    # The search starts at its last level, which is row 0.
    level, lower_level = own - 1 - step.i, own - 1 - step.j
    if output == Output.VERDICT and fixed.i == 0:
        thread.status |= Status.UNFINISHED
    elif output == Output.R:
        out.r[lattice, level] = word(cast(fixed.i, formats.r), formats.r)
    elif output == Output.GAIN:
        out.gain[users], out.gain_exponent[users] = word(c.mantissa.i, formats.gain), c.exponent + GAIN_BIAS
    elif output == Output.LLR_SCALE:
        out.llr_scale[users] = word(cast(fixed.i, formats.llr_scale), formats.llr_scale)
    elif output == Output.MU:
        pairs = [(row, column) for row in range(own) for column in range(row + 1, own)]
        out.mu[lattice, pairs.index((lower_level, level))], _ = output_word(fixed, formats.mu)


def deliver_column(thread: Thread, index: int, dual: list[Pair], transform: list[complex], out: Prepared) -> None:
    """bdvp_prepare_results: put the `dual` row numbered `index`, and its row `transform` of T^-1, into `out`."""
    design, own = thread.design, thread.design.lattice_streams
    level = own - 1 - index
    out.t_inverse[thread.lattice, level] = [(entry.real, entry.imag) for entry in transform]
    for antenna in range(design.antennas):
        words, saturated = output_word(dual[antenna], design.formats.precoder)
        out.precoder[antenna, thread.lattice * own + level] = words
        if saturated:
            thread.status |= Status.SATURATED


def output_word(value: Pair, form: Format) -> tuple[tuple[int, int], bool]:
    """bdvp_prepare_word: the conjugate of `value` in `form`, but never its lowest word, and whether it saturated."""
    rounded = [word(cast(part, replace(form, bits=form.bits + 8)), form) for part in value]
    i, q = (min(max(part, -form.high), form.high) for part in rounded)
    return (i, -q), [i, q] != rounded


def scaled(value: Number, power: int) -> Number:
    """`value * 2 ** power`, exactly."""
    frac = value.n_frac - power
    return constant(int(value.val) << max(-frac, 0), max(frac, 0))
