"""The paper's claims beside what `bdvp paper` measures. That a claim does not hold is a result, not a failure."""

from bdvp.studies.paper.claims import claims
from bdvp.studies.paper.measurements import measure
from signoff.records import Figures, Part, table


def judged() -> Figures:
    found = claims(measure(False, 0, None, None, None))
    return {"passed": all(claim.verdict != "not measured" for claim in found), "claims": found}


PARTS = {"all": Part(judged)}


def summary(parts: dict[str, Figures]) -> Figures:
    return {"claims": table(("claim", "measured", "verdict"), parts["all"]["claims"])}
