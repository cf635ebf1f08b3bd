from .drivers import CoefficientPort as CoefficientPort
from .drivers import RegisterPort as RegisterPort
from .harness import Harness as Harness
from .harness import start_clock as start_clock
from .results import Regression as Regression
from .runner import regress as regress
from .scoreboard import Beat as Beat
from .scoreboard import Scoreboard as Scoreboard
