import pytest
from helpers import damaged
from hypothesis import given, settings
from hypothesis import strategies as st

from bdvp import BdvpError, check_capture
from bdvp.vectors.hexfile import unpack


def lines(words, form="{:014x}"):
    return "".join(form.format(word) + "\n" for word in words)


def analyser(words, _):
    head = "Sample in Buffer,s_axis_tdata[7:0],m_axis_tdata[55:0],s_axis_tvalid,m_axis_tvalid,m_axis_tready\n"
    rows = (f"0,ff,{w:x},0,0,1\n1,ff,{w:x},0,1,0\n2,ff,{w:x},0,1,1\n" for w in words)
    return head + "Radix - UNSIGNED,HEX,HEX,HEX,HEX,HEX\n" + "".join(rows)


def fields(words, layout):
    head = ";".join(field.name.upper() for field in layout.fields)
    return f"Bench 3, Tuesday\n\n{head}\n" + "".join(";".join(map(str, row)) + "\n" for row in unpack(layout, words))


FORMS = {
    "hex": (lambda words, _: lines(words), 0),
    "late": (lambda words, _: "xxxxxxxxxxxxxx\n" * 3 + lines([0] * 4 + words + words[-1:] * 5 + [0]), 7),
    "prefixed": (lambda words, _: "// dump\n@0\n" + lines(words, "0X{:X}"), 0),
    "verilog": (lambda words, _: lines(words, "56'h{:_x} // beat"), 0),
    "binary": (lambda words, _: lines([0, *words], "{:056b}"), 1),
    "decimal": (lambda words, _: "time,data\n" + lines(words, "1.5,{}"), 0),
    "analyser": (analyser, 0),
    "fields": (fields, 0),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_a_good_capture_passes_and_one_wrong_bit_fails(small_set, tmp_path, form, encoding):
    write, offset = FORMS[form]
    words, path = list(small_set.words("tx_out")), tmp_path / "capture"
    path.write_text(write(words, small_set.layouts["tx_out"]), encoding, newline="\r\n")
    result = check_capture(small_set, path)
    assert result.passed and result.offset == offset
    words[0] ^= 1 << 14
    path.write_text(write(words, small_set.layouts["tx_out"]), encoding)
    result = check_capture(small_set, path)
    assert (result.passed, result.mismatches, result.offset) == (False, 1, offset)
    assert result.messages[0].startswith("vector 0 ") and "x[0].q expected" in result.messages[0]


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        (lambda words: "", 2, "empty"),
        (lambda words: "time,data\n", 2, "empty"),
        (lambda words: lines(words[:-1]), 1, "capture is short"),
        (lambda words: lines(words[2:]), 1, "starts at vector 2"),
        (lambda words: lines(words + words[:2]), 1, "2 extra words"),
        (lambda words: lines(words[:9] + words[8:]), 1, "mismatches"),
        (lambda words: lines([0] * len(words)), 1, "FAIL"),
        (lambda words: lines(words[:5]) + "xx\n" + lines(words[6:]), 1, "X, Z"),
        (lambda words: lines([words[0] | 1 << 60, *words[1:]]), 1, "padding"),
        (lambda words: "data,valid\n" + lines([*words, words[-1]], "{:x},1"), 1, "1 extra"),
        (lambda words: "data,valid\n" + lines([5, *words], "{:x},1"), 1, "1 extra"),
        (lambda words: lines(words, "1,{:x}"), 2, "--column"),
    ],
)
def test_a_bad_capture_fails(cli, small_set, tmp_path, change, status, message):
    (tmp_path / "c").write_text(change(list(small_set.words("tx_out"))))
    result = cli("check", small_set.folder, "c")
    assert result.status == status and message in result.out + result.err


def test_options_pick_the_stream_and_column(cli, small_set, tmp_path):
    (tmp_path / "c").write_text(lines(small_set.words("mapper_out"), "9 {} 9"))
    assert cli("check", small_set.folder, "c", "--stream", "mapper_out", "--column", 2, "--radix", "dec").status == 0


@pytest.mark.slow
@settings(max_examples=60)
@given(data=st.data())
def test_damage_never_gives_a_traceback_or_a_false_pass(small_set, tmp_path, data):
    words = list(small_set.words("tx_out"))
    content = data.draw(damaged(lines(words).encode()))
    (tmp_path / "c").write_bytes(content)
    try:
        passed = check_capture(small_set, tmp_path / "c").passed
    except BdvpError:
        passed = False
    if passed:
        rest = iter(content.decode("latin-1").lower().replace("_", "").split())
        assert all(any(f"{word:x}" in token for token in rest) for word in words)
