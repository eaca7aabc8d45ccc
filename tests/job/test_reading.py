import pytest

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


def test_settings_from_the_command_line():
    texts = "grid.n=60", "disc.radius=0.4 pc", "langevin.star_masses=[1, 2]", "a.name=12", "b=a=b"
    assert [setting_from_text(text)[1] for text in texts] == [60, "0.4 pc", [1, 2], "12", "a=b"]
    with pytest.raises(InputError, match="KEY=VALUE"):
        setting_from_text("grid.n")
