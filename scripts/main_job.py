"""The main job, with a call into each library that loads late. `make lowest` runs it in a scratch folder."""

import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from scipy.io import savemat

import bdvp
from bdvp.cli import main


def main_job() -> int:
    design = bdvp.Design(users=2, streams=1)
    parts = np.random.default_rng(0).normal(size=(50, 2, 2, 2))
    channels = parts[..., 0] + 1j * parts[..., 1]
    with h5py.File("lab.h5", "w") as file:
        file["H"] = channels
    savemat("lab.mat", {"H": channels})
    with netCDF4.Dataset("lab.nc", "w", format="NETCDF3_CLASSIC") as dataset:
        axes = ("time", "rx", "tx", "complex")
        for axis, size in zip(axes, parts.shape, strict=True):
            dataset.createDimension(axis, size)
        dataset.createVariable("H", "f8", axes)[:] = parts
    first, *others = (bdvp.load_channels(f"lab.{suffix}", design).matrices for suffix in ("h5", "mat", "nc"))
    if not all(np.array_equal(first, other) for other in others):
        print("the three channel files were read differently")
        return 1

    link = ["--users", "2", "--streams", "1", "--realizations", "50"]
    if main(["run", *link, "--vectors", "4", "--channels", "lab.h5", "--out", "run"]) or main(["per", *link]):
        return 1
    vector_set = bdvp.VectorSet("run/vectors")
    bits = vector_set.layouts["tx_out"].bits
    lines = ["$timescale 1ns $end $scope module tb $end", "$var wire 1 c clk $end", f"$var wire {bits} d tdata $end"]
    lines += ["$upscope $end", "$enddefinitions $end"]
    for beat, word in enumerate(vector_set.words("tx_out")):
        lines += [f"#{10 * beat}", "0c", f"b{word:b} d", f"#{10 * beat + 5}", "1c"]
    Path("dump.vcd").write_text("\n".join(lines) + "\n")
    return main(["check", "run/vectors", "dump.vcd"])


if __name__ == "__main__":
    sys.exit(main_job())
