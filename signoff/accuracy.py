"""The default formats: within 0.1 dB of the exact search at BER 1e-3, and no floor above 1e-5."""

import sys

import bdvp
from bdvp import Design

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


def main() -> int:
    passed = True
    for streams, users, qam, deep_sweep, deep_channels in CASES:
        design = Design(streams=streams, users=users, qam=qam)
        result = bdvp.measure_ber(design)
        loss = result.loss()
        passed &= loss is not None and abs(loss.db) <= MAX_LOSS_DB and loss.ci95_db <= MAX_INTERVAL_DB
        print(f"{design.describe()}: {result.describe_loss()}", flush=True)
        if deep_sweep:
            deep = bdvp.measure_ber(
                design,
                schemes=["vp", "fixed"],
                snr_db=deep_sweep,
                target_ber=1e-5,
                realizations=deep_channels,
                vectors=8,
            )
            loss = deep.loss()
            passed &= loss is not None and loss.db <= MAX_DEEP_LOSS_DB
            print(f"    {deep.describe_loss()}", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
