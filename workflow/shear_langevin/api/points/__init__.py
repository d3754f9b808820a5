"""The measured point: one fluid under one drive, taken from a pilot run to a stated error."""
