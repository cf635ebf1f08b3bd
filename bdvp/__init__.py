"""Block diagonalization and vector perturbation, from the equations to verified Verilog.

Each command of `bdvp` is one of the calls here. They load on first use, so that `bdvp --help` is quick.
"""

import lazy_loader

from bdvp._version import VERSION

__version__ = VERSION
# The public names are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
