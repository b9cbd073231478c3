import os
import time

import pytest
import sensor_frames as frames

from shadow_localization.sensors.serial_radio import SerialRadio

pytest.importorskip("pty")


@pytest.fixture
def terminal():
    """The radio's end of a pseudo-terminal, and the name of the computer's end."""
    radio_end, computer_end = os.openpty()
    yield radio_end, os.ttyname(computer_end)
    os.close(radio_end)
    os.close(computer_end)


def problem_at_start(port, device="plain"):
    radio = SerialRadio(device, str(port), 115200)
    radio.poll(0.0)
    radio.close()
    return radio.problem


def test_a_wrong_port_is_named(tmp_path):
    assert f"there is no port {tmp_path}/ttyUSB9" in problem_at_start(tmp_path / "ttyUSB9")
    (tmp_path / "file").touch()
    assert "cannot be opened as a serial port" in problem_at_start(tmp_path / "file")


def test_a_missing_permission_is_named(terminal):
    os.chmod(terminal[1], 0)
    user = os.geteuid()
    os.seteuid(user or 65534)  # Root may open anything.
    try:
        assert "usermod -aG" in problem_at_start(terminal[1])
    finally:
        os.seteuid(user)


def test_a_port_in_use_is_named(terminal):
    first = SerialRadio("plain", terminal[1], 115200)
    first.poll(0.0)
    assert "in use" in problem_at_start(terminal[1])
    first.close()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "nothing arrives"),
        (b"\x00\x80\xf8\x78\xfe\x1e" * 50, "the baud rate is probably not 115200"),
        (b"boot ok\r\n" * 20, "prints text"),
        (frames.lec([(1, 2000)]) * 3, "looks like `device: dwm1001`"),
    ],
)
def test_silence_is_explained_until_ranges_arrive(terminal, data, cause):
    radio = SerialRadio("mauwb", terminal[1], 115200)
    radio.poll(0.0)

    def repeat(sent, until):
        for second in range(10, 100_000, 10):
            os.write(terminal[0], sent)
            time.sleep(0.005)
            if until(radio.poll(second)):
                return True
        return False

    assert repeat(data, lambda _: cause in radio.problem)
    assert repeat(frames.at_range([(1, 2000)]), bool)
    assert not radio.problem
    radio.close()
