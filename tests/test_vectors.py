import json
import shutil
from importlib.resources import files
from itertools import islice

import numpy as np
import pytest
from helpers import damaged
from hypothesis import given
from hypothesis import strategies as st
from stored_words import fields, stored_coefficients

from bdvp import BdvpError, ChannelModel, Design, VectorSet, load_payload, write_vectors
from bdvp.support.output import LEDGER, publishing
from bdvp.vectors.hexfile import unpack
from bdvp.vectors.layout import word_counts
from bdvp.vectors.words import WordSource

GOLDEN = files("bdvp.vectors") / "golden"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != LEDGER}


def test_the_golden_set_regenerates_up_to_its_saturation_case(tmp_path):
    written, golden = write_vectors(Design(), tmp_path, realizations=4, vectors=16), VectorSet(GOLDEN)
    vectors = golden.manifest["cases"]["saturation"]["first_vector"]
    channels = max(islice(golden.words("channel"), vectors)) + 1
    assert (vectors, channels) == (544, 19)
    for name, lines in word_counts(Design(), channels, vectors).items():
        if name != "summary":
            assert list(islice(written.words(name), lines)) == list(islice(golden.words(name), lines)), name
    for key in golden.manifest.keys() - {"vectors", "channels", "cases", "events", "files"}:
        assert written.manifest[key] == golden.manifest[key]


def test_the_whole_golden_set_follows_from_its_inputs(tmp_path, monkeypatch):
    golden = VectorSet(GOLDEN)
    channel = np.array(list(golden.words("channel")))
    words = stored_coefficients(golden)
    symbols = fields(golden, "symbols")
    adc = np.concatenate([fields(golden, f"adc_{user}") for user in range(2)], axis=1).reshape(-1, 4, 2)
    source = WordSource(golden.design, None)
    # A channel for each vector keeps them in their stored order.
    one_each = {name: values[channel] for name, values in words.items()}
    batch = source.batch("stored", one_each | {"symbol": symbols[:, None], "adc": adc[:, None]})
    monkeypatch.setattr("bdvp.vectors.writer.random_batches", lambda *_: [batch])
    again = write_vectors(golden.design, tmp_path, payload=[0], directed=False)
    for name in golden.layouts:
        if "_out" in name:
            assert list(again.words(name)) == list(golden.words(name)), name
    assert list(again.words("summary"))[3:] == list(golden.words("summary"))[3:]
    assert again.manifest["events"] == golden.manifest["events"]


def test_the_seed_decides_the_bytes(tmp_path):
    for name, seed in (("a", 5), ("b", 5), ("c", 6)):
        write_vectors(Design(qam=16, criterion="mmse"), tmp_path / name, seed=seed, realizations=2, vectors=4)
    a, b, c = (contents(tmp_path / name) for name in "abc")
    assert a == b and a["tx_out.hex"] != c["tx_out.hex"]


def test_directed_cases_reach_the_corners(tmp_path):
    written = write_vectors(Design(users=1, streams=3, qam=16).with_lengths(u_int_bits=2, metric_int_bits=0), tmp_path)
    assert all(written.manifest["events"].values()), written.manifest["events"]
    assert len(written.manifest["cases"]) == 9
    assert written.design.formats.adc.low in unpack(written.layouts["adc_0"], list(written.words("adc_0")))
    assert 2**32 + written.design.formats.precoder.low in set(written.words("tx_coefficients"))


@pytest.mark.parametrize("sets", [1, 2, 16])
def test_a_set_is_free_before_it_is_needed_again(tmp_path, sets):
    model = ChannelModel(subcarriers=16, taps=4)
    written = write_vectors(Design(sets=sets), tmp_path, channels=model, realizations=2, vectors=8, directed=False)
    channels = np.array(list(written.words("channel")))
    assert (np.bincount(channels) == np.full(32, 8)).all()
    assert (channels > np.maximum.accumulate(channels) - sets).all()
    assert (np.diff(channels) < 0).any() == (sets > 1)


@pytest.mark.parametrize(
    ("name", "content"),
    [("p.bin", b"\xa5\x0f\x81"), ("p.hex", b"0xA5 0f // x\r\n81"), ("p.txt", b"10100101,00001111\n10000001")],
)
def test_a_payload_is_sent_in_order(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    written = write_vectors(Design(qam=16), tmp_path / "set", payload=load_payload(tmp_path / name), vectors=1)
    first = unpack(written.layouts["symbols"], list(written.words("symbols"))[:2])
    assert first.tolist() == [[0xA, 5, 0, 0xF], [8, 1, 0, 0]] and written.manifest["payload_bits"] == 24


@pytest.mark.parametrize(("content", "cause"), [("0102", "'2' is not a bit"), ("# none\n", "no bits"), ("", "empty")])
def test_a_bad_payload_is_named(tmp_path, content, cause):
    (tmp_path / "p.txt").write_text(content)
    with pytest.raises(BdvpError, match=cause):
        load_payload(tmp_path / "p.txt")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data[:-20], "truncated"),
        (lambda data: data.replace(b"\n", b"\r\n"), "CRLF"),
        (lambda data: data.replace(b"1", b"2", 1), "checksum"),
        (None, "missing"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, change, cause):
    path = shutil.copytree(GOLDEN, tmp_path / "set") / "tx_out.hex"
    path.unlink() if change is None else path.write_bytes(change(path.read_bytes()))
    with pytest.raises(BdvpError, match=f"tx_out.hex.*{cause}"):
        VectorSet(path.parent)


@given(data=st.data())
def test_a_damaged_manifest_is_refused_or_harmless(tmp_path, data):
    folder = shutil.copytree(GOLDEN, tmp_path / "set", dirs_exist_ok=True)
    original = (GOLDEN / "manifest.json").read_bytes()
    # Most of the text lists fields, so damage is aimed at the head as often as at the rest.
    cut = data.draw(st.sampled_from([900, len(original)]))
    (folder / "manifest.json").write_bytes(data.draw(damaged(original[:cut])) + original[cut:])
    try:
        opened = VectorSet(folder)
    except BdvpError as error:
        assert "manifest" in str(error)
    else:
        assert all(opened.manifest[key] == json.loads(original)[key] for key in ("vectors", "channels", "files"))


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format": "bdvp-vectors", "version": 2}')
    with pytest.raises(BdvpError, match="format version 2"):
        VectorSet(tmp_path)


def test_output_replaces_only_our_own_files(tmp_path):
    def publish(text):
        with publishing(tmp_path) as staging:
            (staging / "a").write_text(text)
            (staging / "b").write_text(text)

    publish("one")
    publish("two")
    (tmp_path / "b").write_text("edited")
    with pytest.raises(BdvpError, match="will not be replaced"):
        publish("three")
    with pytest.raises(KeyboardInterrupt), publishing(tmp_path) as staging:
        (staging / "a").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a": b"two", "b": b"edited"}
