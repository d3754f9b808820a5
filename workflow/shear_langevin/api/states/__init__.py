"""`flow` over a table of states, at given pressures, and in physical units."""
