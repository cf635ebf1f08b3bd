"""Every target, with its module. That has `PARTS`, and may have a `summary` of their figures; see records.py."""

TARGETS = {
    "speed": "benchmarks.speed",
    "check": "benchmarks.check",
    "decoder": "benchmarks.decoder",
    "formal": "signoff.formal",
    "area": "benchmarks.area",
    "accuracy": "signoff.accuracy",
    "specification": "signoff.specification",
    "coverage": "signoff.coverage",
    "routing": "benchmarks.routing",
    "soak": "signoff.soak",
    "station": "signoff.station",
    "gates": "signoff.gates",
    "sizes": "signoff.sizes",
    "long": "signoff.long",
    "mutation": "signoff.mutation",
    "receiver": "benchmarks.receiver",
    "paper": "benchmarks.paper",
    "cost-model": "benchmarks.cost_model",
    "radios": "benchmarks.radios",
    "packet-cores": "benchmarks.packet_cores",
}
