import pytest

from shadow_localization.cli.main import main


@pytest.mark.parametrize(
    ("command", "start"),
    [("run", "Run a scenario as real ROS 2 nodes."), ("world", "Write a scenario's Gazebo world")],
)
def test_a_description_keeps_its_capitals(capsys, command, start):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert start in " ".join(capsys.readouterr().out.split())
