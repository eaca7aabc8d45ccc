import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcwire import InputError, Job
from hpcwire.job.reading import setting_from_text
from hpcwire.job.schema import resolved

CLEAN = """# Café run
[black_hole]
mass = 3e6
relativity = false

[disc]
dispersion = 0.25

[[disc.populations]]
name = "A, b = 1d0"

[grid]
n = 20

[landau]
couplings = "exact"

[langevin]
star_masses = [2, 30]
"""


def read(tmp_path, data):
    (tmp_path / "job.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return resolved(Job.from_file(tmp_path / "job.toml"))


@pytest.mark.parametrize(
    "variant",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("[disc]", "[Disc]").replace("mass =", "MASS =").replace("exact", "Exact"),
        CLEAN.replace("false", "False"),
        CLEAN.replace('"exact"', "exact  # a comment"),
        *(CLEAN.replace("3e6", text) for text in ("3E6", "3d6", "3.D+06", '"3e6"', "3e6 Msun")),
        *(CLEAN.replace("3e6", text) for text in ("3x10^6", '"3e6 Msol"', "3*^6 solar masses")),
        CLEAN.replace('"exact"', "\u201cexact\u201d"),
        CLEAN.replace("0.25", ".25"),
        *(CLEAN.replace("= 20", f"= {text}") for text in ("20.0", '"20"', "020", "2e1")),
        CLEAN.replace("[2, 30]", "[2d0,\n  3d1]"),
        CLEAN.replace(" = 0", "\u00a0=\u00a00"),
        CLEAN.replace("[[disc.populations]]", "[disc.populations]"),
    ],
)
def test_variants_read_as_the_clean_file(tmp_path, variant):
    clean = read(tmp_path, CLEAN)
    assert (clean["black_hole"]["mass"], clean["langevin"]["star_masses"]) == (3e6, [2, 30])
    assert read(tmp_path, variant) == clean


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        (CLEAN.replace("0.25", "0,25"), "line 7: .*Write decimals with a point"),
        (CLEAN.replace("A, b", "é").encode("cp1252"), "line 10: .*code page"),
        (CLEAN.replace("3e6", "3,000,000"), "line 3: .*no thousands separator"),
        ('[disc]\nfile = "C:\\data.csv"', "line 2: .*single quotes"),
        pytest.param("a = " + "[" * 5000 + "]" * 5000, "nested more than", id="lists"),
        pytest.param("a = " + "{a = " * 30 + "1" + "}" * 30, "nested more than", id="tables"),
        pytest.param("[" + "a." * 100_000 + "a]", "nested more than", id="dots"),
        pytest.param("[grid]\nn = " + "9" * 5000, "grid.n: must be finite", id="digits"),
        pytest.param("L,I,F\n" + "1,2,3\n" * 200_000, "over 1 MB, the limit", id="table"),
        ("My job\n" + CLEAN, "line 1: "),
        (CLEAN + "STAR_MASSES = [1]", "star_masses: given twice"),
        (CLEAN + "seed = [1", "line 20: "),
    ],
)
def test_ambiguous_files_name_the_line(tmp_path, variant, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, variant)


def test_a_df_file_is_found_beside_the_job(tmp_path):
    assert read(tmp_path, '[disc]\nfile = "df.csv"')["disc"]["file"] == str(tmp_path / "df.csv")


@pytest.mark.parametrize("name", ["donne\u0301es.csv", "a\u00a0b\u2212c.csv"])
def test_a_file_name_reaches_the_disk_as_typed(tmp_path, name):
    found = read(tmp_path, f'[disc]\nradius = .4 pc\nfile = "{name}"')["disc"]["file"]
    assert found == str(tmp_path / name)


def test_a_file_is_found_if_only_its_accents_are_spelt_otherwise(tmp_path):
    (tmp_path / "donn\u00e9es.csv").touch()
    found = read(tmp_path, '[disc]\nfile = "donne\u0301es.csv"')["disc"]["file"]
    assert found == str(tmp_path / "donn\u00e9es.csv")


def test_a_path_needs_no_quotes(tmp_path):
    assert read(tmp_path, "[disc]\nfile = /data/df.csv")["disc"]["file"] == "/data/df.csv"


@settings(max_examples=150)
@given(
    st.integers(0, len(CLEAN)), st.integers(0, 8), st.text("[]{}=.,\"'#\\\n -e1\u201c", max_size=6)
)
def test_any_slip_is_read_or_refused_plainly(tmp_path_factory, start, length, slip):
    text = CLEAN[:start] + slip + CLEAN[start + length :]
    try:
        outcome = "black_hole" in read(tmp_path_factory.getbasetemp(), text)
    except InputError as error:
        outcome = "\n" not in str(error)
    assert outcome


def test_settings_from_the_command_line():
    texts = "grid.n=60", "disc.radius=0.4 pc", "langevin.star_masses=[1, 2]", "a.name=12", "b=a=b"
    assert [setting_from_text(text)[1] for text in texts] == [60, "0.4 pc", [1, 2], "12", "a=b"]
    with pytest.raises(InputError, match="KEY=VALUE"):
        setting_from_text("grid.n")
