"""The words that a user passes on to Snakemake."""

from collections.abc import Callable, Sequence

from ..storage.bundle import local_or_bundled

SETTINGS_OPTIONS = ("--configfile", "--configfiles")
_PROFILE_OPTIONS = ("--profile", "--workflow-profile")


def located(
    given: Sequence[str], settings_file: Callable[[str], str] = local_or_bundled
) -> list[str]:
    """Look for each settings file and profile here, and then among the shipped ones."""
    arguments, option = [], ""
    for argument in given:
        name, equals, value = argument.partition("=")
        if argument.startswith("-"):
            option = name
        elif option in SETTINGS_OPTIONS + _PROFILE_OPTIONS:
            name, equals, value = "", "", argument
        if value and option in SETTINGS_OPTIONS + _PROFILE_OPTIONS:
            value = (settings_file if option in SETTINGS_OPTIONS else local_or_bundled)(value)
            option = option if option in SETTINGS_OPTIONS and not equals else ""
        arguments.append(name + equals + value)
    return arguments


def values_of(arguments: Sequence[str], *options: str) -> list[str]:
    """List the words that follow any of these options."""
    found, option = [], ""
    for word in arguments:
        if word.startswith("-"):
            option, _, word = word.partition("=")
        found += [word] * bool(word and option in options)
    return found
