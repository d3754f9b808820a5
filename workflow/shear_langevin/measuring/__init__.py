"""From the runs of one state to their estimates and findings."""
