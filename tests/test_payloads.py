import h5py
import numpy as np
import pytest
from scipy.io import savemat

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
        ("p.hex", each("0b{}, ", OCTETS), "zeros and ones"),
        ("p.mem", each("0b{}\n", OCTETS), "zeros and ones"),
        ("p.hex", "07:b2:00:6e", "hex digits"),
        ("p.hex", "['0x7', '0xb2', '0x0', '0x6e']", "each word is a byte"),
        ("p.csv", '"","x"\n' + each('"{row}",{}\n'), "column 1, as row numbers"),
        ("p.csv", "bit_no,bit\n" + each("{row},{}\n"), "column 1, as row numbers"),
        ("p.csv", f"index,bits\n0,{BITS[:16]}\n1,{BITS[16:]}\n", "column 1, as row numbers"),
        ("p.hex", "07b200\n6e\n", "hex digits"),
        ("p.hex", "16'h7b2 16'h6e", "hex digits"),
        ("p.mem", "// words\n@10\n07b2\n@11 006e\n", "hex digits"),
        ("p.mem", each("{}\n", OCTETS), "name it .hex if"),
        ("p.coe", "; rom\nmemory_initialization_radix=16;\nmemory_initialization_vector=\n07b2,\n006e;", "hex"),
        ("p.txt", f"# Go!\n{BITS[:5]} {BITS[5:]} # all\n", "zeros and ones"),
        ("p.txt", each("{}.000000000000000000e+00\n"), "zeros and ones"),
        ("p.txt", f"[{', '.join(BITS)}]", "zeros and ones"),
        ("p.csv", "bit\n" + each("{}\n"), "line 1 is a heading"),
        ("p.csv", "```csv\nbit\n" + each("{}\n") + "```\n", "line 2 is a heading"),
        ("p.csv", "a,b,c,d,e,f,g,h\n" + each("{}\n", map(",".join, OCTETS)), "line 1 is a heading"),
        ("p.csv", ",0\n" + each("{row},{}\n"), "column 1, as row numbers"),
        ("p.csv", "Run 3;lab two\nindex;bit\n" + each("{row};{},0\n"), "column 1, as row numbers"),
        ("p.csv", "0,1,2,3,4,5,6,7\n" + each("{}\n", map(",".join, OCTETS)), "line 1 is a heading"),
        ("p.csv", each("{},\n", map(",".join, OCTETS)) + ",,,\n", "zeros and ones"),
        ("p.csv", 'Lab report\n""\nbit\n' + each("{}\n"), "line 3 is a heading"),
        ("p.csv", ",,\n,bit\n" + each(",{}\n"), "column 1, as a margin"),
        ("p.csv", ",,,bit\nCount,32,,0\n" + each(",,,{}\n", BITS[1:]), "column 1, 2, 3, as a margin"),
        ("p.csv", "min,max\n0,1\n\nbit\n" + each("{}\n"), "line 1, 2, as a summary"),
        ("p.csv", "b1,b0\n" + each("{}\n", map(",".join, zip(BITS[::2], BITS[1::2], strict=True))), "b1 first"),
        ("p.csv", "1,2,3,4,5,6,7,8\n" + each("{}\n", map(",".join, OCTETS)), "line 1 is a heading"),
        ("p.csv", each("{row},{}\n"), "column 1, as row numbers"),
        ("p.csv", "bit,index\n" + each("{},{row}\n"), "column 2, as row numbers"),
        ("p.csv", "index,bit\n" + each("{row},{}\n\n"), "row numbers"),
        ("p.txt", each("{row}: {}\n", OCTETS), "row numbers"),
        ("p.hex", "1 07\n2 b2\n3 00\n4 6e\n", "row numbers"),
        ("p.csv", each("byte {row},{}\n", OCTETS), "column 1, as labels"),
        ("p.csv", "bit\n" + each("{}\n") + "\nTotal\n1\n", "line 35, 36, as a summary"),
        ("p.csv", "ones,1\n\nn,bit\n" + each("{row},{}\n") + "max,1\n", "line 1, 36, as a summary"),
        ("p.csv", "seed,1\nbit\n" + each("{}\n") + "Exported on 3 May\n", "line 1, 35, as text"),
        ("p.csv", f"{OCTETS[0]}\n{OCTETS[1]}\nSubtotal: 1\n{OCTETS[2]}\n{OCTETS[3]}\n", "line 3, as a summary"),
        ("p.csv", "bits,max\n" + each("{},1\n", OCTETS), "column 2, as a summary"),
        ("p.csv", "bit,,ones,1\n" + each("{},,,\n"), "column 2, 3, 4, as a summary"),
        ("p.csv", "bit,,\n0,faults seen,1\n" + each("{},,\n", BITS[1:]), "column 2, 3"),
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
        ("p.csv", '1\n1\n""\n', "line 3: a cell is empty"),
        ("p.csv", "1,0,1\n1,1\n1,1,1\n", "line 2: a cell is empty"),
        ("p.csv", "1,0,1\n,,\n1,1,1\n", "line 2: a cell is empty"),
        ("p.csv", "1,0,1\n1,1,1\n1,1,\n", "line 3: a cell is empty"),
        ("p.csv", "b0,b1,b2\n1,0,\n1,1,\n", "line 2: a cell is empty"),
        ("p.csv", "index,bit\n0,\n1,1\n2,0\n", "line 2: a cell is empty"),
        ("p.csv", "index,bit\n0,1\n1,1\n2,\n", "line 4: a cell is empty"),
        ("p.csv", "bit\n\n1\n0\n", "line 2: a cell is empty"),
        ("p.csv", "\n" + "1\n" * 7, "line 1: a cell is empty"),
        ("p.csv", "1\n" * 7 + "\n", "line 8: a cell is empty"),
        ("p.csv", "index,bit\n0,1\n1,1\n3,0\n", "the column index"),
        ("p.csv", "bit\nabout 1\n0\n1\n", "line 2: 'a' is not a bit"),
        ("p.csv", "1,0\n1,1\nabout 1,0\n", "line 3: 'a' is not a bit"),
        ("p.csv", "n,a,b\n1,1,0\n2,0,1\n3,1,1\nParity,0,0\n", "line 5: 'p' is not a bit"),
        ("p.csv", "l,o\n1,0\n", "line 1: 'l' is not a bit"),
        ("p.csv", "b0,b1,parity\n0,1,1\n", "line 1: the column parity"),
        ("p.csv", "word0,0,1\nword1,1,1\nparity,1,0\n", "line 1: 'w' is not a bit"),
        ("p.csv", "1,0\n1,1\n\n1,1\n", "line 4: this row stands apart"),
        ("p.dat", BITS, "text of zeros and ones: name it .bits"),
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
        ("p.csv", "Time [s],bit\n0.1,1\n0.2,1\n", "line 1: the column time"),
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


def test_a_spreadsheet_that_is_sent_as_bytes_is_pointed_out(tmp_path):
    (tmp_path / "p.xlsx").write_bytes(b"PK\3\4" + BYTES)
    assert "save a sheet as CSV" in read_payload(tmp_path / "p.xlsx")[1]


VALUES = np.array(list(BITS), int)


def save(path, array):
    if path.suffix == ".mat":
        savemat(path, {"bits": array, "count": 32})
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["bits"] = array
    else:
        (np.savez if path.suffix == ".npz" else np.save)(path, array)


@pytest.mark.parametrize("name", ["p.npy", "p.npz", "p.mat", "p.h5"])
@pytest.mark.parametrize("array", [VALUES, VALUES == 1, VALUES[:, None] * 1.0, np.frombuffer(BYTES, np.uint8)])
def test_an_array_gives_its_values_and_not_its_header(tmp_path, name, array):
    save(tmp_path / name, array)
    assert np.array_equal(read_payload(tmp_path / name)[0], VALUES)


@pytest.mark.parametrize(
    ("name", "array", "cause"),
    [
        ("p.npy", 2 * VALUES - 1, "holds -1, which is not a bit"),
        ("p.npy", np.array([1, np.nan]), "holds nan"),
        ("p.npy", np.array(list(BITS)), "one array of bits"),
        ("p.mat", VALUES.reshape(4, 8), "by rows or by columns"),
    ],
)
def test_an_array_of_anything_else_is_refused(tmp_path, name, array, cause):
    save(tmp_path / name, array)
    with pytest.raises(BdvpError, match=cause):
        read_payload(tmp_path / name)


@pytest.mark.parametrize("kind", [bool, "<i2", "<i4", "<i8", "<f4", "<f8"])
def test_one_bit_in_each_number_is_read_only_under_the_name_bits(tmp_path, kind):
    VALUES.astype(kind).tofile(tmp_path / "p.bin")
    with pytest.raises(BdvpError, match=r"is 0 or 1: name it \.bits"):
        read_payload(tmp_path / "p.bin")
    assert np.array_equal(read_payload((tmp_path / "p.bin").rename(tmp_path / "p.bits"))[0], VALUES)


def test_a_lone_one_among_zeros_is_sent_as_bytes_with_a_note(tmp_path):
    (tmp_path / "p.bin").write_bytes(bytes(15) + b"\1")
    bits, note = read_payload(tmp_path / "p.bin")
    assert len(bits) == 128 and "every byte is 0 or 1" in note
