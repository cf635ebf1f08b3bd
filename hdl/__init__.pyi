from .modules import latency as latency
from .modules import parameters as parameters
from .modules import rtl_files as rtl_files
