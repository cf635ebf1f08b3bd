"""Flags that several commands share. Each function adds the flags that it is named for to a command's `parser`."""

from argparse import ArgumentParser
from pathlib import Path

DESIGN_FLAGS = (
    *("users", "streams", "tx", "qam", "survivors", "scope", "criterion", "gain"),
    *("sets", "preparation", "fold", "packets"),
)
_ONE_CORE_COMMANDS = ("vectors", "export", "synth")


def design(parser: ArgumentParser) -> None:
    """Add --design, and the flags that override its file, to `parser`."""
    add = parser.add_argument_group("design (flags override the file)").add_argument
    add("--design", type=Path, metavar="FILE.toml", help="read the design from this file, as init writes it")
    add("--users", type=int, metavar="N", help="how many users are served at once; default: 2")
    add("--streams", type=int, metavar="N", help="data streams, and so antennas, of each user; default: 2")
    add("--tx", type=int, metavar="N", help="how many transmit antennas; default: users x streams")
    add("--qam", type=int, metavar="N", help="points in the constellation: 4 (default), 16, 64 or 256")
    add("--survivors", type=int, metavar="N", help="candidates that the K-best search keeps at each level; default: 4")
    add(
        "--scope",
        type=str.lower,
        metavar="user|joint",
        help="search for the perturbation of each user apart (default), or of all together",
    )
    add(
        "--criterion",
        type=str.lower,
        metavar="zf|mmse",
        help="precode by zero forcing (default), or for the least mean square error",
    )
    add(
        "--gain",
        type=str.lower,
        metavar="block|vector",
        help="scale the transmit power once per channel (default), or for every vector",
    )
    add(
        "--preparation",
        type=str.lower,
        metavar="host|core",
        help="who computes the coefficients: a host in floating point (default), or the core itself",
    )
    add("--sets", type=int, metavar="N", help="how many coefficient sets the RTL stores; default: 2")
    add(
        "--fold",
        type=int,
        metavar="N",
        help="build a smaller transmitter that takes a vector every N clocks, with the same words; default: 1",
    )
    add(
        "--packets",
        type=str.lower,
        metavar="20mhz|40mhz|80mhz",
        help="build a station and clients for OFDM packets of this bandwidth; --qam is then the highest modulation",
    )


def channels(parser: ArgumentParser) -> None:
    """Add the flags that choose, read and impair the channels to `parser`."""
    add = parser.add_argument_group(
        "channels (default: Rayleigh, known exactly; with --packets, exp-50ns)"
    ).add_argument
    add(
        "--channels",
        type=Path,
        metavar="FILE",
        help="use the channels in this NumPy, MATLAB, Octave, HDF5, NetCDF or CSV file",
    )
    add("--variable", metavar="NAME", help="read this array of the file; REAL,IMAGINARY reads two as its parts")
    add(
        "--axes",
        metavar="ROLES",
        help="say what each axis of the array is: n (realizations), f (the subcarriers of one), rx, tx, user or ri "
        "(real and imaginary part), as in n,rx,tx; axes with one role are joined, as in n,rx,rx,n,tx,n,n",
    )
    add(
        "--rx-antennas",
        type=antenna_list,
        metavar="I,J",
        help="use these receive antennas of the file, counted from 0; default: the first",
    )
    add(
        "--tx-antennas",
        type=antenna_list,
        metavar="I,J",
        help="use these transmit antennas of the file, counted from 0; default: the first",
    )
    add("--no-normalise", action="store_true", help="keep the file's scale instead of bringing it to unit mean power")
    add(
        "--csi-error",
        type=float,
        default=0.0,
        metavar="VARIANCE",
        help="give the transmitter a channel estimate with this error variance, relative to the channel's power",
    )
    add(
        "--tx-correlation",
        type=float,
        default=0.0,
        metavar="RHO",
        help="correlate neighbouring transmit antennas by this much, 0 to 0.99",
    )
    add(
        "--rx-correlation",
        type=float,
        default=0.0,
        metavar="RHO",
        help="correlate neighbouring antennas of each user by this much, 0 to 0.99",
    )
    add(
        "--subcarriers",
        type=int,
        default=1,
        metavar="N",
        help="draw this many OFDM subcarriers, each a channel, per realization; default: 1",
    )
    add(
        "--taps",
        type=int,
        metavar="N",
        help="how many equal-power delay taps the OFDM channel has; default: subcarriers / 8",
    )
    add(
        "--profile",
        type=str.lower,
        metavar="NAME",
        help="draw the subcarriers from a standard delay profile: exp-50ns, tgn-b, tgn-d, tdl-a or tdl-c; "
        "without --packets, the 52 that carry data in 20 MHz",
    )


def front_end(parser: ArgumentParser) -> None:
    """Add to `parser` the flags for what a client is not told."""
    title = "front ends, with --packets (each packet draws each error evenly between minus and plus its limit)"
    add = parser.add_argument_group(title).add_argument
    add("--unknown-gain", type=float, metavar="DB", help="the limit of each antenna's gain; default: 6")
    add("--unknown-phase", type=float, metavar="DEGREES", help="the limit of each antenna's phase; default: 180")
    add("--timing-error", type=float, metavar="SAMPLES", help="the limit of each user's delay; default: 0.5")
    add(
        "--frequency-offset",
        type=float,
        metavar="DEGREES",
        help="the limit of each user's turn from one OFDM symbol to the next; default: 2",
    )


def antenna_list(text: str) -> list[int]:
    """The antenna numbers that commas part in `text`."""
    return [int(part) for part in text.split(",")]


def seed(parser: ArgumentParser) -> None:
    """Add --seed to `parser`."""
    parser.add_argument("--seed", type=int, metavar="N", help="start the random numbers from this seed; default: 0")


def size(parser: ArgumentParser) -> None:
    """Add --seed, --realizations and --vectors to `parser`."""
    seed(parser)
    parser.add_argument("--realizations", type=int, metavar="N", help="how many channel realizations to draw")
    parser.add_argument("--vectors", type=int, metavar="N", help="how many symbol vectors to send over each channel")


def jobs(parser: ArgumentParser) -> None:
    """Add --jobs to `parser`, with help that says whether its command can use more than one core."""
    text = "use at most this many cores; results do not depend on it"
    if parser.prog.split()[-1] in _ONE_CORE_COMMANDS:
        text = "has no effect: this command does not share its work among cores"
    parser.add_argument("--jobs", type=int, metavar="N", help=text)


def workers(parser: ArgumentParser) -> None:
    """Add --jobs and --scheduler to `parser`."""
    jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")


def sweep(parser: ArgumentParser) -> None:
    """Add --snr, as a range or list in dB, to `parser`."""
    parser.add_argument(
        "--snr",
        metavar="START:STEP:STOP",
        help="measure at these SNRs in dB, STOP included, or at a list of them; from below 0, write --snr=-4:2:10",
    )


def one_snr(parser: ArgumentParser) -> None:
    """Add --snr, as one value in dB, to `parser`."""
    parser.add_argument(
        "--snr",
        type=float,
        metavar="DB",
        help="add noise for this SNR to the receivers' vectors; default: near BER 1e-3",
    )


def target(parser: ArgumentParser) -> None:
    """Add --target-ber to `parser`."""
    parser.add_argument(
        "--target-ber", type=float, metavar="BER", help="read the loss in SNR at this bit error rate; default: 1e-3"
    )


def simulator(parser: ArgumentParser) -> None:
    """Add --sim to `parser`."""
    parser.add_argument(
        "--sim",
        type=str.lower,
        choices=("icarus", "verilator"),
        default="icarus",
        help="simulate the RTL with this; default: icarus",
    )


def payload(parser: ArgumentParser) -> None:
    """Add --payload to `parser`."""
    parser.add_argument(
        "--payload",
        type=Path,
        metavar="FILE",
        help="send this file's bits in place of random symbols: hex or 0/1 text, an array of bits, or raw bytes",
    )


def out(parser: ArgumentParser, default: Path) -> None:
    """Add --out to `parser`. `default` is the folder used without it."""
    parser.add_argument(
        "--out",
        type=Path,
        default=default,
        metavar="DIR",
        help=f"write the results into this folder; default: {default}",
    )
