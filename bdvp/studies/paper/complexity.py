"""Table I, with counted work in place of the paper's orders of growth."""

import numpy as np

from bdvp.model import ChannelModel, FloatTransmitter, Link, block_diagonalize, modulate
from bdvp.model.arrays import Integers, complex_normal
from bdvp.model.channels import noise_deviation
from bdvp.model.detection import MlDetector
from bdvp.model.qam import mean_energy

_VECTORS = 16
_SNR_DB = 20


def complexity_rows(seed: int, channels: int) -> list[dict[str, object]]:
    """Means per symbol vector for two users: the whole transmitter, and one receiver at 20 dB.

    The means are over `channels` channels drawn from `seed`. Multiplications are real ones.
    Work done once per channel is left out.
    """
    rows = []
    for streams, qam in ((2, 4), (3, 4), (4, 4), (4, 64)):
        link = Link(streams=streams, qam=qam, gain="vector")
        rng = np.random.default_rng([seed, 5, streams])
        matrices = ChannelModel().draw(rng, link, channels).actual
        symbols = rng.integers(0, qam, (channels, _VECTORS, link.rx))
        levels, sent = link.levels, channels * _VECTORS
        precoding = 2 * link.antennas * 2 * link.rx

        _, by_user = block_diagonalize(matrices, link.users)
        effective = by_user[:, 0] / np.sqrt(streams * mean_energy(qam))
        heard = modulate(symbols[..., :streams], qam) @ effective.mT
        heard += noise_deviation(_SNR_DB) * complex_normal(rng, *heard.shape)
        _, ml_nodes = MlDetector(effective, link.side).detect(heard)

        work: dict[str, tuple[float, float, float, float]] = {}
        for encoder in ("vp", "kbest"):
            nodes = FloatTransmitter(matrices, link, encoder).encode(symbols).nodes
            products = precoding + link.users * levels**2 + _products(nodes) / sent
            work[encoder] = (nodes.sum() / sent, products, 0, levels)
        work["zf-tx"] = (0, precoding, 0, levels)
        work["zf-rx"] = (0, precoding, 0, levels**2)
        work["ml-rx"] = (0, precoding, ml_nodes.sum() / sent, levels**2 + _products(ml_nodes) / sent)
        names = ("tx nodes", "tx multiplications", "rx nodes", "rx multiplications")
        for scheme, counts in work.items():
            row: dict[str, object] = {"link": f"{{{streams},2}} {qam}-QAM", "scheme": scheme}
            row["rx estimates its channel"] = "yes" if scheme.endswith("rx") else "no"
            rows.append(row | {name: round(float(count), 1) for name, count in zip(names, counts, strict=True)})
    return rows


def _products(nodes: Integers) -> int:
    """A node is charged one product per level above it, and two for its metric."""
    return int(nodes @ (np.arange(len(nodes))[::-1] + 2))
