import shutil

import pytest
from support import cli, job_file, tiny

import hpcwire
from hpcwire.arguments import folder_at
from hpcwire.cli import main
from hpcwire.report.catalogue import by_stage
from hpcwire.report.page import write_report


@pytest.fixture
def drawn(monkeypatch):
    """The captions of the figures that are asked for. Each is its own picture, which is quick."""
    captions = []

    def render(entry):
        print("drawing")
        captions.append(entry.caption)
        return {"png": entry.caption.encode()}

    monkeypatch.setattr("hpcwire.report.rendering.render", render)
    return captions


def captions_of(folder, *stages):
    figures = by_stage(folder_at(folder))
    return [entry.caption for stage in stages for entry in figures[stage].entries.values()]


def test_only_what_has_changed_is_drawn_again(compute, finished, drawn):
    def draws():
        drawn.clear()
        write_report(folder_at(finished))
        return list(drawn)

    every, picture = captions_of(finished, "landau", "langevin", "evolve"), "figures/flux.png"
    assert draws() == every
    page, flux = ((finished / name).read_bytes() for name in ("report.html", picture))
    assert draws() == []
    assert (finished / "report.html").read_bytes() == page

    (finished / picture).write_bytes(b"spoilt")
    assert draws() == captions_of(finished, "landau")
    assert (finished / picture).read_bytes() == flux

    compute(tiny(evolve__snapshots=4), finished, overwrite=True)
    assert [(finished / f"figures/{n}.png").exists() for n in ("flux", "evolve")] == [True, False]
    assert draws() == captions_of(finished, "evolve")

    compute(tiny(evolve__snapshots=4, units__time="Gyr"), finished)
    assert len(draws()) == len(every)


def test_a_figure_goes_with_any_stage_that_it_shows(finished, drawn):
    write_report(folder := folder_at(finished))
    folder.remove_report(keep=lambda _, shown: "landau" not in shown)
    names = "flux", "ensemble", "evolve"  # the test stars' figures show the disc too
    assert [(finished / f"figures/{n}.png").exists() for n in names] == [False, False, True]


def test_the_answers_come_before_the_figures(finished, tmp_path, drawn, capsys):
    assert main(["run", str(job_file(tmp_path, tiny())), "-o", str(finished)]) == 0
    shown = capsys.readouterr().out
    assert shown.index("diffusion time") < shown.index("drawing") < shown.index("report.html")


@pytest.mark.slow
def test_two_ranks_draw_what_one_does(compute, tmp_path):
    job = tiny(disc__populations=[{"name": "$ 星" * 20, "star_mass": 1, "mass_fraction": 1}])
    one = compute(job, tmp_path / "one", only="evolve").folder
    two = shutil.copytree(one, tmp_path / "two")
    hpcwire.run(job, one, only="evolve")
    done = cli("run", job_file(tmp_path, job), "-o", two, "--only=evolve", ranks=2)
    assert done.returncode == 0, done.stderr
    paths = [one / "report.html", *(one / "figures").iterdir()]
    assert len(paths) > 10
    assert [p for p in paths if p.read_bytes() != (two / p.relative_to(one)).read_bytes()] == []
