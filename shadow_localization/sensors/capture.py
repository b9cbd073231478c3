"""A saved capture, as raw bytes, terminal text or a hex dump, to readings."""

import codecs
import re

from shadow_localization.core.errors import InputError
from shadow_localization.core.model.network import Reading
from shadow_localization.sensors.devices import PARSERS, recognize

_CHUNK = 1 << 16
#: What dump tools and terminals put around the bytes: offset or time before, characters after.
_XXD = re.compile(rb"[0-9a-f]{7,8}: ((?:[0-9a-f]{2,4} ?)+)(?: .*)?")
_OFFSET = re.compile(rb"[0-9a-f]{6,8} +((?:[0-9a-f]{2}(?: +|$))+)(?:[|>].*)?")
_PREFIX = re.compile(rb".*[\]:>]")
_SEPARATORS = re.compile(rb"0x|\\x|[\s,;]")


def decode_capture(data: bytes, device: str) -> tuple[list[Reading], int]:
    """The readings, valid or not, and the number of records. Refuses data without a record."""
    if not data:
        raise InputError("the file is empty")
    text = _as_ascii(data)
    tried, most_records = [], 0
    # The characters beside a hex dump can pass for a record, so only readings settle the form.
    for convert in (lambda: text, lambda: data, lambda: _from_hex(text)):
        stream = convert()
        parser = PARSERS[device]()
        readings = []
        for start in range(0, len(stream), _CHUNK):
            readings += parser.feed(stream[start : start + _CHUNK])
        readings += parser.finish()
        if readings:
            return readings, parser.records
        most_records = max(most_records, parser.records)
        tried.append(stream[:_CHUNK])
    if most_records:
        return [], most_records
    hint = "check the device and the baud rate"
    if other := next(filter(None, map(recognize, tried)), None):
        hint = f"it looks like --device {other}"
    elif device == "plain":
        hint = "each line must be peer,range with one comma and no quotes, such as r1,2.5"
    raise InputError(f"no {device} record in its {len(data)} bytes; {hint}")


def _as_ascii(data: bytes) -> bytes:
    """Undo what an editor or a PowerShell redirection does to text."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def _from_hex(text: bytes) -> bytes:
    stream = bytearray()
    for line in text.replace("\N{NO-BREAK SPACE}".encode(), b" ").lower().splitlines():
        dump = _XXD.fullmatch(line.strip()) or _OFFSET.fullmatch(line.strip())
        digits = dump[1] if dump else line.partition(b"#")[0]
        if prefix := _PREFIX.match(digits):
            digits = digits[prefix.end() :]
        digits = _SEPARATORS.sub(b"", digits)
        try:
            stream += bytes.fromhex(digits[: len(digits) // 2 * 2].decode("ascii"))
        except ValueError:
            continue  # A heading, or a damaged line.
    return bytes(stream)
