"""The workflow's analysis steps. Each turns the files of one results folder into tables."""
