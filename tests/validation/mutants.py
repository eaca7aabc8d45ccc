"""Breaks each physics module on purpose, and lists the changes that no test notices.

Run it with `make mutants`. It works on a copy of the checkout. Arguments pick modules by name.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODELS, KINETIC, STARS, EVOLUTION = (
    f"tests/physics/{name}" for name in ("models/test_discs.py", "kinetic", "stars", "evolution")
)
PRECESSION, LINES = f"{KINETIC}/test_precession.py", f"{KINETIC}/test_landau.py"
LANDAU, EVOLVE = "tests/stages/landau/test_landau.py", "tests/stages/evolve"
DOMAIN, SPHERE = "tests/stages/common/test_domain.py", "tests/physics/sphere"
FORCES, MOTION = (f"tests/physics/nwire/test_{name}.py" for name in ("forces", "motion"))
SAMPLED = "tests/physics/models/test_sampled.py"

# For each module: the tests that should notice, and then changes of a sign or a factor.
MUTANTS = {
    "models/discs": (
        MODELS,
        ("2 * np.pi**2 * Jr_scale", "np.pi**2 * Jr_scale"),
        ("df(L + step, L + Jr) -", "df(L + step, L + Jr) +"),
    ),
    "models/density": (
        MODELS,
        ("2 * GM / R - (L / R)", "2 * GM / R + (L / R)"),
        ("0.5 * (high - low) * share_w", "(high - low) * share_w"),
    ),
    "models/masses": (MODELS, ("power + 1 - slope", "power + 1 + slope")),
    "models/extent": (
        DOMAIN,
        ("[(1 - share) / 4,", "[(1 - share) / 2,"),
        ("np.log1p(Jr / L)[order]", "2 * np.log1p(Jr / L)[order]"),
    ),
    "models/edges": (SAMPLED, ("0.5 + side *", "0.5 - side *"), ("0.5 * len(best.x)", "0")),
    "models/log_spline": (SAMPLED, ("scale) + self.edges", "scale) - self.edges")),
    "models/system": (
        f"{PRECESSION} {LINES} {STARS}",
        ("2 * np.pi * self.disc_mass", "np.pi * self.disc_mass"),
        ("4 * self.GM / C", "2 * self.GM / C"),
        ("(3 - self.slope)", "(3 + self.slope)"),
    ),
    "kinetic/outside": (
        f"{PRECESSION} {KINETIC}/test_outside.py",
        ("3 * GM**4", "6 * GM**4"),
        ("omega -= self.GM", "omega += self.GM"),
        ("-4 * system.spin", "4 * system.spin"),
    ),
    "kinetic/scattering": (
        f"{KINETIC}/test_scattering.py",
        ("along - sense *", "along + sense *"),
        ("slower / (2 * x2)", "slower / x2"),
    ),
    "stars/capture": (
        f"{STARS}/test_capture.py",
        ("2 * track.diffusion[0]", "0.01 * track.diffusion[0]"),
    ),
    "sphere/two_body": (SPHERE, ("drag = 1.5 *", "drag = 3 *"), ("0.5 * across", "across")),
    "sphere/loss_cone": (SPHERE, ("-0.25 * q", "-0.5 * q")),
    "sphere/fixed_a": (SPHERE, ("flux = 1 - np", "flux = 1 + np")),
    "sphere/free_a": (SPHERE, ("[-rise /", "[rise /"), ("- tilt *", "+ tilt *")),
    "kinetic/resonance": (
        LINES,
        ("-sense * measure", "sense * measure"),
        ("2 * domain.Jr_max * y\n", "domain.Jr_max * y\n"),
    ),
    "kinetic/exact": (LINES, ("2 * GM**2", "GM**2")),
    "kinetic/interpolated": (LANDAU, ("+= line.weights", "+= 2 * line.weights")),
    "kinetic/means": (
        f"{LINES} {LANDAU}",
        ("np.sinh(2 * reach * y)", "np.sinh(reach * y)"),
        ("full)).sum()", "full)).sum() / 2"),
    ),
    "kinetic/relaxation": (
        f"{LINES} {LANDAU}",
        ("size, I) + terms[1]", "size, I) - terms[1]"),
        ("(2 * mean)", "mean"),
        ("0.1 * df.max()", "0.2 * df.max()"),
        ("(1 + 10) / 2", "(1 + 10)"),
    ),
    "kinetic/accuracy": (LANDAU, ("CHECK_MARGIN * worst", "0.5 * worst")),
    "kinetic/grid": (
        f"{MODELS} {DOMAIN}",
        ("values[HIGH] - values[LOW]", "values[LOW] - values[HIGH]"),
        ("self.step * self.action(mark)", "2 * self.step * self.action(mark)"),
    ),
    "stars/track": (
        STARS,
        ("+ 0.5 * np.gradient", "+ np.gradient"),
        ("potential.min() - potential", "potential - potential.max()"),
    ),
    "stars/barrier": (STARS, ("[sense * I * j for", "[-sense * I * j for")),
    "stars/langevin": (
        STARS,
        ("np.sqrt(2 * diffusion)", "np.sqrt(diffusion)"),
        ("spacing - A[1:] - A[:-1]", "spacing + A[1:] + A[:-1]"),
    ),
    "stars/fokker_planck": (
        STARS,
        ("dt * D / gaps", "dt * 2 * D / gaps"),
        ("A * gaps, D", "-A * gaps, D"),
    ),
    "evolution/faces": (
        EVOLUTION,
        ("np.pi * couplings", "2 * np.pi * couplings"),
        ("0.25 * (columns", "0.5 * (columns"),
    ),
    "evolution/couplings": (EVOLVE, ("2 * GM**2", "GM**2")),
    "evolution/equation": (
        EVOLUTION,
        ("friction - detuning", "friction + detuning"),
        ("[-total_slope", "[total_slope"),
    ),
    "evolution/mean_field": (
        EVOLUTION,
        ("0.5 * self._change_of", "self._change_of"),
        ("0.5 * start +", "start +"),
        ("-4 * np.pi**2 * (self", "-2 * np.pi**2 * (self"),
        ("energy[HIGH] - energy[LOW]", "energy[LOW] - energy[HIGH]"),
    ),
    "evolution/on_grid": (EVOLUTION, ("self._stages(F, dt,", "self._stages(F, 0.5 * dt,")),
    "evolution/particles": (
        EVOLUTION,
        ("track, 1.0, self.dt", "track, 1.0, 2 * self.dt"),
        ("track, 1.0, self.dt", "track, -1.0, self.dt"),
    ),
    "nwire/mesh": (
        FORCES,
        ("np.pi if k else 2 * np.pi", "np.pi"),
        ("cos_eta - e)", "cos_eta + e)"),
    ),
    "nwire/tables": (
        FORCES,
        ("(1 if gap else 0.5)", "1"),
        ("(prograde - retrograde)", "(retrograde - prograde)"),
    ),
    "nwire/kernels": (
        f"{FORCES} {MOTION}",
        ("float(k) * turned", "turned"),
        ("2 * mass * shares", "mass * shares"),
    ),
    "nwire/collocation": (MOTION, ("np.sqrt(3) / 6", "np.sqrt(3) / 5")),
    "nwire/ensemble": (
        MOTION,
        ("self.energy() + 0.5 *", "self.energy() - 0.5 *"),
        ("carried_energy += before", "carried_energy -= before"),
        ("np.exp(1j * tau", "np.exp(-1j * tau"),
    ),
    "nwire/pace": (MOTION, ("tau + piece * step / pieces, step / pieces", "tau, step")),
    "nwire/starts": (f"{FORCES} {MOTION}", ("0) * L * y", "0) * y"), ("0) * L * y", "0) * L")),
    "nwire/measures": (MOTION, ("- 2 * products", "- products")),
}


def noticed(copy, module, tests, old, new):
    path = copy / f"hpcwire/physics/{module}.py"
    text = path.read_text()
    assert old in text, f"{module} no longer has {old!r}"
    path.write_text(text.replace(old, new, 1))
    words = [sys.executable, "-B", "-m", "pytest", "-x", "-q", "-m", "not slow", *tests.split()]
    try:
        return subprocess.run(words, cwd=copy, capture_output=True, timeout=600).returncode == 1
    finally:
        path.write_text(text)


def main():
    survivors = 0
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for name in "hpcwire", "tests":
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        for module, (tests, *changes) in MUTANTS.items():
            chosen = not sys.argv[1:] or Path(module).name in sys.argv[1:]
            for old, new in changes * chosen:
                caught = noticed(copy, module, tests, old, new)
                survivors += not caught
                print(f"{'caught  ' if caught else 'SURVIVED'} {module}: {new!r}", flush=True)
    return survivors


if __name__ == "__main__":
    sys.exit(main())
