"""Running one program under limits, in a sandbox where there is one, and measuring it."""
