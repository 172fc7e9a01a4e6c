"""From one measurement to a verdict, with its cause and one thing to try."""
