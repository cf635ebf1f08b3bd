from .handshakes import start_clock as start_clock
from .harness.drivers import CoefficientPort as CoefficientPort
from .harness.drivers import RegisterPort as RegisterPort
from .harness.harness import Harness as Harness
from .harness.scoreboard import Beat as Beat
from .harness.scoreboard import Scoreboard as Scoreboard
from .runner.regress import regress as regress
from .runner.results import Regression as Regression
