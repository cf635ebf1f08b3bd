"""The bit-true packet link, through a channel and a front end of your own. Run it with `python own_front_end.py`."""

import numpy as np

import bdvp

PACKETS, DATA_SYMBOLS, SNR_DB, QAM = 20, 10, 30, (64, 16)
DELAY, TURN = 0.4, 1.5  # In samples, and in degrees from one OFDM symbol to the next.

design = bdvp.Design(packets="20mhz", qam=64, scope="joint", criterion="mmse")
link, rng = bdvp.fixedpoint.PacketLink(design), np.random.default_rng(0)

# Your channel: here four taps of equal power. H is (packets, tones, rx, tx).
taps = rng.normal(size=(PACKETS, 4, design.rx, design.antennas, 2)) @ [1, 1j] / np.sqrt(8)
H = np.fft.fft(taps, 64, axis=1)[:, link.tones]
symbols = rng.integers(0, np.repeat(QAM, design.streams), (PACKETS, DATA_SYMBOLS, link.is_data.sum(), design.rx))
x = link.send(H, symbols, qam=QAM, snr_db=SNR_DB)
y = np.einsum("pkrt,pskt->pskr", H, x)
y += rng.normal(size=(*y.shape, 2)) @ [1, 1j] * 10 ** (-SNR_DB / 20) / np.sqrt(2)

# Your front end: here a gain, a phase, a delay and a frequency offset. The clients are told none of them.
y *= 0.7j * np.exp(-2j * np.pi * DELAY * link.tones / 64)[:, None]
y *= np.exp(1j * np.radians(TURN) * np.arange(y.shape[1]))[:, None, None]

decisions = link.receive(y, qam=QAM)
found = decisions.estimates
print(f"wrong symbols: {np.mean(decisions.symbols != symbols):.2%}; locked streams: {found.locked.mean():.0%}")
print(f"learnt a delay of {found.timing.mean():.2f} samples, and {found.step.mean():.2f} degrees a symbol")
