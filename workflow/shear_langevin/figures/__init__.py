"""Figures. Those of the workflow are drawn from its tables alone."""
