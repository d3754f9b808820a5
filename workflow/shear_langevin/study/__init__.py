"""The workflow: its settings, the plan of jobs and its costs, then its steps and report."""
