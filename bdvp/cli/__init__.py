"""The `bdvp` command."""

import json
import os
import shlex
import signal
import sys
from collections.abc import Sequence

from bdvp.cli.console import Console
from bdvp.cli.parser import build_parser
from bdvp.support.errors import BdvpError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command in `arguments` (by default the process's own) and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = build_parser().parse_args(words)
    options.command_line = shlex.join(["bdvp", *words])
    if arguments is None:
        # Our threads are the parallelism; the matrices are far too small for the library's own.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # A terminated run must stop its simulators too.
        signal.signal(signal.SIGTERM, signal.default_int_handler)

    try:
        with Console() as console:
            outcome = options.execute(options, console)
    except (BdvpError, OSError) as error:
        print(f"bdvp: error: {error}", file=sys.stderr)
        return 2
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        print(f"bdvp: error: out of memory{detail}: use a smaller file or study, or fewer --jobs", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bdvp: interrupted; the same command resumes a BER study", file=sys.stderr)
        return 130
    if options.json:
        print(json.dumps(outcome.data | ({"input_notes": console.notes} if console.notes else {}), indent=2))
    else:
        print("\n".join(outcome.lines))
    return 0 if outcome.passed else 1
