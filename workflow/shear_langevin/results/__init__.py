"""What the commands return: how each result prints, converts and plots."""
