"""All that a program can call. Run it to print the surface of the installed bdvp, as `released/surface.json` has it."""

import inspect
import json
from importlib import import_module

from bdvp.cli.parser import build_parser

PACKAGES = ["bdvp", *(f"bdvp.{name}" for name in ("model", "fixedpoint", "vectors", "hdl", "cocotb_tests"))]


def public_items():
    """Each public name with its object, and the members that each class has from bdvp."""
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            item = getattr(module, name)
            yield f"{package}.{name}", item
            for base in item.__mro__[::-1] if inspect.isclass(item) else ():
                members = vars(base) if base.__module__.startswith("bdvp") else ()
                yield from ((f"{package}.{name}.{m}", getattr(item, m)) for m in members if not m.startswith("_"))


def arguments(item):
    """Each argument as `name`, or `name=` if it has a default. Those after `*` go by name only."""
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return []
    found = inspect.signature(item).parameters.values()
    words = {p: p.name if p.default is p.empty else f"{p.name}=" for p in found}
    by_name = [words[p] for p in found if p.kind is p.KEYWORD_ONLY]
    return [words[p] for p in found if p.kind is not p.KEYWORD_ONLY] + (["*", *by_name] if by_name else [])


def command_parsers():
    (commands,) = build_parser()._subparsers._group_actions
    return commands.choices


def surface():
    calls = {name: " ".join(arguments(item)) for name, item in public_items()}
    flags = {name: " ".join(sorted(parser._option_string_actions)) for name, parser in command_parsers().items()}
    return {"calls": calls, "flags": flags}


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
