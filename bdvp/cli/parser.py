"""The command line's grammar. It imports nothing heavy, so that help is instant."""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from bdvp._version import VERSION

DESIGN_FLAGS = ("users", "streams", "tx", "qam", "survivors", "scope", "criterion", "gain", "sets")
_EPILOG = "Exit status: 0 success, 1 a check failed, 2 bad input or a missing tool."


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="bdvp",
        description="Block diagonalization and vector perturbation, from the equations to verified Verilog.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"bdvp {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *groups: Callable[[ArgumentParser], None]) -> None:
        sub = commands.add_parser(name, help=summary, description=summary, epilog=_EPILOG, allow_abbrev=False)
        for add in groups:
            add(sub)
        if name != "check":
            default = Path() if name == "init" else Path("bdvp-out", name)
            sub.add_argument("--out", type=Path, default=default, metavar="DIR", help=f"default: {default}")
        sub.add_argument("--json", action="store_true", help="print JSON alone on standard output")

    study = (_design, _channels, _size, _workers)
    command("run", "vectors, regression, BER loss and report.html", *study, _sweep, _target, _simulator, _payload)
    command("init", "write a commented design.toml", _design)
    command("vectors", "write a vector set", _design, _channels, _size, _jobs, _one_snr, _payload, _vectors)
    command("regress", "run a vector set through the RTL", _regress, _simulator, _design, _size, _one_snr, _jobs)
    command("check", "compare a capture from another simulator or a logic analyser with a set", _check)
    command("ber", "BER curves, and the loss of fixed point", *study, _sweep, _target, _ber)
    command("rate", "sum rates", *study, _sweep)
    command("paper", "the paper's figures, and its claims beside measurements", _paper, _seed, _workers)
    command("optimize", "find the cheapest word lengths within a loss", _optimize, *study, _target)
    command("export", "write the RTL and its integration files", _design, _size, _jobs, _one_snr)
    command("synth", "area with Yosys, and clock rate with nextpnr", _design, _synth, _seed, _jobs)
    return parser


def _design(parser: ArgumentParser) -> None:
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


def _channels(parser: ArgumentParser) -> None:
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


def _seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")


def _size(parser: ArgumentParser) -> None:
    _seed(parser)
    parser.add_argument("--realizations", type=int, metavar="N", help="channels")
    parser.add_argument("--vectors", type=int, metavar="N", help="per channel")


def _jobs(parser: ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use at most; results do not depend on it")


def _workers(parser: ArgumentParser) -> None:
    _jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")


def _sweep(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--snr", metavar="START:STEP:STOP", help="in dB, inclusive; or a list. From below 0: --snr=-4:2:10"
    )


def _one_snr(parser: ArgumentParser) -> None:
    parser.add_argument("--snr", type=float, metavar="DB", help="of the receiver vectors; default: near BER 1e-3")


def _target(parser: ArgumentParser) -> None:
    parser.add_argument("--target-ber", type=float, metavar="BER", help="where the loss is read; default: 1e-3")


def _simulator(parser: ArgumentParser) -> None:
    parser.add_argument("--sim", type=str.lower, choices=("icarus", "verilator"), default="icarus")


def _payload(parser: ArgumentParser) -> None:
    parser.add_argument("--payload", type=Path, metavar="FILE", help="bits to send: .hex, 0/1 text, or raw bytes")


def _vectors(parser: ArgumentParser) -> None:
    parser.add_argument("--no-directed", action="store_true", help="leave out the directed cases")


def _regress(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("set", nargs="?", type=Path, metavar="SET", help="default: that of the export, or a new one")
    add("--rtl", type=Path, metavar="DIR", help="an edited export")
    add("--replace", type=Path, action="append", default=[], metavar="FILE", help="its modules displace ours")
    add("--bench", metavar="A,B", help="of mapper, kbest, precoder, receiver, tx, rx, loopback; default: all")
    add("--waves", action="store_true", help="write FST waves")
    add("--stop-after", type=int, metavar="N", help="play only the first N vectors")
    add("--timeout", type=float, metavar="SECONDS", help="that a simulation may stand still; default: 60")


def _check(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("set", type=Path, metavar="SET")
    add("capture", type=Path, metavar="CAPTURE", help="hex, binary text or CSV")
    add("--stream", default="tx_out", help="the file of the set to compare with; default: tx_out")
    add("--column", metavar="NAME|NUMBER", help="the data column, counted from 1")
    add("--radix", type=str.lower, choices=("hex", "bin", "dec"), help="default: inferred")


def _ber(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--schemes",
        metavar="A,B",
        help="of vp, kbest, fixed (the default three), kbest-ordered, kbest-plain, thp, fse, zf-tx, zf-rx, ml-rx",
    )
    add(
        "--precision",
        type=float,
        metavar="FRACTION",
        help="stop a point at this 95%% half-width over its BER",
    )
    add("--min-ber", type=float, metavar="BER", help="lowest BER held to that precision; default: the target")
    add("--loss-precision", type=float, metavar="DB", help="go on until the loss is this sure; default: 0.02")
    add("--count-errors", action="store_true", help="draw noise and count, in place of the closed form")


def _paper(parser: ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="fewer channels, wider intervals")


def _optimize(parser: ArgumentParser) -> None:
    parser.add_argument("--max-loss", type=float, required=True, metavar="DB", help="against the exact search")


def _synth(parser: ArgumentParser) -> None:
    parser.add_argument("--top", type=str.lower, choices=("tx", "rx"), default="tx")
    parser.add_argument("--no-route", action="store_true", help="area only; routing takes minutes")
