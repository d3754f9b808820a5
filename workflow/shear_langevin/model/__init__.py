"""What the application talks about: options, runs, states, quantities and their units."""
