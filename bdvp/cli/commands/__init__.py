"""A module per command: `add_flags`, `execute`, an `EXAMPLE`, and a docstring that is its line of help.

All are imported for `bdvp --help`, so whatever is heavy is reached through `bdvp.<name>`, which loads on first use.
"""
