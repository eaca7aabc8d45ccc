"""Internal: figures and the page, drawn from the output files alone."""
