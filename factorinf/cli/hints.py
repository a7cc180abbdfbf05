"""The command's flags for the Python options that a message names."""

from __future__ import annotations

import argparse
import re

from .arguments import as_flag, chosen_command

# An option and the start of its value. A quoted name, such as 'a=b', is the user's own text.
_OPTION = r"""(?<![\w'])(\w+)=["']?(\w*)"""
# The option subset, as "subset=" or as the subject of a sentence. Elsewhere it is a plain word.
_SUBSET = r"(?<![\w'])subset=|^subset selects"
# Messages use these words only for options of Python's functions that the flags do not set.
_OTHER_MEANINGS = {"format", "name", "data", "label", "defaults"}
_COMPARISON_METHODS = ("sequential", "normal")


def with_flags(message: str, args: argparse.Namespace) -> str:
    """Return a message with the command's flags for the Python options that it names."""
    flag_of_option = {flag.option: flag.name for flag in chosen_command(args).flags if flag.option}
    names = []
    for option, value in re.findall(_OPTION, message):
        if option == "method" and value == "fieller":
            names.append("fieller")
        elif option == "method" and value in _COMPARISON_METHODS:
            names.append("method")
        elif option in flag_of_option:
            names.append(flag_of_option[option])
        elif option in args and option not in {"method", *_OTHER_MEANINGS}:
            names.append(option)
    flags = [as_flag(name) for name in dict.fromkeys(names)]
    if re.search(_SUBSET, message):
        flags.append("--start and --end")
    if "fi.align" in message:
        flags = ["--compound"]
    if not flags:
        return message
    return f"{message} (On the command line: {', '.join(flags)}.)"
