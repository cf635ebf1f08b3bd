from .cocotb_tests import regress as regress
from .files.captures.check import check_capture as check_capture
from .files.channels.load import load_channels as load_channels
from .files.design_file import load_design as load_design
from .files.design_file import save_design as save_design
from .files.export import export_design as export_design
from .files.payload import load_payload as load_payload
from .fixedpoint import Design as Design
from .fixedpoint import WordLengths as WordLengths
from .flow import run as run
from .hdl.synthesis import synthesize as synthesize
from .model import ChannelModel as ChannelModel
from .report.paper.reproduce import reproduce_paper as reproduce_paper
from .report.saving import save_result as save_result
from .studies.ber.study import measure_ber as measure_ber
from .studies.goodput.study import measure_goodput as measure_goodput
from .studies.optimize.search import optimize_design as optimize_design
from .studies.per import measure_per as measure_per
from .studies.rate import measure_rates as measure_rates
from .support.errors import BdvpError as BdvpError
from .vectors import VectorSet as VectorSet
from .vectors import write_vectors as write_vectors

__version__: str
