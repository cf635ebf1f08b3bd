"""The client, and the link from the station to its clients, equal the model: in several designs, and at length."""

import time
from functools import partial

import bdvp
from bdvp import Design
from signoff import PACKETS, SMALL_PACKETS
from signoff.records import Figures, Part, totals
from signoff.sizes import regression

BENCHES, TOPS = ["client", "link"], ["client", "station"]
# By the clock, so run it on two cores that do nothing else.
MAX_RUN_SECONDS = 300


def one_packet(seed: int, design: Design) -> Figures:
    return regression(design, "icarus", BENCHES, seed=seed, realizations=1, vectors=1)


def many_packets(design: Design, packets: int) -> Figures:
    return regression(design, "verilator", BENCHES, seed=9, realizations=packets, vectors=1) | {"packets": packets}


def whole_run() -> Figures:
    start = time.monotonic()
    passed = bdvp.run(PACKETS, "run", jobs=2).regression.passed
    seconds = round(time.monotonic() - start)
    return {"passed": passed and seconds <= MAX_RUN_SECONDS, "seconds": seconds}


# Named as streams x users.
_DESIGNS = {
    "2x2-joint": Design(qam=256, scope="joint", criterion="mmse", survivors=2, packets="20mhz"),
    "1x3": Design(users=3, streams=1, qam=64, survivors=1, packets="20mhz"),
    "2x1-spare": Design(users=1, tx=3, qam=16, survivors=2, packets="40mhz"),
    "1x2-folded": Design(streams=1, qam=16, survivors=2, fold=4, criterion="mmse", packets="20mhz"),
    "1x1-80mhz": Design(users=1, streams=1, survivors=1, packets="80mhz"),
}
PARTS = {
    **{name: Part(partial(one_packet, seed, design), TOPS) for seed, (name, design) in enumerate(_DESIGNS.items())},
    "packets": Part(partial(many_packets, SMALL_PACKETS, 1000), TOPS),
    "run": Part(whole_run, [*TOPS, "client_axi", "station_axi"]),
}


def summary(parts: dict[str, Figures]) -> Figures:
    return totals(parts, "beats", "mismatches")
