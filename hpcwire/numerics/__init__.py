"""Internal: numerical tools that know no astronomy."""
