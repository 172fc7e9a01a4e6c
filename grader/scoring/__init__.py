"""Pure functions that turn case results into points, scoreboards and label checks."""
