"""One function for each command, which checks its arguments and calls the layers below."""
