"""The command line. Commands import their heavy parts when run, so that `--help` is quick."""
