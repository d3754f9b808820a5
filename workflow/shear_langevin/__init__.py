"""The application: settings, file formats, figures, the report and the command line."""

__version__ = "0.1.0"
