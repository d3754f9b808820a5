"""Write down a state's manifest."""

from ...storage.files import write_text
from .data import Study


def run(study: Study) -> None:
    write_text(study.folder / study.file, study.text)
