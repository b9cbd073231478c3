"""The serial devices, by name."""

from shadow_localization.sensors.dwm1001 import Dwm1001Parser
from shadow_localization.sensors.dwm3001cdk import Dwm3001Parser
from shadow_localization.sensors.esp32uwb import Esp32Parser
from shadow_localization.sensors.linktrack import LinkTrackParser
from shadow_localization.sensors.mauwb import MauwbParser
from shadow_localization.sensors.parser import Parser
from shadow_localization.sensors.plain import PlainParser

PARSERS: dict[str, type[Parser]] = {
    "linktrack": LinkTrackParser,
    "dwm1001": Dwm1001Parser,
    "dwm3001cdk": Dwm3001Parser,
    "mauwb": MauwbParser,
    "esp32uwb": Esp32Parser,
    "plain": PlainParser,
}


def recognize(data: bytes) -> str | None:
    """The device whose format `data` fits best, if any does."""
    records = {}
    for name, kind in PARSERS.items():
        parser = kind()
        parser.feed(data)
        records[name] = parser.records
    best = max(records, key=records.__getitem__)
    return best if records[best] else None
