from .manifest import VectorSet as VectorSet
from .writer import write_vectors as write_vectors
