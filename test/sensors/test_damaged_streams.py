"""Seeded properties of every parser, on streams damaged in every way a serial line does."""

import random

import pytest
from sensor_frames import FORMATS

from shadow_localization.sensors.devices import PARSERS
from shadow_localization.sensors.parser import MAX_RECORD_BYTES

pytestmark = pytest.mark.parametrize("form", FORMATS)
TRIALS = 300


def some_peers(rng):
    peers = rng.sample(range(10, 250), rng.randint(1, 4))
    return [(peer, 10 * rng.randint(20, 5000)) for peer in peers]


def expected(form, peers):
    return [(FORMATS[form][2].format(peer), mm / 1000) for peer, mm in peers]


def parse(form, stream, rng=None):
    parser = PARSERS[FORMATS[form][0]]()
    readings = []
    while stream:
        size = rng.choice([1, 2, 7, 64, 500]) if rng else len(stream)
        readings += parser.feed(stream[:size])
        stream = stream[size:]
        assert parser.buffered <= MAX_RECORD_BYTES
    return [(reading.target, reading.range) for reading in readings]


def damage(frame, rng):
    at = rng.randrange(len(frame))
    return rng.choice(
        [
            rng.randbytes(rng.randint(1, 300)),
            frame[:at],
            frame[at:],
            frame[:at] + bytes([frame[at] ^ 1 << rng.randrange(8)]) + frame[at + 1 :],
            frame[:at] + frame[at + rng.randint(1, 9) :],
            frame[:at] + rng.randbytes(5) + frame[at:],
            frame[:2] + b"\xff\xff" + frame[4:],
            frame[:2] + b"\x00\x00" + frame[4:],
        ]
    )


def glue(form):
    """A plain line has no start mark, so it is found only after a line end."""
    return b"\xff\n" if form == "plain" else b""


def test_the_next_good_frame_is_read_in_any_chunks(form):
    write = FORMATS[form][1]
    for seed in range(TRIALS):
        rng = random.Random(seed)
        junk = b"".join(damage(write(some_peers(rng)), rng) for _ in range(rng.randint(1, 3)))
        peers = some_peers(rng)
        stream = junk + glue(form) + write(peers)
        readings = parse(form, stream, rng)
        assert readings[-len(peers) :] == expected(form, peers), seed
        assert readings == parse(form, stream), seed


def test_a_cut_frame_invents_no_reading(form):
    write = FORMATS[form][1]
    for seed in range(20):
        rng = random.Random(seed)
        first, second = some_peers(rng), some_peers(rng)
        true = set(expected(form, first + second))
        for cut in range(len(write(first))):
            readings = parse(form, write(first)[:cut] + glue(form) + write(second))
            assert set(readings) <= true, (seed, cut)


def test_endless_input_without_a_frame_end_is_not_hoarded(form):
    write, rng = FORMATS[form][1], random.Random(0)
    peers = some_peers(rng)
    for filler in (b"9", b" ", b"\x55\x05", b"{[", write(peers)[:12].replace(b"\n", b"")):
        stream = filler * (30_000 // len(filler)) + glue(form) + write(peers)
        assert parse(form, stream)[-len(peers) :] == expected(form, peers)
        parse(form, stream[:-20], random.Random(1))
