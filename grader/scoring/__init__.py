"""Pure functions from results to points, scoreboards and agreement with labels."""
