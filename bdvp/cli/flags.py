"""Flags that several commands share."""

from argparse import ArgumentParser
from pathlib import Path

DESIGN_FLAGS = ("users", "streams", "tx", "qam", "survivors", "scope", "criterion", "gain", "sets")


def design(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("design (flags override the file)").add_argument
    add("--design", type=Path, metavar="FILE.toml")
    add("--users", type=int, metavar="N", help="default: 2")
    add("--streams", type=int, metavar="N", help="per user; default: 2")
    add("--tx", type=int, metavar="N", help="transmit antennas; default: users x streams")
    add("--qam", type=int, metavar="N", help="4 (default), 16, 64 or 256")
    add("--survivors", type=int, metavar="N", help="paths that K-best keeps; default: 4")
    add("--scope", type=str.lower, metavar="user|joint", help="a lattice per user (default), or one for all")
    add("--criterion", type=str.lower, metavar="zf|mmse", help="default: zf")
    add("--gain", type=str.lower, metavar="block|vector", help="gamma per channel (default), or per vector")
    add("--sets", type=int, metavar="N", help="coefficient sets in the RTL; default: 2")


def channels(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("channels (default: Rayleigh, known exactly)").add_argument
    add("--channels", type=Path, metavar="FILE", help="measured channels: .npy, .npz, .mat, HDF5 or CSV")
    add("--variable", metavar="NAME", help="which array in the file; REAL,IMAGINARY for two")
    add("--axes", metavar="ROLES", help="the role of each axis, as in n,n,rx,tx or rx,tx,n,ri")
    add("--rx-antennas", type=antenna_list, metavar="I,J", help="which rows, from 0; default: the first")
    add("--tx-antennas", type=antenna_list, metavar="I,J", help="which columns, from 0; default: the first")
    add("--no-normalise", action="store_true", help="keep the file's scale")
    add("--csi-error", type=float, default=0.0, metavar="VARIANCE", help="of the transmitter's estimate")
    add("--tx-correlation", type=float, default=0.0, metavar="RHO", help="between neighbouring antennas")
    add("--rx-correlation", type=float, default=0.0, metavar="RHO", help="between one user's antennas")
    add("--subcarriers", type=int, default=1, metavar="N", help="OFDM channels per realization")
    add("--taps", type=int, metavar="N", help="of the OFDM channel; default: subcarriers / 8")


def antenna_list(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")


def size(parser: ArgumentParser) -> None:
    seed(parser)
    parser.add_argument("--realizations", type=int, metavar="N", help="channels")
    parser.add_argument("--vectors", type=int, metavar="N", help="per channel")


def jobs(parser: ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use at most; results do not depend on it")


def workers(parser: ArgumentParser) -> None:
    jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")


def sweep(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--snr", metavar="START:STEP:STOP", help="in dB, inclusive; or a list. From below 0: --snr=-4:2:10"
    )


def one_snr(parser: ArgumentParser) -> None:
    parser.add_argument("--snr", type=float, metavar="DB", help="of the receiver vectors; default: near BER 1e-3")


def target(parser: ArgumentParser) -> None:
    parser.add_argument("--target-ber", type=float, metavar="BER", help="where the loss is read; default: 1e-3")


def simulator(parser: ArgumentParser) -> None:
    parser.add_argument("--sim", type=str.lower, choices=("icarus", "verilator"), default="icarus")


def payload(parser: ArgumentParser) -> None:
    parser.add_argument("--payload", type=Path, metavar="FILE", help="bits to send: .hex, 0/1 text, or raw bytes")


def out(parser: ArgumentParser, default: Path) -> None:
    parser.add_argument("--out", type=Path, default=default, metavar="DIR", help=f"default: {default}")
