from html.parser import HTMLParser

import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import tiny

import hpcwire
from hpcwire.stages.common.units import myr

NAMES = ['</td><script>alert("x")</script>', r"_$\frac{$ 星 {{ 7 * 7 }}"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "figures").mkdir()
    (folder / "figures/mine.png").write_text("the user's own")
    populations = [
        {"name": name, "star_mass": 1 + 9 * i, "mass_fraction": 0.5} for i, name in enumerate(NAMES)
    ]
    return hpcwire.run(tiny(disc__populations=populations), folder)


def test_the_page_holds_every_figure_and_keeps_names_as_text(results):
    page, figures = Page(results.folder / "report.html"), results.folder / "figures"
    sources = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(sources) == len(results.figures) + 1 == 27
    assert all(source.startswith("data:image/") for source in sources)
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    assert all(f"d<L>/dtau of {name}" in page.text for name in NAMES)
    assert "diffusion time" in page.text
    assert "softening = 8.0" in page.text
    for name in results.figures:
        assert (figures / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert Image.open(figures / f"{name}.png").size == (920, 680)
    assert Image.open(figures / "evolve.gif").n_frames == 3
    assert (figures / "mine.png").exists()


def test_a_gyr_is_not_shown_as_a_power_of_ten():
    assert (myr(1000.2), myr(12345.0)) == ("1000 Myr", "12300 Myr")


def test_figures_draw_on_a_given_axis_with_labels(results):
    for name in results.figures:
        ax = Figure().add_subplot()
        assert results.plot(name, ax) is ax
        assert ax.get_xlabel()
        assert ax.get_ylabel()
    labels = results.plot("evolve_mean_L", Figure().add_subplot()).get_legend().get_texts()
    assert [label.get_text().strip().replace(r"\$", "$") for label in labels] == NAMES


@pytest.mark.parametrize("name", ["omega", "flux", "rate", "rate_1"])
def test_signed_maps_are_centred_on_zero(results, name):
    low, high = results.plot(name, Figure().add_subplot()).collections[0].get_clim()
    assert low == pytest.approx(-high, abs=0)


def test_stars_that_resonate_with_nothing_can_be_drawn(compute, tmp_path):
    results = compute(
        tiny(langevin__semi_major_axis=1, langevin__spread_j=0), tmp_path, until="langevin"
    )
    for name in results.figures:
        assert results.plot(name, Figure().add_subplot()).has_data()


@pytest.mark.slow
def test_a_run_of_some_stages_reports_on_those(tmp_path):
    results = hpcwire.run(tiny(langevin__star_masses=[1]), tmp_path, only="langevin")
    text = Page(tmp_path / "report.html").text
    assert "Schwarzschild barrier" in text
    assert "precession Omega" not in text
    assert "barrier" in results.figures
    assert "flux" not in results.figures
