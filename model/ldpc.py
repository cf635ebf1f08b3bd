"""The LDPC codes of IEEE 802.11n: an encoder, and a layered sum-product decoder.

A parity-check matrix is a table of square blocks. Each block is zero, or the identity turned by some shift. A row of
blocks is a layer, and its checks share no bit, so the decoder works on them side by side, as vector lanes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bdvp.model.arrays import Integers
from bdvp.model.ldpc_tables import base_matrix
from bdvp.model.soft_bits import Llrs
from bdvp.support.errors import BdvpError, check_choice
from bdvp.support.jit import compiled

Bits = NDArray[np.uint8]
Singles = NDArray[np.float32]

RATES = ("1/2", "2/3", "3/4", "5/6")
LENGTHS = (648, 1296, 1944)
ITERATIONS = 20
_BLOCK_COLUMNS = 24
# Lanes are padded to a multiple of this, so that no loop ends in a slow scalar tail.
_LANE_STEP = 32
# In single precision, these keep a check's message within an LLR of 14.5, and a bit's belief within 50.
_SUREST_CHECK = np.float32(1 - 1e-6)
_SUREST_LLR = 50.0
_MOST_ODDS, _LEAST_ODDS = np.float32(np.exp(_SUREST_LLR)), np.float32(np.exp(-_SUREST_LLR))
_ONE = np.float32(1)


@dataclass(frozen=True)
class Code:
    """The code of that `rate`, such as "3/4", whose words have `length` bits. A word starts with its message."""

    rate: str
    length: int

    def __post_init__(self) -> None:
        check_choice("the code rate", self.rate, RATES)
        check_choice("the code length", self.length, LENGTHS)

    @property
    def shifts(self) -> Integers:
        """The standard's table, `(layers, 24)`. Check i of a block reads its bit i + shift; -1 is a zero block."""
        return base_matrix(self.rate, self.length)

    @property
    def block(self) -> int:
        """Bits along one side of a block."""
        return self.length // _BLOCK_COLUMNS

    @property
    def message_bits(self) -> int:
        """Information bits in a word."""
        return self.length - len(self.shifts) * self.block

    def encode(self, messages: Bits) -> Bits:
        """The words `(count, length)` for `messages`, `(count, message_bits)`."""
        blocks = np.ascontiguousarray(messages).reshape(len(messages), -1, self.block)
        columns = blocks.shape[1]
        sums = np.zeros((len(messages), len(self.shifts), self.block), np.uint8)
        _add_turned(sums, blocks, self.shifts[:, :columns])
        # In the sum of all layers, every parity block but the first cancels. The others form a staircase.
        first = np.bitwise_xor.reduce(sums, axis=1)
        _add_turned(sums, first[:, None], self.shifts[:, columns : columns + 1])
        others = np.bitwise_xor.accumulate(sums[:, :-1], axis=1)
        return np.concatenate([messages, first, others.reshape(len(messages), -1)], axis=1)

    def decode(self, llrs: Llrs, iterations: int = ITERATIONS, *, stop_early: bool = True) -> Bits:
        """The messages `(count, message_bits)` decoded from `llrs`, `(count, length)`, which are positive for a 0.

        A word gets `iterations` passes over all layers, or with `stop_early` only until it meets every check.
        """
        if llrs.ndim != 2 or llrs.shape[1] != self.length:
            raise BdvpError(f"the LLRs must be shaped (count, {self.length}), not {llrs.shape}")
        odds = np.exp(np.clip(llrs, -_SUREST_LLR, _SUREST_LLR), dtype=np.float32, order="C")
        layers, columns = np.nonzero(self.shifts >= 0)
        starts = np.searchsorted(layers, np.arange(len(self.shifts) + 1))
        by_block = odds.reshape(len(odds), _BLOCK_COLUMNS, self.block)
        _decode(by_block, starts, columns.copy(), self.shifts[layers, columns], iterations, stop_early)
        return (odds[:, : self.message_bits] < 1).astype(np.uint8)


@compiled
def _add_turned(sums: Bits, blocks: Bits, shifts: Integers) -> None:
    """Add `blocks`, `(count, columns, block)`, to the `sums` of each layer, turned by `shifts`, `(layers, columns)`."""
    count, columns, block = blocks.shape
    for word in range(count):
        for layer in range(len(shifts)):
            for column in range(columns):
                shift = shifts[layer, column]
                if shift >= 0:
                    for i in range(block):
                        sums[word, layer, i] ^= blocks[word, column, i + shift - (block if i + shift >= block else 0)]


@compiled
def _decode(
    odds: Singles, starts: Integers, columns: Integers, shifts: Integers, iterations: int, stop_early: bool
) -> None:
    """Update `odds`, P(0) / P(1) as `(count, 24, block)`. Layer k has the blocks from `starts[k]` to `starts[k + 1]`.

    With odds in place of LLRs, the exact sum-product rule needs only products and quotients.
    """
    count, width, block = odds.shape
    lanes = -(-block // _LANE_STEP) * _LANE_STEP
    degree = np.diff(starts).max()
    # A column is stored end to end with itself, starting at its bit `turned`, so any turn of it is one slice.
    beliefs = np.empty((width, block + lanes), np.float32)
    turned = np.empty(width, np.int64)
    messages = np.empty((len(columns), lanes), np.float32)
    priors, signs, others = np.empty((3, degree, lanes), np.float32)
    product = np.empty(lanes, np.float32)
    for word in range(count):
        for column in range(width):
            for i in range(block + lanes):
                beliefs[column, i] = odds[word, column, i] if i < block else beliefs[column, i - block]
        turned[:] = 0
        messages[:] = 1
        for _ in range(iterations):
            if stop_early and _meets_checks(beliefs, turned, starts, columns, shifts, block, product):
                break
            for layer in range(len(starts) - 1):
                first, blocks = starts[layer], starts[layer + 1] - starts[layer]
                # Take this layer's last message out of each belief. A sign is P(0) - P(1).
                product[:] = 1
                for k in range(blocks):
                    edge = first + k
                    column = columns[edge]
                    offset = np.uint64(_offset(shifts[edge], turned[column], block))
                    for i in range(lanes):
                        prior = beliefs[column, offset + np.uint64(i)] / messages[edge, i]
                        priors[k, i] = prior
                        signs[k, i] = (prior - _ONE) / (prior + _ONE)
                    for i in range(lanes):
                        others[k, i] = product[i]
                        product[i] *= signs[k, i]
                # Each bit's message is the product of the other bits' signs: those before it, times those after it.
                product[:] = _SUREST_CHECK
                for k in range(blocks - 1, -1, -1):
                    edge = first + k
                    column = columns[edge]
                    for i in range(lanes):
                        sign = others[k, i] * product[i]
                        product[i] *= signs[k, i]
                        messages[edge, i] = (_ONE + sign) / (_ONE - sign)
                    for i in range(lanes):
                        priors[k, i] = min(max(priors[k, i] * messages[edge, i], _LEAST_ODDS), _MOST_ODDS)
                    for i in range(lanes):
                        beliefs[column, i] = priors[k, i]
                    for i in range(lanes):
                        beliefs[column, np.uint64(block) + np.uint64(i)] = priors[k, i]
                    turned[column] = shifts[edge]
        for column in range(width):
            start = _offset(0, turned[column], block)
            for i in range(block):
                odds[word, column, i] = beliefs[column, start + i]


@compiled
def _offset(shift: int, turned: int, block: int) -> int:
    """Where bit `shift` lies in a column that is stored from its bit `turned`."""
    return shift - turned if shift >= turned else shift - turned + block


@compiled
def _meets_checks(
    beliefs: Singles,
    turned: Integers,
    starts: Integers,
    columns: Integers,
    shifts: Integers,
    block: int,
    parity: Singles,
) -> bool:
    for layer in range(len(starts) - 1):
        parity[:] = 1
        for edge in range(starts[layer], starts[layer + 1]):
            column = columns[edge]
            offset = np.uint64(_offset(shifts[edge], turned[column], block))
            for i in range(len(parity)):
                parity[i] *= -_ONE if beliefs[column, offset + np.uint64(i)] < _ONE else _ONE
        for i in range(block):
            if parity[i] < 0:
                return False
    return True
