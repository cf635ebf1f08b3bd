import pickle

import h5py
import numpy as np
import pytest
from helpers import damaged, rayleigh
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from bdvp import BdvpError, Design, load_channels

pytestmark = pytest.mark.filterwarnings("ignore::bdvp.files.channels.load.ChannelWarning")

H = np.round(150 * rayleigh(35, 2, 3)) / 2
LINK = Design(users=2, streams=1, tx=3)
FLAT = H.reshape(35, 6)


def npy(array):
    return lambda path: np.save(path.open("wb"), array)


def npz(**arrays):
    return lambda path: np.savez(path.open("wb"), **arrays)


def hdf5(**arrays):
    def write(path):
        with h5py.File(path, "w") as file:
            for name, array in arrays.items():
                file[f"run/{name}"] = array

    return write


def matlab_73(path):
    stored = H.transpose(1, 2, 0).T
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def text(rows, header="", unit="j", delimiter=",", point=".", encoding="utf-8", newline="\n"):
    def cell(value):
        return (f"{value.real}{value.imag:+}{unit}" if isinstance(value, complex) else str(value)).replace(".", point)

    lines = header + "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)
    return lambda path: path.write_bytes(lines.replace("\n", newline).encode(encoding))


PARTS = ",".join(f"H{r}{t}_{part}" for part in ("Re", "Im") for r in (1, 2) for t in (1, 2, 3))
FORMS = {
    "npy": npy(H.astype(np.complex64)),
    "extra axes": npy(H.reshape(5, 7, 2, 3)),
    "realizations last": npy(H.transpose(1, 2, 0)),
    "tiny": npy(H * 1e-9),
    "parts on the last axis": npy(np.stack([H.real, H.imag], -1)),
    "npz": npz(H=H, frequencies=np.arange(56), snr=3),
    "npz parts": npz(H_imag=H.imag, H_real=H.real),
    "mat": lambda path: savemat(path, {"H": H.transpose(1, 2, 0), "fc": 2.4e9, "note": "lab"}, appendmat=False),
    "mat struct": lambda path: savemat(path, {"run": {"H": H.transpose(1, 2, 0), "n": 35}}, appendmat=False),
    "mat 7.3": matlab_73,
    "hdf5": hdf5(csi=H),
    "hdf5 parts": hdf5(re=H.real, im=H.imag),
    "csv": text(FLAT),
    "csv of matrix rows": text(H.reshape(70, 3), unit="i"),
    "csv by numpy": lambda path: np.savetxt(path, FLAT, delimiter=","),
    "csv by a spreadsheet": text(FLAT, "Mesures d'été, labo\n\n", "I", ";", ",", "utf-8-sig", "\r\n"),
    "csv in utf-16": text(FLAT, delimiter="\t", encoding="utf-16"),
    "csv with named parts": text(np.hstack([np.arange(35)[:, None], FLAT.real, FLAT.imag]), f"Index,{PARTS}\n"),
    "csv named column by column": text(H.mT.reshape(35, 6), "h11,h21,h12,h22,h13,h23\nV,V,V,V,V,V\n"),
    "csv of entries": text([(*i, H[i].real, H[i].imag) for i in np.ndindex(H.shape)][::-1], "packet,rx,tx,real,imag\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_channels(tmp_path, form):
    FORMS[form](tmp_path / "données 1")
    loaded = load_channels(tmp_path / "données 1", LINK)
    assert (loaded.matrices == (H / np.sqrt(np.mean(np.abs(H) ** 2))).astype(np.complex64)).all()
    assert "normalised to unit mean power" in loaded.notes[-1]


@pytest.mark.parametrize(
    ("write", "cause", "settle"),
    [
        (npz(a=H, b=H), r"a \(35, 2, 3\), b \(35, 2, 3\).*--variable", {"variable": "b"}),
        (npy(H.transpose(0, 2, 1)), "no layout.*--axes", {"axes": "n,tx,rx"}),
        (
            npy(np.pad(H[:5], ((0, 0), (0, 2), (0, 1)), constant_values=1)),
            "ambiguous.*--axes 'n,rx,tx'",
            {"axes": "n,rx,tx"},
        ),
        (text(FLAT.view(float)), "ambiguous.*--axes", {"axes": "n,rx=2*tx*ri"}),
    ],
)
def test_options_settle_what_is_unclear(tmp_path, write, cause, settle):
    write(tmp_path / "h")
    with pytest.raises(BdvpError, match=cause):
        load_channels(tmp_path / "h", LINK)
    assert (load_channels(tmp_path / "h", LINK, normalise=False, **settle).matrices[:3] == H[:3]).all()


def test_antennas_are_picked_and_said(tmp_path):
    npy(H)(tmp_path / "h")
    link = Design(users=1, streams=2)
    assert "transmit [0, 1]" in load_channels(tmp_path / "h", link).notes[1]
    picked = load_channels(tmp_path / "h", link, tx_antennas=[2, 0], normalise=False)
    assert (picked.matrices == H[:, :, [2, 0]]).all()
    with pytest.raises(BdvpError, match="--tx-antennas"):
        load_channels(tmp_path / "h", link, tx_antennas=[0, 3])


def test_dead_and_singular_channels_are_counted(cli):
    bad = H.copy()
    bad[3], bad[4, 0, 0], bad[5, 1] = 0, np.nan, 2j * bad[5, 0]
    np.save("h.npy", bad)
    result = cli("rate", "--channels", "h.npy", "--streams", 1, "--snr", 10, "--json")
    assert "skipped 2 dead" in result.err and "1 singular" in str(result.data["input_notes"])
    assert result.data["realizations"] == 32


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (npy(np.ones((20, 2, 3), complex)), "20 singular"),
        (npy(H * np.nan), "not finite"),
        (npy(H[:, :, :1]), "too few antennas"),
        (npy(np.array([{"H": H}])), "never loads"),
        (npz(H=np.array([H, None], object)), "never loads"),
        (lambda path: path.write_bytes(pickle.dumps(H)), "never loads"),
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: None, "does not exist"),
        (text([[1j, 2, 3], [1j, "oops", 3]]), "line 2: 'oops'"),
        *((text([[1j, 2, 3], [cell, 2, 3]]), "line 2") for cell in ("(1.5)", "1 2", "#DIV/0!")),
        (text([[1j, 2, 3], [1j, 2, 3], [1j, 2]]), "line 3 has 2 values"),
        (lambda path: h5py.File(path, "w").create_dataset("H", (10**9, 2, 3), "c8", chunks=True).file.close(), "limit"),
    ],
)
def test_a_bad_file_is_named_with_exit_2(cli, tmp_path, write, cause):
    write(tmp_path / "h")
    result = cli("vectors", "--channels", "h", "--streams", 1)
    assert result.status == 2 and cause in result.err


@pytest.mark.parametrize("form", ["npy", "npz", "csv of entries", "csv by a spreadsheet"])
@given(data=st.data())
def test_damage_never_gives_a_traceback(tmp_path, form, data):
    path = tmp_path / "h"
    FORMS[form](path)
    path.write_bytes(data.draw(damaged(path.read_bytes())))
    try:
        matrices = load_channels(path, LINK).matrices
    except BdvpError as error:
        assert str(path) in str(error)
    else:
        assert matrices.shape[1:] == (2, 3) and np.isfinite(matrices).all()
