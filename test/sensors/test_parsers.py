import csv

import pytest
import sensor_frames as frames

from shadow_localization.core.errors import InputError
from shadow_localization.sensors.capture import decode_capture
from shadow_localization.sensors.devices import PARSERS


def read(device, data):
    parser = PARSERS[device]()
    return [reading[:3] for reading in parser.feed(data) + parser.finish()]


@pytest.mark.parametrize("table", ["expected.csv", "decoded.csv"])
def test_captures_give_the_listed_values(samples_dir, table):
    with open(samples_dir / table) as file:
        rows = list(csv.DictReader(file))
    for name in {row["file"] for row in rows}:
        readings, _ = decode_capture((samples_dir / name).read_bytes(), name.split("-")[0])
        listed = [(row["peer"], float(row["range_m"])) for row in rows if row["file"] == name]
        assert [(r.target, r.range) for r in readings] == listed, name


def test_linktrack_keeps_tags_apart_from_anchors():
    frame = frames.linktrack([(1, 2000)], own=1, role=2, peer_role=1)
    assert read("linktrack", frame) == [("tag1", "1", 2.0)]


def test_linktrack_takes_the_median_of_a_repeated_peer():
    frame = frames.linktrack([(3, 2000), (3, 9000), (3, 2100), (3, 0)])
    assert read("linktrack", frame) == [("9", "3", 2.1)]


def test_linktrack_reads_wide_ids_and_signed_distances():
    frame = frames.linktrack([(4_000_000_000, -120)], own=70_000, mark=0x08)
    assert read("linktrack", frame) == [("70000", "4000000000", -0.12)]


def test_linktrack_refuses_any_flipped_bit():
    frame = frames.linktrack([(1, 2000), (2, 3000)])
    for at in range(len(frame)):
        assert not read("linktrack", frame[:at] + bytes([frame[at] ^ 4]) + frame[at + 1 :])


def test_linktrack_reads_a_distance_that_looks_like_a_start_mark():
    assert read("linktrack", frames.linktrack([(1, 0x0555)]) * 2) == [("9", "1", 1.365)] * 2


def test_lec_stops_at_a_splice():
    line = b"DIST,3,AN0,00AA,0.00,0.00,0.00,1.50,AN1,00BB,0.00,0,AN2,00CC,0.00,0.00,0.00,2.50\r\n"
    assert read("dwm1001", line) == [("", "00AA", 1.5)]


def test_dwm3001cdk_spells_an_address_one_way():
    stream = frames.session_info([(11, 1000)]) + frames.block_json([(11, 1010)])
    assert read("dwm3001cdk", stream) == [("", "0x000b", 1.0), ("", "0x000b", 1.01)]


@pytest.mark.parametrize(
    ("tail", "peers"),
    [
        (",rssi:(0.00,-70.10,0.00,0.00,0.00,0.00,0.00,0.00)", ["1"]),
        (",ancid:(5,6,7,-1,-1,-1,-1,-1)", ["6"]),
        (",rssi:(0.00,-70.10,0.00,0.00,0.00,0.00,0.00,0.00),ancid:(5,6,7,-1,-1,-1,-1,-1)", ["6"]),
        ("", []),
    ],
)
def test_mauwb_needs_mask_range_and_tail(tail, peers):
    line = f"AT+RANGE=tid:2,mask:03,seq:1,range:(0,250,300,0,0,0,0,0){tail}\r\n"
    assert read("mauwb", line.encode()) == [("tag2", peer, 2.5) for peer in peers]


def test_mauwb_reads_the_sketch_json():
    assert read("mauwb", b'{"id":4,"range":[0,0,125,0,0,0,0,0]}\n') == [("tag4", "2", 1.25)]


def test_esp32_does_not_count_the_summary_twice():
    stream = frames.from_lines([(0x1A, 5000)]) + frames.links_json([(0x1A, 1700), (2, 3000)])
    assert read("esp32uwb", stream) == [("", "1A", 5.0), ("", "2", 3.0)]


def test_plain_takes_whole_lines_only():
    stream = b"peer,range\r\nr1, 2.5\r\nbooting, 1 2\nr2,1,5\n\xffr3,4\nr4,3e-1"
    assert read("plain", stream) == [("", "r1", 2.5), ("", "r4", 0.3)]


def dump(data, line, width=16):
    rows = [line(at, data[at : at + width]) for at in range(0, len(data), width)]
    return "\r\n".join(rows).encode()


@pytest.mark.parametrize(
    "save",
    [
        lambda data: data,
        lambda data: data.hex().encode(),
        lambda data: data.hex(" ").upper().encode("utf-16"),
        lambda data: b"# port 1\n" + ", ".join(f"0x{byte:02X}" for byte in data).encode(),
        lambda data: dump(data, lambda at, row: row.hex(), 30),
        lambda data: dump(data, lambda at, row: f"{at:08x}: {row.hex(' ', -2):39}  ab:cd"),
        lambda data: dump(data, lambda at, row: f"{at:08x}  {row.hex(' '):48}  |ab:cd|"),
        lambda data: dump(data, lambda at, row: f"[10:15:01.{at:03}] RX: {row.hex(' ')}"),
        lambda data: data.hex(" ").replace(" ", "\N{NO-BREAK SPACE}").encode(),
    ],
)
def test_a_capture_may_be_bytes_or_any_hex_dump(save):
    data = frames.linktrack([(1, 2000), (2, 3000)]) * 2
    readings, records = decode_capture(save(data), "linktrack")
    assert [r.range for r in readings] == [2.0, 3.0] * 2
    assert records == 2


def test_the_characters_beside_a_dump_are_not_taken_for_the_capture():
    data = frames.lec([(1, 2000)])[:-2]
    text = dump(data, lambda at, row: f"{at:08x}: {row.hex(' ', -2):39}  {row.decode()}")
    assert [r.range for r in decode_capture(text, "dwm1001")[0]] == [2.0]


def test_a_capture_of_another_device_is_named():
    with pytest.raises(InputError, match="--device dwm1001"):
        decode_capture(frames.lec([(1, 2000)]), "mauwb")
