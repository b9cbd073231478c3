import pytest
import sensor_frames as frames

from shadow_localization.cli.main import main


@pytest.fixture
def decode(tmp_path, capsys):
    def run(data, *options):
        (tmp_path / "capture").write_bytes(data)
        code = main(["decode", str(tmp_path / "capture"), *options])
        output = capsys.readouterr()
        return code, output.out.splitlines(), output.err

    return run


def test_only_valid_readings_are_written(decode):
    data = frames.session_info([(1, -750), (2, 0), (3, 1500)])
    code, rows, summary = decode(data, "--device", "dwm3001cdk", "--source", "rover")
    assert (code, rows) == (0, ["source,target,range", "rover,0x0003,1.5"])
    assert "left out 2" in summary


def test_a_radio_without_peers_gives_an_empty_table(decode):
    assert decode(frames.linktrack([]), "--device", "linktrack")[:2] == (0, ["source,target,range"])


def test_garbage_is_refused_and_leaves_the_output_alone(decode, tmp_path):
    output = tmp_path / "ranges.csv"
    output.write_text("earlier")
    code, _, error = decode(bytes(range(256)), "--device", "mauwb", "-o", str(output))
    assert (code, output.read_text()) == (2, "earlier")
    assert "baud rate" in error


def test_a_scenario_turns_addresses_into_ids(decode, tmp_path):
    scenario = tmp_path / "swarm.yaml"
    scenario.write_text(
        "radio: {radius: 9}\nrobots: {a: [0, 0], b: [5, 0], c: [0, 5]}\nanchors: [a, b, c]\n"
        "sensors: {device: linktrack, port: x, robots: "
        "{a: {address: 3}, b: {address: 1}, c: {address: 2}}}"
    )
    data = frames.linktrack([(1, 2000), (77, 3000)], own=3)
    _, rows, _ = decode(data, "--device", "linktrack", "--scenario", str(scenario))
    assert rows[1:] == ["a,b,2.0", "a,radio_77,3.0"]
