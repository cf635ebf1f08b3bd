"""What each path of a block makes of its beats, whatever their timing. The benches predict from this.

A step takes signals by name and returns more. Each has a row per beat, so every beat has coefficients of its own.
"""

from collections.abc import Callable

import numpy as np

from bdvp.fixedpoint import kernels
from bdvp.fixedpoint.chain import Receiver
from bdvp.fixedpoint.client_chain import client_words
from bdvp.fixedpoint.client_formats import ClientBeats
from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients, tx_shapes
from bdvp.fixedpoint.description import Path
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.packet_formats import grid_design
from bdvp.fixedpoint.packet_transmitter import packet_starts, prepare_packets, send_beats
from bdvp.fixedpoint.preparation import expand, prepare_words
from bdvp.fixedpoint.prepare_formats import NoiseWords, Prepared
from bdvp.fixedpoint.tops.tx import TX
from bdvp.model.arrays import Integers

Signals = dict[str, Integers]


def outcome(design: Design, path: Path, given: Signals) -> Signals:
    """Every signal on `path`. `given` has those of its input, and its coefficients or settings."""
    for step in path.steps:
        given = given | _STEPS[step](design, given)
    return given


def loaded(design: Design, found: Signals) -> Signals:
    """The coefficients that beats of a top's loader leave in their sets, given their `outcome`."""
    prepared = Prepared(*(found[name] for name in Prepared._fields))
    coefficients = expand(prepared, grid_design(design) if design.packets else design)
    return coefficients._replace(mu=coefficients.mu[..., *np.triu_indices(design.levels, 1)])._asdict()


def mapper(design: Design, given: Signals) -> Signals:
    symbols = given["sent"].reshape(-1, 1, design.rx).astype(np.int64)
    return {"t": kernels.map_symbols(symbols, _shaped(design, given, "t_inverse"), design.formats)[..., 0]}


def kbest(design: Design, given: Signals) -> Signals:
    mu, r = _feedback(design, given), _shaped(design, given, "r")
    t = kernels.padded(given["t"].reshape(*r.shape, 1))
    u, metric, history = (words[..., 0] for words in kernels.search(t, mu, r, design.formats, design.survivors))
    return {"u": u, "metric": metric, "u_saturated": history & kernels.U_SATURATED != 0}


def precoder(design: Design, given: Signals) -> Signals:
    u = kernels.padded(given["u"].reshape(-1, design.lattices, design.levels, 1))
    x, saturated = kernels.precode(u, _shaped(design, given, "precoder"), design.formats)
    return {"x": x[..., 0], "x_saturated": saturated[..., 0]}


def receiver(design: Design, given: Signals) -> Signals:
    # The model serves all users at once, so each is given the same words.
    coefficients = RxCoefficients(*(np.tile(given[name], design.users) for name in RxCoefficients._fields))
    adc = np.tile(given["adc"].reshape(-1, 1, design.streams, 2), (design.users, 1))
    symbols, llrs, at_rail, saturated = (
        words[:, 0].astype(np.int32) for words in Receiver(design, coefficients).decode(adc)
    )
    own = slice(design.streams)
    decisions = {"symbol": symbols[:, own], "llr": llrs[:, own]}
    return decisions | {"adc_saturated": at_rail[:, 0], "llr_saturated": saturated[:, 0]}


def prepare(design: Design, given: Signals) -> Signals:
    words = given["H"].reshape(-1, design.rx, design.antennas, 2)
    noises = np.column_stack([given[name] for name in NoiseWords._fields])
    is_first = np.zeros(len(words), dtype=np.bool_)
    if design.packets:
        is_first[packet_starts(given["last"].ravel() != 0, design)] = True
        noises = noises[is_first][is_first.cumsum() - 1]
    found: Signals = {}
    for row in np.unique(noises, axis=0):
        chosen, noise = (noises == row).all(axis=1), NoiseWords(*row.tolist())
        if design.packets:
            prepared, _ = prepare_packets(words[chosen], np.flatnonzero(is_first[chosen]), design, noise)
        else:
            prepared = prepare_words(words[chosen], design, noise)
        for name, part in prepared._asdict().items():
            found.setdefault(name, np.empty((len(words), *part.shape[1:]), dtype=np.int32))[chosen] = part
    return found


def station(design: Design, given: Signals) -> Signals:
    if not design.packets:
        return outcome(design, TX.path, given)
    shaped = {name: _shaped(design, given, name) for name in ("t_inverse", "r", "precoder")}
    symbols, modulations = (given[name].reshape(len(given[name]), 1, -1) for name in ("sent", "modulation"))
    sent = send_beats(
        TxCoefficients(mu=_feedback(design, given), **shaped), symbols, modulations, given["kind"], design
    )
    return {name: words[:, 0] for name, words in sent._asdict().items()}


def client(design: Design, given: Signals) -> Signals:
    """The beats are in their order. If there were resets among them, `follows_reset` marks the first after each."""
    count, runs = len(given["last"]), []
    adc, pilot, *fields = (given[name].astype(np.int64) for name in ClientBeats._fields)
    beats = ClientBeats(adc.reshape(count, -1, 2), pilot.reshape(count, -1), *(each.ravel() for each in fields))
    for rows in np.split(np.arange(count), np.flatnonzero(given.get("follows_reset", [])[1:]) + 1):
        symbol, llr, tracked, adc_saturated, llr_saturated = client_words(
            ClientBeats._make(each[rows] for each in beats), design
        )
        flags = {"adc_saturated": adc_saturated, "llr_saturated": llr_saturated}
        runs.append({"symbol": symbol, "llr": llr} | tracked._asdict() | flags)
    found = {name: np.concatenate([run[name] for run in runs], dtype=np.int32) for name in runs[0]}
    return found | {"ends_packet": beats.last, "ends_unlocked": beats.last & ~found["locked"].all(axis=1)}


def _feedback(design: Design, given: Signals) -> Integers:
    mu = np.zeros(tx_shapes(design, len(given["r"]))["mu"], dtype=np.int32)
    mu[..., *np.triu_indices(design.levels, 1)] = given["mu"].reshape(len(mu), design.lattices, -1)
    return mu


def _shaped(design: Design, given: Signals, name: str) -> Integers:
    return np.ascontiguousarray(given[name], dtype=np.int32).reshape(tx_shapes(design, len(given[name]))[name])


_STEPS: dict[str, Callable[[Design, Signals], Signals]] = {
    step.__name__: step for step in (mapper, kbest, precoder, receiver, prepare, station, client)
}
