"""Test vectors: `$readmemh` files and their manifest."""

from bdvp.vectors.manifest import VectorSet
from bdvp.vectors.writer import write_vectors

__all__ = ["VectorSet", "write_vectors"]
