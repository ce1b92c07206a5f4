"""A moment in a recording, as a user types it."""

import re
from datetime import datetime, timedelta

from .errors import InputError
from .recording import Recording


def seconds_at(text: str, recording: Recording) -> float:
    """Seconds on the recording's axis for `12.5`, `23:59:55.2` or `2024-05-14 23:59:55.2`."""
    try:
        return float(text)
    except ValueError:
        pass
    text = re.sub(r"(?<![\d:])(\d:)", r"0\1", text.strip(), count=1)
    time_only = re.match(r"\d\d:", text) is not None
    clock = recording.clock
    try:
        moment = datetime.fromisoformat(
            f"{(clock or datetime.min).date()} {text}" if time_only else text
        )
    except ValueError:
        raise InputError(
            f"{text!r} is not a time; give seconds (12.5) or a clock time "
            "(23:59:55.2 or '2024-05-14 23:59:55.2')"
        ) from None
    if clock is None:
        raise InputError(
            f"the recording has no clock times, so {text!r} is not in it; "
            f"give seconds from {recording.start:g} to {recording.end:g}"
        )
    if moment.tzinfo is None or clock.tzinfo is None:
        moment = moment.replace(tzinfo=clock.tzinfo)
    if time_only:  # on the day nearest the record, which may cross midnight
        middle = clock + timedelta(seconds=(recording.start + recording.end) / 2)
        moment += timedelta(days=round((middle - moment) / timedelta(days=1)))
    return (moment - clock).total_seconds()
