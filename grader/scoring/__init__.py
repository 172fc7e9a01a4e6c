"""Pure functions that turn case results into points and scoreboards.

They also check that the task authors' solutions get the verdicts that the authors expect.
"""
