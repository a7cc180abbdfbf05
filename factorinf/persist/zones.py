"""Save time zones as text and find them again, whichever library they come from."""

from __future__ import annotations

import ast
import datetime
import re
from contextlib import suppress

import pandas as pd
from dateutil import tz

from ..errors import warn

# The zones of dateutil, and pytz's fixed ones, print as the calls that make them: "tzutc()".
_CALL = re.compile(r"(?:pytz\.)?(?P<constructor>\w+)\((?P<arguments>.*)\)")


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """Return the text from which ``find_zone`` rebuilds a zone."""
    if zone is None:
        return None
    if isinstance(zone, datetime.timezone) and zone != datetime.timezone.utc:
        # A fixed offset may bear any name, so it is saved by number, as in "UTC+02:00".
        return str(datetime.timezone(zone.utcoffset(None)))
    return str(zone)


def find_zone(text: str) -> datetime.tzinfo:
    """Return the zone that prints as this text, or warn and return UTC if it is not known here."""
    with suppress(KeyError, ValueError, SyntaxError, TypeError):
        zone = _parse_zone(text)
        if zone is not None:
            return zone
    warn(
        f"The saved dates are in the time zone {text}, which is not known here. They are labelled "
        "in UTC instead; no estimate depends on that."
    )
    return datetime.timezone.utc


def _parse_zone(text: str) -> datetime.tzinfo | None:
    """Return the zone for a name such as "Europe/Paris", or for a printed call."""
    call = _CALL.fullmatch(text)
    if call is None:
        return pd.Timestamp(0, tz=text).tz
    arguments = ast.literal_eval(f"[{call['arguments']}]")
    return _construct_zone(call["constructor"], arguments)


def _construct_zone(constructor: str, arguments: list[object]) -> datetime.tzinfo | None:
    """Return the zone that a call to dateutil or pytz stands for, or None for any other call."""
    match constructor, arguments:
        case "tzfile", ["/etc/localtime"]:
            return tz.gettz()
        case "tzfile" | "tzwin", [str(path)]:
            # The folder of zones differs from one computer to the next, but their names do not.
            name = re.sub(r"^.*zoneinfo[^/]*/", "", path.replace("\\", "/"))
            return tz.gettz(name)
        case "tzutc" | "tzlocal" | "tzoffset" | "tzstr", _:
            return getattr(tz, constructor)(*arguments)
        case "FixedOffset", [int(minutes)]:
            return datetime.timezone(datetime.timedelta(minutes=minutes))
    return None
