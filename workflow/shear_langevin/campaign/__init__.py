"""How `flow` takes states to a stated error: pilots, plans, comparisons and pressures."""
