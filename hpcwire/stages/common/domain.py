"""The domain of actions that a job asks for."""

from hpcwire.errors import InputError
from hpcwire.job.schema import Job
from hpcwire.physics.models.discs import DiscModel, Domain


def action_domain(job: Job, model: DiscModel) -> Domain:
    grid, disc = job.grid, job.disc
    own = model.domain(grid.radial_extent, grid.action_extent)
    domain = Domain(grid.l_min or own.L_min, grid.l_max or own.L_max, grid.jr_max or own.Jr_max)
    if domain.L_min <= 0:
        raise InputError(
            f"disc.width: {grid.radial_extent:g} widths of {disc.width:g} from the radius "
            f"{disc.radius:g} reach R <= 0. Lower disc.width or grid.radial_extent."
        )
    if not domain.L_min * (1 + 1e-6) < domain.L_max:
        name = "grid.l_min" if grid.l_min or grid.l_max else "disc.width"
        raise InputError(f"{name}: L would run from {domain.L_min:g} to {domain.L_max:g}")
    if not 1e-8 < domain.Jr_max / domain.L_min < 1e4:
        name = "grid.jr_max" if grid.jr_max else "disc.dispersion"
        raise InputError(
            f"{name}: I - L would reach {domain.Jr_max / domain.L_min:.3g} times the lowest L, "
            "and the limits are 1e-8 and 1e4"
        )
    return domain
