"""The default formats lose under 0.1 dB, coded or not, with no floor above BER 1e-5. The decoder is as published.

With core preparation they lose at most 0.05 dB, and send their nominal power within 0.1 dB.
"""

import sys
from collections.abc import Iterator
from textwrap import indent

import numpy as np

import bdvp
from bdvp import ChannelModel, Design

# {streams, users}, QAM, an SNR sweep across BER 1e-5, and the channels that resolve it.
CASES = (
    (2, 2, 4, range(28, 39, 2), 1_000_000),
    (2, 3, 16, range(32, 45, 2), 300_000),
    (3, 2, 64, range(32, 43, 2), 100_000),
    (4, 2, 16, range(24, 33, 2), 30_000),
    (1, 4, 256, None, 0),
)
MAX_LOSS_DB = 0.1
MAX_INTERVAL_DB = 0.03
# A floor shows as a loss that grows without bound.
MAX_DEEP_LOSS_DB = 0.3
# Each link with core preparation, and an SNR sweep across BER 1e-3.
CORE_CASES = (
    (Design(qam=4, preparation="core"), range(19, 26, 2)),
    (Design(qam=16, preparation="core"), range(25, 32, 2)),
    (Design(qam=256, preparation="core"), range(35, 42, 2)),
    (Design(streams=4, qam=16, preparation="core"), range(19, 26, 2)),
    (Design(qam=16, scope="joint", criterion="mmse", preparation="core"), range(15, 22, 2)),
)
CORE_CHANNELS = 10_000
MAX_CORE_LOSS_DB = 0.05
MAX_POWER_ERROR_DB = 0.1
# AFF3CT's frame error rates for the (648, 540) code by Eb/N0 in dB, each with the frames that resolve it.
PUBLISHED = {3.5: (7.5e-2, 10_000), 4.0: (5.5e-3, 40_000), 4.5: (2.2e-4, 200_000)}
MAX_DECODER_OFFSET_DB = 0.15


def uncoded() -> Iterator[bool]:
    """Whether each case passes at BER 1e-3, and at 1e-5."""
    for streams, users, qam, deep_sweep, deep_channels in CASES:
        design = Design(streams=streams, users=users, qam=qam)
        result = bdvp.measure_ber(design)
        loss = result.loss()
        print(f"{design.describe()}: {result.describe_loss()}", flush=True)
        yield loss is not None and abs(loss.db) <= MAX_LOSS_DB and loss.ci95_db <= MAX_INTERVAL_DB
        if deep_sweep:
            deep = bdvp.measure_ber(
                design, schemes=["vp", "fixed"], snr_db=deep_sweep, target_ber=1e-5, realizations=deep_channels
            )
            loss = deep.loss()
            print(f"    {deep.describe_loss()}", flush=True)
            yield loss is not None and loss.db <= MAX_DEEP_LOSS_DB


def core(channels: int = CORE_CHANNELS, jobs: int | None = None) -> Iterator[bool]:
    """Whether each design with core preparation passes in loss, and in power, with their whole intervals.

    channels: how many each study draws. jobs: the cores to use; by default all.
    """
    for design, sweep in CORE_CASES:
        result = bdvp.measure_ber(design, snr_db=sweep, realizations=channels, jobs=jobs)
        loss, power = result.loss(), result.power()
        print(f"{result.experiment.describe()}:\n{indent(result.describe_loss(), '    ')}", flush=True)
        yield loss is not None and loss.db + loss.ci95_db <= MAX_CORE_LOSS_DB
        yield power is not None and abs(power.db) + power.ci95_db <= MAX_POWER_ERROR_DB


def coded() -> Iterator[bool]:
    """Whether each QAM order passes at PER 0.1, with the code of rate 3/4."""
    for qam in (16, 64, 256):
        result = bdvp.measure_per(Design(qam=qam), schemes=["vp", "fixed"])
        loss = result.loss()
        print(f"{result.experiment.describe()}: {result.describe_loss()}", flush=True)
        yield loss is not None and abs(loss.db) <= MAX_LOSS_DB and loss.ci95_db <= MAX_INTERVAL_DB


def decoder() -> Iterator[bool]:
    """Whether the decoder reaches each published error rate near the published Eb/N0."""
    for ebn0_db, (rate, frames) in PUBLISHED.items():
        # 4-QAM without fading is two BPSK signals, and a symbol carries 2 x 5/6 information bits.
        snr_db = ebn0_db + 10 * np.log10(2 * 5 / 6)
        result = bdvp.measure_per(
            Design(users=1, streams=1),
            code_rate="5/6",
            code_length=648,
            schemes=["linear-zf"],
            snr_db=[snr_db - MAX_DECODER_OFFSET_DB, snr_db + MAX_DECODER_OFFSET_DB],
            channels=ChannelModel(measured=np.ones((1, 1, 1), complex)),
            realizations=frames,
        )
        found = result.curves["linear-zf"].snr_at(rate)
        offset = "too far" if found is None else found._replace(db=found.db - snr_db)
        print(f"decoder at a frame error rate of {rate:g}: {offset} from the published Eb/N0", flush=True)
        yield found is not None


def main() -> int:
    verdicts = [*uncoded(), *core(), *coded(), *decoder()]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
