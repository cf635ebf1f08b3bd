"""Every target, with its module. That has `PARTS`, and may have a `summary` of their figures; see records.py."""

TARGETS = {
    "area": "benchmarks.area",
    "goodput": "benchmarks.goodput",
    "routing": "benchmarks.routing",
    "packet-cores": "benchmarks.packet_cores",
}
