"""Arrays as data sets lay them out, and tables as people leave them."""

import re
from itertools import permutations

import numpy as np
import pytest
from helpers import rayleigh
from scipy.io import savemat

from bdvp import BdvpError, Design, load_channels

pytestmark = pytest.mark.filterwarnings("ignore::bdvp.files.channels.load.ChannelWarning")


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


def two_users(tx):
    return Design(users=2, streams=1, tx=tx)


def load(folder, array, link, name="h.npy", **options):
    path = folder / name
    savemat(path, {path.stem: array}) if path.suffix == ".mat" else np.save(path, array)
    return load_channels(path, link, normalise=False, **options)


def doubts(*arguments, **options):
    """The refusal, or else the warnings."""
    try:
        return " ".join(note for note in load(*arguments, **options).notes if note.startswith("warning:"))
    except BdvpError as error:
        return str(error)


def offers(text):
    return re.findall(r"--axes '([^']*)'", text)


@pytest.mark.parametrize(
    ("axes", "link"),
    [
        ([("n*user=2", 40), ("rx", 1), ("tx", 8), ("n", 16)], two_users(8)),
        ([("n*user=2", 40), ("tx", 16), ("n", 16)], two_users(16)),
        ([("n*user=2", 24), ("rx", 2), ("tx", 8), ("n", 12)], Design(tx=8)),
        ([("n", 12), ("rx", 4), ("tx", 4), ("n", 32)], Design()),
        ([("n", 20), ("rx", 4), ("tx", 16), ("n", 12)], two_users(8)),
    ],
)
def test_axes_in_any_order_are_among_the_offers(tmp_path, axes, link):
    for order in permutations(axes):
        roles, shape = zip(*order, strict=True)
        assert ",".join(roles) in offers(doubts(tmp_path, noise(*shape), link)), shape


@pytest.mark.parametrize(
    ("shape", "link", "layout"),
    [
        ((60, 1, 8, 32), two_users(8), "n*user=2,rx,tx,n"),
        ((20, 64, 100), two_users(8), "n*user=2,tx,n"),
        ((2, 2, 1, 8, 3, 32), Design(), "rx,rx,n,tx,n,n"),
        ((50, 3, 3, 30), two_users(3), "n,rx,tx,n"),
    ],
)
def test_a_data_set_s_layout_is_the_first_offer(tmp_path, shape, link, layout):
    assert offers(doubts(tmp_path, noise(*shape), link))[0] == layout


@pytest.mark.parametrize(("axis", "layout"), [(1, "n*user=4,n,tx"), (2, "n*user=4,tx,n")])
def test_alike_neighbours_are_taken_for_subcarriers(tmp_path, axis, layout):
    channels = noise(100, 16, 16).take([0], axis) + 0.2 * noise(100, 16, 16)
    assert offers(doubts(tmp_path, channels, Design(tx=16)))[1] == layout


def test_alike_neighbours_raise_a_doubt_where_the_shape_does_not(tmp_path):
    assert "n*user=4,tx,n" in offers(doubts(tmp_path, noise(100, 4, 1) + 0.2 * noise(100, 4, 12), Design()))


@pytest.mark.parametrize(
    ("name", "shape", "link"),
    [
        ("h.npy", (26, 4, 4), Design()),
        ("h.npy", (100, 4, 12), Design()),
        ("h.npy", (100, 4, 4), two_users(4)),
        ("h.npy", (256, 8, 8), Design(users=4)),
        ("h.npy", (100, 2, 4, 1), two_users(4)),
        ("h.mat", (4, 4, 30), Design()),
        ("h.mat", (30, 2, 4), two_users(4)),
    ],
)
def test_a_plain_list_of_matrices_gives_no_warning(tmp_path, name, shape, link):
    assert doubts(tmp_path, noise(*shape), link, name) == ""


@pytest.mark.parametrize(
    ("name", "shape", "layout"), [("h.mat", (26, 4, 4), "n,tx,rx"), ("csi.mat", (4, 4, 30), "tx,rx,n")]
)
def test_tools_that_write_tx_first_are_a_warning(tmp_path, name, shape, layout):
    assert offers(doubts(tmp_path, noise(*shape), Design(), name))[1] == layout


def test_positions_become_users_and_the_odd_one_is_named(tmp_path):
    channels = noise(5, 1, 3, 4)
    loaded = load(tmp_path, channels, two_users(3), axes="n*user=2,rx,tx,n")
    assert np.array_equal(loaded.matrices[5], channels[2:4, 0, :, 1]) and len(loaded.matrices) == 8
    assert "left out the last 1 of the positions" in loaded.notes[1]
    assert "n*user=2 in --axes" in doubts(tmp_path, channels, two_users(3), axes="n,rx,tx,n")


def test_cells_may_be_links(tmp_path):
    channels, cells = noise(24, 20, 16), np.empty((20, 16), object)
    for rx, tx in np.ndindex(cells.shape):
        cells[rx, tx] = channels[:, rx, tx, None]
    assert np.array_equal(load(tmp_path, cells, Design(tx=16), "h.mat").matrices, channels[:, :4])


@pytest.mark.parametrize(
    ("values", "sign"),
    [
        (0.5 + 0.02 * noise(8, 32).real, "near one constant"),
        (np.clip(128 + 100 * noise(8, 32).real, 0, 255).astype(np.uint8), "no entry has a negative part"),
    ],
)
def test_an_offset_is_a_warning(tmp_path, values, sign):
    assert sign in doubts(tmp_path, values, Design(), axes="n,ri*rx=4*tx")
    assert "its values are real" in doubts(tmp_path, values, Design())


H = rayleigh(8, 2, 2).round(3)
HEADER = "h11,h12,h21,h22"
ROWS = [",".join(map(str, matrix.ravel())) for matrix in H]
MEAN = ",".join(map(str, H.mean(axis=0).ravel().round(3)))
NUMBERED = [f"{number},{row}" for number, row in enumerate(ROWS, 1)]


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        (["n," + HEADER, *NUMBERED, "mean," + MEAN], "line 10, as a summary"),
        (["Average," + MEAN, "", "n," + HEADER, *NUMBERED], "line 1, as a summary"),
        (["n," + HEADER, *NUMBERED[:4], "Subtotal," + MEAN, *NUMBERED[4:]], "line 6, as a summary"),
        ([HEADER, *ROWS, "", MEAN], "the last row, as it is the sum or the mean"),
        ([HEADER, *ROWS, "Exported on 3 May"], "line 10, as text"),
        (["Lab two", HEADER, *ROWS], "the numbers start on line 3"),
        ([HEADER + ",mean", *(f"{row},1+2j" for row in ROWS)], "column 5, as a summary"),
        ([HEADER + ",,carrier,2.4", ROWS[0] + ",,rows,8", *ROWS[1:]], "column 5, 6, 7, as a summary"),
        ([",,," + HEADER, "Count,8,," + ROWS[0], *(",,," + row for row in ROWS[1:])], "column 1, 2, 3, as a margin"),
        (NUMBERED, "left out column 1"),
    ],
)
def test_what_stands_around_a_table_is_left_out_with_a_note(tmp_path, lines, note):
    (tmp_path / "h.csv").write_text("\n".join(lines))
    loaded = load_channels(tmp_path / "h.csv", two_users(2), normalise=False)
    assert np.array_equal(loaded.matrices, H) and note in " ".join(loaded.notes)
