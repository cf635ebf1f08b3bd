"""The command line's grammar."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from importlib import import_module

from bdvp._version import VERSION

COMMANDS = (
    *("run", "init", "vectors", "regress", "check"),
    *("ber", "per", "goodput", "rate", "paper", "optimize", "export", "synth"),
)
_EXIT_STATUS = "Exit status: 0 success, 1 a check failed, 2 bad input or a missing tool."


def build_parser() -> ArgumentParser:
    """The parser of every command. The options that it returns carry the command's `execute`."""
    parser = ArgumentParser(
        prog="bdvp",
        description="Block diagonalization and vector perturbation, from the equations to verified Verilog.",
        epilog=_EXIT_STATUS,
    )
    parser.add_argument("--version", action="version", version=f"bdvp {VERSION}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        command = import_module(f"bdvp.cli.commands.{name}")
        subparser = subparsers.add_parser(
            name,
            help=command.__doc__,
            description=command.__doc__,
            epilog=f"example:\n  {command.EXAMPLE}\n\n{_EXIT_STATUS}",
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.add_flags(subparser)
        subparser.add_argument("--json", action="store_true", help="print JSON alone on standard output")
        subparser.set_defaults(execute=command.execute)
    return parser
