"""Reading the limits and the points from a statement, where nothing else gives them."""
