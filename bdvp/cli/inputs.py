"""From flags to the arguments of the Python calls. `options` are a command's parsed flags throughout."""

from __future__ import annotations

import warnings
from argparse import Namespace
from typing import Any

import bdvp
from bdvp.cli.console import Console
from bdvp.cli.flags import DESIGN_FLAGS
from bdvp.support.errors import BdvpError


def given(options: Namespace, *names: str, **renamed: str) -> dict[str, Any]:
    """The flags that were set, so that each default is stated once, in the call itself.

    names: flags in `options` that are named as their arguments. renamed: the flag for each other argument.
    Returns their values by argument.
    """
    flags = {name: name for name in names} | renamed
    values = {name: getattr(options, flag, None) for name, flag in flags.items()}
    return {name: value for name, value in values.items() if value is not None}


def size(options: Namespace) -> dict[str, Any]:
    """The arguments `seed`, `realizations` and `vectors`, where `options` set them."""
    return given(options, "seed", "realizations", "vectors")


def sweep(options: Namespace) -> dict[str, Any]:
    """The argument `snr_db`, in dB, if `options` have --snr."""
    from bdvp.studies.sweep import parse_sweep

    return {} if options.snr is None else {"snr_db": parse_sweep(options.snr)}


def names(text: str) -> list[str]:
    """The names that commas part in `text`, in lower case."""
    return [name.strip().lower() for name in text.split(",") if name.strip()]


def design(options: Namespace) -> bdvp.Design:
    """The design that `options` give: their file's or the default one, changed by their design flags."""
    flags = given(options, *DESIGN_FLAGS)
    if getattr(options, "tx_antennas", None):
        flags.setdefault("tx", len(options.tx_antennas))
    return bdvp.Design.from_dict(flags) if options.design is None else bdvp.load_design(options.design, **flags)


def study(options: Namespace, link: bdvp.Design, console: Console) -> dict[str, Any]:
    """The channels, size and workers that every study takes, as arguments. The parameters are those of `channels`."""
    return {"channels": channels(options, link, console)} | size(options) | given(options, "jobs", "scheduler")


def channels(options: Namespace, link: bdvp.Design, console: Console) -> bdvp.ChannelModel:
    """The channel model that `options` give. A file is read for the design `link`, with its notes on `console`."""
    picks = given(options, "variable", "axes", "rx_antennas", "tx_antennas")
    measured = None
    if options.channels is not None:
        from bdvp.files.channels.load import ChannelWarning

        # The console shows each warning among the notes.
        with warnings.catch_warnings(action="ignore", category=ChannelWarning):
            loaded = bdvp.load_channels(options.channels, link, normalise=not options.no_normalise, **picks)
        measured = loaded.matrices
        for note in loaded.notes:
            console.note(note)
    elif picks or options.no_normalise:
        raise BdvpError(f"--{next(iter(picks), 'no-normalise').replace('_', '-')} needs --channels FILE")
    taps = max(1, options.subcarriers // 8) if options.taps is None else options.taps
    settings = given(options, "csi_error", "tx_correlation", "rx_correlation", "subcarriers", "profile")
    if link.packets and measured is not None and measured.ndim == 3:
        console.note(
            "warning: no axis is marked as subcarriers, so a study's packets are flat; --axes n,f,rx,tx marks one"
        )
    elif link.packets and options.taps is not None and options.subcarriers == 1:
        settings["subcarriers"] = len(link.band.tones)
    return bdvp.ChannelModel(measured=measured, taps=taps, **settings)


def impairments(options: Namespace) -> dict[str, Any]:
    """The argument `impairments`, if `options` have a flag of the front ends."""
    limits = given(
        options, gain_db="unknown_gain", phase="unknown_phase", timing="timing_error", step="frequency_offset"
    )
    return {"impairments": bdvp.model.Impairments(**limits)} if limits else {}


def payload(options: Namespace, console: Console) -> dict[str, Any]:
    """The argument `payload`, as bits, if `options` have --payload. `console` is told how they were read."""
    from bdvp.files.payload import read_payload

    if options.payload is None:
        return {}
    bits, note = read_payload(options.payload)
    console.note(note)
    return {"payload": bits}
