"""Wall-clock durations, as typed on a command line."""

import re

from hpcwire.errors import InputError

SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*(d|h|m|s)(?:ays?|ours?|rs?|in(?:ute)?s?|ec(?:ond)?s?)?\s*")


def seconds_from_text(text: str, option: str, *, bare: str) -> float:
    """From 55m, 1h30m, or Slurm's M:S, H:M:S and D-H[:M[:S]]. A bare number has the unit `bare`."""
    text = text.strip().lower()
    if re.fullmatch(r"\d+\.?\d*|\.\d+", text):
        text += bare
    if re.fullmatch(f"(?:{PART.pattern})+", text):
        return sum(float(number) * SECONDS[unit] for number, unit in PART.findall(text))
    if re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", text):
        numbers = re.split("[-:]", text)
        units = "dhms" if "-" in text else "hms"[-len(numbers) :]
        return sum(
            int(number) * SECONDS[unit] for number, unit in zip(numbers, units, strict=False)
        )
    raise InputError(f"{option} {text!r}: write a duration such as 90s, 55m, 1h30m or 12:00:00")
