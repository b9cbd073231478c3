import pytest
import sensor_frames as frames

from shadow_localization.sensors.dwm1001 import Dwm1001Parser, Dwm1001Shell


class Module:
    """The documented behaviour of the PANS firmware's serial port."""

    def __init__(self, shell=False, stream=False, period=0.1, asleep=False):
        self.shell, self.stream, self.period, self.asleep = shell, stream, period, asleep
        self.line, self.last_command, self.last_return = b"", b"lec" * stream, -9.0
        self.stops, self.next_report = 0, period

    def step(self, key, now):
        reply = self.press(key, now) if key else b""
        if now >= self.next_report:
            self.next_report = now + self.period
            reply += frames.lec([(1, 2000)]) if self.stream else b""
        return reply

    def press(self, key, now):
        if self.asleep:
            self.asleep = False
            return b""
        if not self.shell:
            self.shell = key == b"\r" and now - self.last_return < 1
            self.last_return = now if key == b"\r" else -9.0
            return b"\r\n Copyright :  2016-2019\r\n\r\ndwm> " if self.shell else b"\x40\x01\x01"
        if key != b"\r":
            self.line += key
            return key
        self.last_command, self.line = self.line or self.last_command, b""
        if self.last_command == b"lec":
            self.stops += self.stream
            self.stream = not self.stream
        return b"\r\ndwm> "


def converse(module, shell, start, end):
    parser, key, readings = Dwm1001Parser(), b"", []
    for tick in range(start * 50, end * 50):
        received = module.step(key, tick / 50)
        found = parser.feed(received)
        readings += found
        key = shell.step(received, bool(found), tick / 50)
    return readings


@pytest.mark.parametrize("period", [0.1, 10.0])
@pytest.mark.parametrize(
    "state", [{}, {"asleep": True}, {"shell": True}, {"shell": True, "stream": True}]
)
def test_the_stream_is_started_and_never_stopped(state, period):
    module = Module(period=period, **state)
    assert converse(module, Dwm1001Shell(0.0), 0, 90)
    assert module.stream
    assert module.stops == 0


def test_a_tag_out_of_reach_is_left_streaming():
    module, shell = Module(shell=True, stream=True), Dwm1001Shell(0.0)
    converse(module, shell, 0, 5)
    module.next_report = 80
    assert converse(module, shell, 5, 81)
    assert module.stops == 0


def test_a_module_that_was_reset_is_started_again():
    shell = Dwm1001Shell(0.0)
    assert converse(Module(), shell, 0, 10)
    assert converse(Module(), shell, 10, 40)
