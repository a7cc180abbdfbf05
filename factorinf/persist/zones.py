"""Time zones as text, whichever library they come from."""

from __future__ import annotations

import ast
import datetime
import re
from contextlib import suppress

import pandas as pd
from dateutil import tz

from ..errors import warn


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """The text that ``find_zone`` reads. A fixed offset may bear any name, so it goes by number."""
    if zone is None:
        return None
    if isinstance(zone, datetime.timezone) and zone != datetime.timezone.utc:
        return str(datetime.timezone(zone.utcoffset(None)))
    return str(zone)


def find_zone(text: str) -> datetime.tzinfo:
    """The zone that prints as this text; or UTC, with a warning, if this computer lacks it."""
    call = re.fullmatch(r"(?:pytz\.)?(\w+)\((.*)\)", text)
    with suppress(KeyError, ValueError, SyntaxError, TypeError):
        zone = (
            _called(call[1], ast.literal_eval(f"[{call[2]}]"))
            if call
            else pd.Timestamp(0, tz=text).tz
        )
        if zone is not None:
            return zone
    warn(
        f"The saved dates are in the time zone {text}, which is not known here. They are labelled "
        "in UTC instead; no estimate depends on that."
    )
    return datetime.timezone.utc


def _called(kind: str, arguments: list[object]) -> datetime.tzinfo | None:
    """The zones of dateutil, and pytz's fixed ones, print as the calls that make them."""
    match kind, arguments:
        case "tzfile", ["/etc/localtime"]:
            return tz.gettz()
        case "tzfile" | "tzwin", [str(path)]:
            # The folder of zones differs from one computer to the next, but their names do not.
            return tz.gettz(re.sub(r"^.*zoneinfo[^/]*/", "", path.replace("\\", "/")))
        case "tzutc" | "tzlocal" | "tzoffset" | "tzstr", _:
            return getattr(tz, kind)(*arguments)
        case "FixedOffset", [int(minutes)]:
            return datetime.timezone(datetime.timedelta(minutes=minutes))
    return None
