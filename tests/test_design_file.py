import pytest
from helpers import damaged, random_design
from hypothesis import given, settings

from bdvp import BdvpError, Design, load_design
from bdvp.files.design_file import design_text

TEXT = 'users = 3 # é\nqam = 16\nscope = "joint"\n\n[word_lengths]\nx_bits = 11\n'
DESIGN = Design(users=3, qam=16, scope="joint").with_lengths(x_bits=11)


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.upper().encode(),
        TEXT.replace('"joint"', "\u201cJoint\u201d").replace("x_bits ", "x-bits\u00a0").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "d.toml").write_bytes(content)
    assert load_design(tmp_path / "d.toml") == DESIGN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("surviors = 4", "nearest known key is 'survivors'"),
        ("x_bits = 12", "belongs under [word_lengths]"),
        ("[word_lengths]\nusers = 2", "belongs above"),
        ("users = 2\nUSERS = 3", "set twice"),
        ("users = 2.5", "users must be a whole number"),
        ("qam = 32", "qam must be one of"),
        ("tx = 3", "too few transmit antennas"),
        ("users = 5", "at most 4 users"),
        ("version = 2", "format version 2"),
        ("[word_lengths]\nx_bits = 70", "impossible format: x_bits"),
        ("[word_lengths]\nx_bits = 4\nx_int_bits = 5", "impossible format: x_int_bits"),
        ("users = ", "not valid TOML"),
        ("# nothing", "sets nothing"),
    ],
)
def test_a_bad_design_is_named_with_exit_2(cli, tmp_path, text, cause):
    (tmp_path / "d.toml").write_text(text)
    result = cli("vectors", "--design", "d.toml")
    assert result.status == 2 and cause in result.err


def test_init_writes_what_loads_and_flags_override_it(cli):
    assert cli("init", "--qam", 64).status == 0
    assert load_design("design.toml") == Design(qam=64)
    design = cli("vectors", "--design", "design.toml", "--users", 3, "--realizations", 1, "--json").data["design"]
    assert design == Design(qam=64, users=3).to_dict()
    assert cli("init").status == 2 and load_design("design.toml").qam == 64


@pytest.mark.parametrize("seed", range(6))
def test_a_written_design_reads_back(tmp_path, seed):
    (tmp_path / "d.toml").write_text(design_text(random_design(seed)))
    assert load_design(tmp_path / "d.toml").to_dict() == random_design(seed).to_dict()


@settings(max_examples=400)
@given(content=damaged(TEXT.encode()) | damaged(design_text(DESIGN).encode()))
def test_damage_never_gives_a_traceback(tmp_path, content):
    (tmp_path / "d.toml").write_bytes(content)
    try:
        design = load_design(tmp_path / "d.toml")
    except BdvpError as error:
        assert "d.toml" in str(error)
    else:
        assert Design.from_dict(design.to_dict()).to_dict() == design.to_dict()
