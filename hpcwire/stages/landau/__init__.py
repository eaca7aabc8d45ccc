"""Internal: the disc's drift and diffusion coefficients."""
