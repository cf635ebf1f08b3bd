"""One function per command, each a thin layer over a Python call."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any, NamedTuple

import bdvp
from bdvp.cli import inputs, text
from bdvp.cli.console import Console
from bdvp.cli.parser import DESIGN_FLAGS
from bdvp.cocotb_tests.runner import BENCHES
from bdvp.cocotb_tests.simulators import environment
from bdvp.fixedpoint.usage import describe_saturations
from bdvp.model import BdvpError
from bdvp.vectors.manifest import MANIFEST
from bdvp.vectors.output import check_replaceable, json_text, publishing


class Outcome(NamedTuple):
    data: dict[str, Any]
    lines: list[str]
    passed: bool = True


def run(options: Namespace, console: Console) -> Outcome:
    design = inputs.design(options)
    result = bdvp.run(
        design,
        options.out,
        **inputs.study(options, design, console),
        **inputs.sweep(options),
        **inputs.payload(options),
        **inputs.given(options, "target_ber"),
        simulator=options.sim,
        notes=console.notes,
        command=options.command_line,
        progress=console.progress,
    )
    lines = [design.describe(), *text.regression_lines(result.regression), *result.ber.notes()]
    lines += [result.ber.describe_loss(), f"plot: {options.out / 'ber.png'}", f"report: {result.report}"]
    return Outcome(result.to_dict(), lines, result.regression.passed)


def init(options: Namespace, _: Console) -> Outcome:
    path = options.out / "design.toml"
    bdvp.save_design(inputs.design(options), path)
    return Outcome({"design": str(path)}, [f"wrote {path}"])


def vectors(options: Namespace, console: Console) -> Outcome:
    design = inputs.design(options)
    written = bdvp.write_vectors(
        design,
        options.out,
        channels=inputs.channels(options, design, console),
        directed=not options.no_directed,
        **inputs.size(options),
        **inputs.given(options, snr_db="snr"),
        **inputs.payload(options),
        progress=console.progress("vectors"),
    )
    lines = [
        f"wrote {written.vectors:,} vectors on {written.channels:,} channels to {options.out}",
        f"saturations in the random part: {describe_saturations(written.usage)}",
    ]
    return Outcome({name: value for name, value in written.manifest.items() if name != "files"}, lines)


def regress(options: Namespace, console: Console) -> Outcome:
    environment(options.sim)
    recipe = inputs.size(options) | inputs.given(options, snr_db="snr")
    flags = [*recipe, *inputs.given(options, "design", *DESIGN_FLAGS)]
    folder = options.set
    if folder is not None and flags:
        raise BdvpError(f"a vector set brings its own design and size: leave out --{flags[0].removesuffix('_db')}")
    if folder is None and options.rtl is not None:
        if not flags and (options.rtl / "vectors" / MANIFEST).exists():
            folder = options.rtl / "vectors"
        elif options.design is None and (options.rtl / "design.toml").exists():
            options.design = options.rtl / "design.toml"
    if folder is None:
        folder = options.out / "vectors"
        bdvp.write_vectors(inputs.design(options), folder, **recipe, progress=console.progress("vectors"))
    result = bdvp.regress(
        folder,
        options.out,
        benches=BENCHES if options.bench is None else inputs.names(options.bench),
        **inputs.given(options, "rtl", "replace", "waves", "stop_after", "timeout", "jobs", simulator="sim"),
        progress=console.progress("regress"),
    )
    kept = f"logs, junit.xml{' and waves' * options.waves}: {options.out}"
    return Outcome(result.to_dict(), [*text.regression_lines(result), kept], result.passed)


def check(options: Namespace, _: Console) -> Outcome:
    result = bdvp.check_capture(options.set, options.capture, **inputs.given(options, "stream", "column", "radix"))
    summary = (
        f"{'PASS' if result.passed else 'FAIL'}: {result.vectors:,} vectors of {result.stream} at latency offset "
        f"{result.offset}, {result.mismatches:,} mismatches, {result.missing:,} missing, {result.extra:,} extra"
    )
    return Outcome(result.to_dict(), [*result.messages, summary], result.passed)


def ber(options: Namespace, console: Console) -> Outcome:
    design = inputs.design(options)
    _check_output(options)
    if options.schemes is None and design.hardware_obstacle:
        console.note(f"the fixed scheme is left out: {design.hardware_obstacle}")
    result = bdvp.measure_ber(
        design,
        schemes=None if options.schemes is None else inputs.names(options.schemes),
        **inputs.study(options, design, console),
        **inputs.sweep(options),
        **inputs.given(
            options, "target_ber", "precision", "min_ber", "count_errors", loss_precision_db="loss_precision"
        ),
        checkpoints=options.out,
        progress=console.progress("ber"),
    )
    bdvp.save_result(result, options.out)
    return Outcome(result.to_dict(), [*text.ber_lines(result), f"plot: {options.out / 'ber.png'}"])


def rate(options: Namespace, console: Console) -> Outcome:
    design = inputs.design(options)
    _check_output(options)
    study = inputs.study(options, design, console) | inputs.sweep(options)
    result = bdvp.measure_rates(design, **study, progress=console.progress("rate"))
    bdvp.save_result(result, options.out)
    return Outcome(result.to_dict(), [*text.rate_lines(result), f"plot: {options.out / 'rate.png'}"])


def paper(options: Namespace, console: Console) -> Outcome:
    settings = inputs.given(options, "quick", "seed", "jobs", "scheduler")
    result = bdvp.reproduce_paper(options.out, **settings, progress=console.progress("paper"))
    lines = text.table([("claim", "measured", "verdict"), *result.claims])
    return Outcome(result.to_dict(), [*lines, f"figures, data and tables: {options.out}"])


def optimize(options: Namespace, console: Console) -> Outcome:
    design = inputs.design(options)
    _check_output(options)
    study = inputs.study(options, design, console) | inputs.given(options, "target_ber")
    result = bdvp.optimize_design(design, options.max_loss, **study, progress=console.progress("optimize"))
    bdvp.save_result(result, options.out)
    if result.best is None:
        return Outcome(result.to_dict(), [f"FAIL: no design was confirmed within {options.max_loss:g} dB"], False)
    columns = [
        {"survivors": trial.design.survivors, **trial.design.lengths, "estimated LUTs": trial.cost}
        for trial in (result.start, result.best)
    ]
    rows = [
        ["", "before", "after"],
        *([name, *(str(column[name]) for column in columns)] for name in columns[0]),
    ]
    loss = f"loss on fresh seed {result.confirmation_seed}: {result.best.loss}, after {len(result.trials)} trials"
    return Outcome(result.to_dict(), [*text.table(rows), loss, f"design: {options.out / 'design.toml'}"])


def export(options: Namespace, _: Console) -> Outcome:
    recipe = inputs.size(options) | inputs.given(options, snr_db="snr")
    folder = bdvp.export_design(inputs.design(options), options.out, **recipe)
    return Outcome({"out": str(folder)}, [f"wrote {folder}; its README.md says how to run the bench"])


def synth(options: Namespace, _: Console) -> Outcome:
    design, name = inputs.design(options), f"{options.top}.json"
    check_replaceable(options.out, [name])
    result = bdvp.synthesize(design, options.top, route=not options.no_route, **inputs.given(options, "seed"))
    data = {"format": "bdvp-synthesis", "version": 1, "design": design.to_dict()} | asdict(result)
    with publishing(options.out) as staging:
        (staging / name).write_text(json_text(data))
    return Outcome(data, text.synthesis_lines(result))


def _check_output(options: Namespace) -> None:
    from bdvp.saving import FILES  # It loads matplotlib, which most commands do without.

    check_replaceable(options.out, FILES[options.command])
