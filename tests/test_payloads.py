import numpy as np
import pytest

from bdvp import BdvpError
from bdvp.files.payload import read_payload

BYTES = b"\x07\xb2\x00\x6e"
BITS = "".join(f"{byte:08b}" for byte in BYTES)
OCTETS = [BITS[start : start + 8] for start in range(0, len(BITS), 8)]


def each(form, values=BITS):
    return "".join(form.format(value, row=row) for row, value in enumerate(values))


@pytest.mark.parametrize(
    ("name", "text", "how"),
    [
        ("p.hex", "0x7, 0xb2, 0x0, 0x6e", "each word is a byte"),
        ("p.hex", "7\nb2\n0\n6e\n", "each word is a byte"),
        ("p.hex", "{0x07, 0xB2, /* two\nlines */ 0x00, 0x6E};", "hex digits"),
        ("p.hex", "#include <a.h>\nconst uint16_t a[2] =\n{0x7b2, // one\n 110};\n", "C array of 16-bit"),
        ("p.hex", "unsigned char a[] = {\n 0x07, 178, 0, 0x6eU\n};\nunsigned int a_len = 4;\n", "C array of 8-bit"),
        ("p.hex", "07:b2:00:6e", "hex digits"),
        ("p.hex", "['0x7', '0xb2', '0x0', '0x6e']", "each word is a byte"),
        ("p.csv", '"","x"\n' + each('"{row}",{}\n'), "first column is an index"),
        ("p.csv", "bit_no,bit\n" + each("{row},{}\n"), "first column is an index"),
        ("p.csv", f"index,bits\n0,{BITS[:16]}\n1,{BITS[16:]}\n", "first column is an index"),
        ("p.hex", "07b200\n6e\n", "hex digits"),
        ("p.hex", "16'h7b2 16'h6e", "hex digits"),
        ("p.mem", "// words\n@10\n07b2\n@11 006e\n", "hex digits"),
        ("p.mem", each("{}\n", OCTETS), "name it .hex if"),
        ("p.coe", "; rom\nmemory_initialization_radix=16;\nmemory_initialization_vector=\n07b2,\n006e;", "hex"),
        ("p.txt", f"# Go!\n{BITS[:5]} {BITS[5:]} # all\n", "zeros and ones"),
        ("p.txt", each("{}.000000000000000000e+00\n"), "zeros and ones"),
        ("p.txt", f"[{', '.join(BITS)}]", "zeros and ones"),
        ("p.csv", "bit\n" + each("{}\n"), "line 1 is a heading"),
        ("p.csv", ",0\n" + each("{row},{}\n"), "first column is an index"),
        ("p.csv", "Run 3;lab two\nindex;bit\n" + each("{row};{},0\n"), "first column is an index"),
        ("p.csv", "0,1,2,3,4,5,6,7\n" + each("{}\n", map(",".join, OCTETS)), "line 1 is a heading"),
        ("p.csv", each("{},\n", map(",".join, OCTETS)) + ",,,\n", "zeros and ones"),
        ("p.csv", each("{}\n"), "line 1 is taken as bits"),
        ("p.csv", each('"{}"\n').replace("0", "FALSE").replace("1", "TRUE"), "zeros and ones"),
    ],
)
def test_every_bit_arrives_and_the_note_says_how(tmp_path, name, text, how):
    (tmp_path / name).write_text(text)
    bits, note = read_payload(tmp_path / name)
    assert "".join(map(str, bits)) == BITS and "read 32 bits" in note and how in note


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("p.csv", "1,0\n#DIV/0!,1\n", "line 2: #DIV/0!"),
        ("p.csv", "1,0\n1,#N/A\n", "line 2: #N/A"),
        ("p.csv", "1,0,1\n1,,1\n1,1,1\n", "line 2: a cell is empty"),
        ("p.csv", ",1,1\n1,0,1\n1,1,1\n", "line 1: a cell is empty"),
        ("p.csv", "1,0,1\n1,1,\n1,1,1\n", "line 2: a cell is empty"),
        ("p.csv", "1\n0\n\n1\n", "line 3: a cell is empty"),
        ("p.csv", '1\n""\n1\n', "line 2: a cell is empty"),
        ("p.csv", "NaN\n1\n0\n", "line 1: 'n' is not a bit"),
        ("p.csv", "0\n" + each("{}\n"), "line 1: '0' may be a data frame's header"),
        ("p.csv", "10110010\n111\n1101110\n", "line 2: 111 has fewer"),
        ("p.txt", "1.0\n0.5\n", "line 2: '.' is not a bit"),
        ("p.hex", "0x1234\n0x7\n", "line 2: 7 has fewer"),
        ("p.hex", ":0400000007B2006ED5\n", "Intel HEX"),
        ("p.hex", "0000  07 b2\n0002  00 6e\n", "line 1: 0000 looks like the offset"),
        ("p.hex", "00000000: 07b2 006e  ...n\n", "line 1: 00000000: looks like the offset"),
        ("p.hex", "uint8_t a[] = {7,\n256};", "line 2: 256 is not an unsigned number of 8 bits"),
        ("p.csv", "bit,valid\n0,1\n1,1\n1,1\n", "line 1: the column valid"),
        ("p.mem", "@0 07\n@2 b2\n", "line 2: the address @2"),
        ("p.mem", "07\nxx\n", "line 2: 'x' is not a hex digit"),
    ],
)
def test_a_lost_or_doubtful_bit_is_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(BdvpError, match=cause):
        read_payload(tmp_path / name)


@pytest.mark.parametrize(("content", "is_text"), [(BYTES, False), (b"0101\n", True)])
def test_other_files_are_sent_as_bytes_and_text_is_pointed_out(tmp_path, content, is_text):
    (tmp_path / "p.dat").write_bytes(content)
    bits, note = read_payload(tmp_path / "p.dat")
    assert np.packbits(bits).tobytes() == content and "raw bytes" in note and ("ASCII" in note) == is_text
