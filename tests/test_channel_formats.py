import tracemalloc

import h5py
import netCDF4
import numpy as np
import pytest
from helpers import rayleigh
from scipy.io import savemat

from bdvp import BdvpError, Design, load_channels

H = np.round(150 * rayleigh(20, 2, 3)) / 2
LINK = Design(users=2, streams=1, tx=3)
PLACES = list(np.ndindex(2, 3))


def cells(matrices):
    array = np.empty((len(matrices), 1), object)
    for place, matrix in enumerate(matrices):
        array[place, 0] = matrix
    return array


def mat(**variables):
    return lambda path: savemat(path, variables, appendmat=False)


def csv(header, rows):
    return lambda path: path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def matlab_73_cells(path):
    with h5py.File(path, "w") as file:
        for place, matrix in enumerate(H):
            file[f"#refs#/{place}"] = matrix.T
            file[f"#refs#/{place}"].attrs["MATLAB_class"] = "double"
        file.create_dataset("H", data=[[file[f"#refs#/{place}"].ref for place in range(20)]], dtype=h5py.ref_dtype)
        file["H"].attrs["MATLAB_class"] = "cell"


def octave_hdf5(path):
    with h5py.File(path, "w") as file:
        file["H/type"], file["H/value"] = np.bytes_("complex matrix"), H.transpose(1, 2, 0).T
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1


def octave_text(path):
    text = "# name: H\n# type: cell\n# rows: 1\n# columns: 20\n"
    for matrix in H:
        text += "# name: <cell-element>\n# type: complex matrix\n# rows: 2\n# columns: 3\n"
        text += "".join("".join(f" ({h.real},{h.imag})" for h in row) + "\n" for row in matrix) + "\n\n"
    path.write_text(text)


def netcdf(version):
    def write(path):
        with netCDF4.Dataset(path, "w", format=version) as file:
            for name, size in (("tx_ant", 3), ("time", 21), ("rx_ant", 2)):
                file.createDimension(name, size)
            for name, part in (("h_re", H.real), ("h_im", H.imag)):
                item = file.createVariable(name, "i2", tuple(file.dimensions), fill_value=-9999)
                item.scale_factor, item.add_offset = 0.5, 3.0
                item[:, :20] = part.transpose(2, 0, 1)

    return write


def records(path):
    array = np.zeros(20, [("time", float), ("H", complex, (2, 3))])
    array["H"] = H
    with path.open("wb") as file:
        np.save(file, array)


def polar_csv(magnitude_name, magnitudes, phase_name, phases):
    names = [f"h{r + 1}{t + 1}{part}" for r, t in PLACES for part in (magnitude_name, phase_name)]
    return csv(",".join(names), np.stack([magnitudes, phases], -1).reshape(20, 12))


DECIBELS, DEGREES = 20 * np.log10(abs(H)), np.angle(H, deg=True)
FORMS = {
    "complex amplitude": csv("n,rx,tx,amplitude", [(*place, H[place]) for place in np.ndindex(H.shape)]),
    "averaged parts": csv("n,rx,tx,mean_re,mean_im", [(*at, H[at].real, H[at].imag) for at in np.ndindex(H.shape)]),
    "record array": records,
    "struct array": mat(trace=np.array(list(enumerate(H)), [("time", object), ("csi", object)])),
    "two-row header": csv(
        "time," + ",".join(f"h{r + 1}{t + 1}," for t, r in np.ndindex(3, 2)) + "\ns" + ",re,im" * 6,
        [(n, *matrix.T.ravel().view(float)) for n, matrix in enumerate(H)],
    ),
    "cells": mat(H=cells(H)),
    "nested structs": mat(a={"b": {"H": H.transpose(1, 2, 0)}}),
    "structs in cells": mat(users=cells([{"H": matrix, "rssi": 3} for matrix in H])),
    "7.3 cells": matlab_73_cells,
    "octave hdf5": octave_hdf5,
    "octave text": octave_text,
    "netcdf 3": netcdf("NETCDF3_CLASSIC"),
    "netcdf 4": netcdf("NETCDF4"),
    "metadata": csv(
        "timestamp,label," + ",".join(f"h{r + 1}{t + 1}" for r, t in PLACES) + ",rssi_1",
        [(f"2024-01-01T00:00:{n:02}", "lab", *matrix.ravel(), -40) for n, matrix in enumerate(H)],
    ),
    "savetxt": csv("# " + ",".join(f"tx{t}_rx{r}" for t, r in np.ndindex(3, 2)), H.mT.reshape(20, 6)),
    "long": csv("tx_ant,snapshot,rx_ant,rssi,h", [(t, n, r, -n - r, H[n, r, t]) for t, n, r in np.ndindex(3, 20, 2)]),
    "matrix rows": csv("packet,rx,tx1,tx2,tx3", [(n, r, *H[n, r]) for r, n in np.ndindex(2, 20)]),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FORMS)
def test_what_a_file_says_of_itself_decides(tmp_path, form):
    FORMS[form](tmp_path / "h")
    assert np.array_equal(load_channels(tmp_path / "h", LINK, normalise=False).matrices, H)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("write", "guessed"),
    [
        (polar_csv("_mag", abs(H), "_phase_deg", DEGREES), None),
        (polar_csv("_mag_db", DECIBELS, "_phase_rad", np.angle(H)), None),
        (polar_csv(" (dB)", DECIBELS, " (deg)", DEGREES), None),
        (polar_csv("_gain_dB", DECIBELS, " phase (°)", DEGREES), None),
        (polar_csv("_amp", abs(H), "_phase", np.angle(H)), "rad"),
        (polar_csv("_abs", abs(H), "_angle", DEGREES), "deg"),
        (mat(H_mag_db=DECIBELS, H_phase_deg=DEGREES), None),
        (polar_csv("_amp_dBm", DECIBELS, "_phase_deg", DEGREES), ""),
        (mat(amplitude=abs(H), phase=np.angle(H)), "rad"),
    ],
)
def test_magnitude_and_phase(tmp_path, write, guessed):
    write(tmp_path / "h")
    loaded = load_channels(tmp_path / "h", LINK, normalise=False)
    doubts = " ".join(note for note in loaded.notes if note.startswith("warning:"))
    assert np.allclose(loaded.matrices, H) and (f"read as {guessed}" in doubts if guessed else not doubts)


@pytest.mark.parametrize("mark", ",.")
def test_a_thousands_separator_is_pointed_out(tmp_path, mark):
    rows = [(*place, f'"{16 * H[place].real:,.0f}"'.replace(",", mark), 9) for place in np.ndindex(H.shape)]
    csv("n,rx,tx,re,im", rows)(tmp_path / "h")
    with pytest.warns(UserWarning, match="in column 4, 1,234 or 1.234 was read as a fraction"):
        load_channels(tmp_path / "h", LINK)


@pytest.mark.parametrize(
    ("write", "variable", "cause"),
    [
        (polar_csv("_mag", -DECIBELS, "_phase_deg", DEGREES), None, "end its name with _db"),
        (polar_csv("_pow", abs(H) ** 2, "_phase_deg", DEGREES), None, "no magnitude beside it"),
        (csv("n,rx,tx,loss_db,phase_deg", [(*at, 50, 10) for at in np.ndindex(H.shape)]), None, "no magnitude beside"),
        (mat(power=abs(H) ** 2, phase=DEGREES), "power,phase", "a phase is no real or imaginary part"),
        (csv("n,i,j,h", [(*place, H[place]) for place in np.ndindex(H.shape)]), None, "name them rx and tx"),
    ],
)
def test_a_refusal_names_what_the_names_lack(tmp_path, write, variable, cause):
    write(tmp_path / "h")
    with pytest.raises(BdvpError, match=cause):
        load_channels(tmp_path / "h", LINK, variable=variable)


def test_cells_may_be_users_of_one_antenna(tmp_path):
    mat(H=cells([H[:12, [user]].transpose(1, 2, 0) for user in range(2)]))(tmp_path / "h")
    with pytest.warns(UserWarning, match="--axes 'rx,n,tx,n'"):
        load_channels(tmp_path / "h", LINK)
    assert np.array_equal(load_channels(tmp_path / "h", LINK, axes="rx,n,tx,n", normalise=False).matrices, H[:12])


def test_names_give_the_size_under_any_design(tmp_path):
    FORMS["metadata"](tmp_path / "h")
    loaded = load_channels(tmp_path / "h", Design(users=2, streams=1), normalise=False)
    assert np.array_equal(loaded.matrices, H[:, :, :2])


def test_matlab_version_4(tmp_path):
    savemat(tmp_path / "h.mat", {"H": H[0]}, format="4")
    assert np.array_equal(load_channels(tmp_path / "h.mat", LINK, normalise=False).matrices, H[:1])


def test_a_second_candidate_is_not_passed_over(tmp_path):
    mat(H=cells(H), W=H[0])(tmp_path / "h")
    with pytest.raises(BdvpError, match=r"H \(20, 2, 3\), W \(2, 3\).*--variable"):
        load_channels(tmp_path / "h", LINK)


def test_axes_are_joined(tmp_path):
    channels = rayleigh(6, 4, 4)
    np.save(tmp_path / "h.npy", channels.reshape(1, 2, 3, 2, 2, 1, 4).transpose(0, 3, 4, 5, 6, 1, 2))
    loaded = load_channels(tmp_path / "h.npy", Design(), axes="n,rx,rx,n,tx,n,n", normalise=False)
    assert np.array_equal(loaded.matrices, channels)


def test_other_readings_are_a_warning(cli):
    np.save("h.npy", rayleigh(10, 4, 32))
    result = cli("rate", "--channels", "h.npy", "--snr", 10, "--json")
    (warning,) = [line for line in result.err.splitlines() if line.startswith("warning:")]
    assert "--axes 'n,rx,tx'" in warning and warning in result.data["input_notes"]
    with pytest.warns(UserWarning, match="--axes 'n,rx,tx'"):
        load_channels("h.npy", Design())


def test_exhausted_memory_is_a_message(cli, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    np.save("h.npy", H)
    monkeypatch.setattr(np.lib.format, "read_array", exhausted)
    result = cli("vectors", "--channels", "h.npy")
    assert result.status == 2 and "out of memory" in result.err


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_random_layouts_never_give_another_matrix_in_silence(tmp_path, seed):
    rng, path, returned = np.random.default_rng(seed), tmp_path / "h", 0
    for _ in range(40):
        link = Design(users=2, streams=int(rng.integers(1, 3)))
        sizes = [rng.choice([9, 40]), link.rx + rng.choice([0, 0, 1]), link.antennas + rng.choice([0, 0, 2, 4])]
        channels = rng.normal(size=sizes) + 1j * rng.normal(size=sizes)
        array, roles = channels, ["n", "rx", "tx"]
        if rng.random() < 0.3:
            array, roles = np.stack([array.real, array.imag], -1), [*roles, "ri"]
        order = rng.permutation(len(roles))
        array, layout = array.transpose(order), ",".join(roles[axis] for axis in order)
        form = rng.choice(["npy", "mat", "hdf5", "named"])
        if form == "npy":
            with path.open("wb") as file:
                np.save(file, array)
        elif form == "mat":
            mat(H=array)(path)
        else:
            with h5py.File(path, "w") as file:
                file["H"] = array
                if form == "named":
                    file["H"].attrs["axes"] = layout
        wanted = channels[:, : link.rx, : link.antennas]
        assert np.array_equal(load_channels(path, link, axes=layout, normalise=False).matrices, wanted)
        try:
            loaded = load_channels(path, link, normalise=False)
        except BdvpError:
            assert form != "named"
            continue
        if np.array_equal(loaded.matrices, wanted):
            returned += 1
            continue
        # No shape can tell a square matrix from its transpose, so that reading is in the first note.
        is_transposed = np.array_equal(loaded.matrices, channels.mT[:, : link.rx, : link.antennas])
        told = [note for note in loaded.notes if note.startswith("warning:") or is_transposed]
        assert form != "named" and f"--axes {layout!r}" in " ".join(told), (array.shape, layout)
    assert returned >= 5


def test_a_large_file_is_held_about_twice(tmp_path, monkeypatch):
    channels = rayleigh(40_000, 2, 3).astype(np.complex64)
    np.save(tmp_path / "h.npy", channels)
    whole = load_channels(tmp_path / "h.npy", LINK).matrices
    monkeypatch.setattr("bdvp.files.channels.load._BLOCK_ENTRIES", 1 << 12)
    monkeypatch.setattr("bdvp.files.channels.load._MAX_WIDENED_ENTRIES", 1 << 16)
    tracemalloc.start()
    in_blocks = load_channels(tmp_path / "h.npy", LINK).matrices
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2.5 * channels.nbytes and np.array_equal(in_blocks, whole)
