"""The work of a long command, from its checked options to the result and its files."""
