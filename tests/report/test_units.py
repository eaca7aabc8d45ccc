"""[units] changes all that is shown, and nothing that is stored."""

import re
import shutil

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure as Sheet
from support import every_stage, tiny

import hpcwire
from hpcwire import InputError, Job
from hpcwire.arguments import folder_at
from hpcwire.display.numbers import amount, span, with_error
from hpcwire.job.presentation import presenting
from hpcwire.job.schema import resolved
from hpcwire.pipeline.stage import Figure
from hpcwire.report import page
from hpcwire.report.catalogue import catalogue
from hpcwire.report.ecsv import ecsv_of
from hpcwire.report.headline import headline_text
from hpcwire.report.plotting import draw_on
from hpcwire.report.recording import Recorder
from hpcwire.report.typesetting import sentence

UNITS = {"length": "au", "mass": "Mearth", "time": "d", "centre": "the Sun"}
NOT_CHOSEN = re.compile(r"\b(m?pc|[kMG]?yr|years?|Msun|solMass|hole)\b|odot|☉")


@pytest.fixture(scope="module")
def converted(every_stage_run, compute, tmp_path_factory):
    folder = shutil.copytree(every_stage_run.folder, tmp_path_factory.mktemp("units") / "out")
    return compute(every_stage().replace({"units": UNITS}), folder)


@pytest.mark.slow
def test_nothing_stored_changes(every_stage_run, converted):
    for path in every_stage_run.folder.glob("*.h5"):
        assert path.read_bytes() == (converted.folder / path.name).read_bytes()
    before, after = every_stage_run.summary, converted.summary
    changed = {key for key in before if before[key] != after[key]}
    assert changed <= {"job", "answers", "warnings", "fingerprint"}
    for name, entry in before["answers"].items():
        assert all(entry[key] == after["answers"][name][key] for key in ("value", "unit"))


def test_the_answers_are_converted(every_stage_run, converted):
    assert converted.answers["diffusion_time"].error.unit == u.d
    assert converted.answers["capture_rate"].value.unit == 1 / u.d
    for name, answer in every_stage_run.answers.items():
        if answer.value is not None:
            assert u.allclose(converted.answers[name].value, answer.value), name


def test_no_sentence_has_another_unit_or_a_hole(converted, monkeypatch):
    monkeypatch.setattr("hpcwire.report.rendering.render", lambda _: {"png": b""})
    text = page.write_report(folder := folder_at(converted.folder)).read_text()
    assert "<h1>Relaxation round <bdi>the Sun</bdi></h1>" in text
    assert "M⊕" in text
    assert "+-" not in text
    text = text[: text.index('id="references"')] + headline_text(folder)
    assert [line for line in text.splitlines() if NOT_CHOSEN.search(line)] == []


def test_the_report_s_settings_are_converted_only_where_that_is_exact(tmp_path):
    job = Job(disc={"radius": "45 au", "softening": 0.001}, units=UNITS)
    with presenting(job):
        (tmp_path / "job.toml").write_text(text := page._job_file(resolved(job)))
    assert 'radius = "45 au"' in text
    assert resolved(Job.from_file(tmp_path / "job.toml")) == resolved(job)


def drawn(draw):
    """Its axis, and its table of data."""
    draw_on(ax := Sheet().add_subplot(axes_class=Recorder), draw)
    return ax, Table.read(ecsv_of(ax, ""), format="ascii.ecsv")


def places(ax):
    """Of all that is drawn, on the sheet."""
    ax.get_xlim(), ax.get_ylim()
    found = [each.get_transform().transform(each.get_path().vertices) for each in ax.lines]
    found += [each.get_transform().transform(each.get_path().vertices) for each in ax.patches]
    for each in ax.collections:
        if isinstance(each, PathCollection):
            found.append(each.get_offset_transform().transform(each.get_offsets()))
        elif getattr(each, "filled", False):  # its levels are round numbers in either unit
            corners = np.vstack([path.vertices for path in each.get_paths()])
            found.append(each.get_transform().transform([corners.min(0), corners.max(0)]))
        else:
            found += [each.get_transform().transform(path.vertices) for path in each.get_paths()]
    return np.vstack(found)


def assert_same_figure(name, one, other):
    with presenting({}):
        ax, table = drawn(one)
    with presenting({"units": UNITS}):
        new_ax, new_table = drawn(other)
    words = [*(c.description or "" for c in new_table.itercols()), *set(new_table["series"])]
    assert not list(filter(NOT_CHOSEN.search, [*words, new_table.meta["title"]])), name
    assert np.allclose(places(ax), places(new_ax), atol=1e-3, equal_nan=True), name
    for column in table.colnames[1:]:
        old, new = (each[column] for each in (table, new_table))
        factor = u.Unit(unit_in(old.description)).to(unit_in(new.description))
        expected, found = (np.ma.filled(each.data, np.nan) for each in (old, new))
        assert np.allclose(found, factor * expected, 1e-7, 0, equal_nan=True), (name, column)
        assert (old.unit is None) == (new.unit is None), (name, column)


def unit_in(label):
    """Astropy's reading of a label's unit, less any "per" what is not one."""
    return "".join(re.findall(r"\[(.*?)(?: per .*)?\]$", label)).replace("k_B", "")


@pytest.mark.slow
def test_every_figure_shows_the_same_in_other_units(converted):
    with presenting({}):
        before = catalogue(folder_at(converted.folder))
    with presenting({"units": UNITS}):
        after = catalogue(folder_at(converted.folder))
    for name, entry in before.items():
        if isinstance(entry, Figure):
            assert_same_figure(name, entry.draw, after[name].draw)


def test_every_kind_of_artist_is_converted():
    def draw(ax):
        ax.errorbar([1, 2], [10, 20], [1, 2])
        ax.fill_between([1, 2], [3, 4], 7)
        ax.stairs([5, 6], [1, 2, 6])
        ax.scatter([3], [4])
        ax.axhline(9)
        ax.axvspan(2, 3)
        ax.annotate("S2", (3, 4), (2, 2), textcoords="offset points")
        ax.set(xlabel="$r$ [pc]", ylabel=r"$\dot M$ [M$_\odot$ yr$^{-1}$]", xscale="log")
        ax.set_ylim(1, None)

    assert_same_figure("", draw, draw)
    with presenting({"units": UNITS}):
        ax, _ = drawn(draw)
    assert ax.get_ylabel() == r"$\dot M$ [M$_\oplus$ d$^{-1}$]"
    assert ax.texts[0].xy[0] == pytest.approx(3 * u.pc.to(u.au))


def test_runs_on_one_axis_share_the_first_one_s_units(every_stage_run, converted):
    ax = converted.plot("evolve_entropy", Sheet().add_subplot())
    every_stage_run.plot("evolve_entropy", ax).figure.draw_without_rendering()
    days = converted.evolve.quantity("time_myr").to_value("d")
    assert ax.get_xlabel() == "$t$ [d]"
    assert all(np.allclose(line.get_xdata(), days) for line in ax.lines)
    [top] = ax.child_axes
    assert top.get_xlim()[1] / ax.get_xlim()[1] == pytest.approx(
        converted.evolve.tau[-1] / days[-1]
    )


def test_a_sweep_s_figure_is_converted_and_its_table_is_not(tmp_path, monkeypatch):
    sheets = []
    monkeypatch.setattr(
        Sheet, "savefig", lambda sheet, path, **_: (sheets.append(sheet), path.touch())
    )
    job = tiny(units=UNITS, grid__n=4, table__harmonics=2)
    vary = {"disc.softening": ["2000 au", "3000 au"], "disc.mass": ["1e9 Mearth"]}
    table = hpcwire.sweep(job, vary, tmp_path, until="landau", quiet=True)
    assert (table["disc.softening"].unit, table["diffusion_time"].unit) == ("mpc", "Myr")
    [ax] = sheets[0].axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("disc.softening (au)", "diffusion time (d)")
    assert ax.containers[0].get_label() == "disc.mass = 1e+09 Mearth"
    x, y = np.array(ax.lines[0].get_data(), float)
    assert np.allclose(x, [2000, 3000])
    assert np.allclose(y, table["diffusion_time"].quantity.to_value("d"))


@given(
    st.lists(
        st.tuples(st.sampled_from(["mpc", "pc", "solMass", "yr", "Myr", "km"]), st.integers(1, 4)),
        min_size=2,
        max_size=4,
    )
)
def test_any_unit_is_converted_as_astropy_does(factors):
    first, *rest = (f"{name}{power}" for name, power in factors)
    unit = f"{first} / ({' '.join(rest)})"
    with presenting({"units": UNITS}) as shown:
        factor, text = shown.convert(unit)
    assert factor == pytest.approx(u.Unit(unit).to(text), rel=1e-12, abs=0)
    assert not re.search("pc|yr|solMass", text)


def test_a_dimension_that_is_not_chosen_is_left_alone():
    with presenting(Job(units={"length": "PC"})):
        assert amount(1234.5, "mpc") == "1.23 pc"
        assert span(1e6, 2e6, "mpc2 / kyr") == "1 to 2 pc^2/kyr"
        assert with_error(5, 0.1, "1 / yr") == "5.00 +- 0.10 per yr"


def test_the_page_typesets_numbers_but_not_names_or_settings():
    job = tiny(disc__populations=[{"name": "1e5 tau +- the hole"}], units={"centre": "the <Sun>"})
    with presenting(job):
        text = sentence("The hole: 1e5 tau +- the hole, 2e-05 +- 1 Msun; set a.b = 1e-05")
    assert text == (
        "The &lt;Sun&gt;: <bdi>1e5 tau +- the hole</bdi>, 2 \xd7\xa010⁻⁵ ± 1 M☉; set a.b = 1e-05"
    )


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("length", "yr", "wrong dimension"),
        ("length", "10 pc", "one unit with no number"),
        ("time", "myr", "Write Myr"),
        ("mass", "earths", "not a unit"),
        ("centre", "two\nlines", "one line"),
    ],
)
def test_a_bad_unit_is_named(key, value, message):
    with pytest.raises(InputError, match=f"units.{key}: .*{message}"):
        hpcwire.Job(units={key: value})
