import pytest
from ros_harness import Ros, private_domain


@pytest.fixture
def ros_domain(monkeypatch, tmp_path):
    """Puts this process and its children on a loopback domain of their own."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    with private_domain() as environment:
        for name, value in {**environment, "ROS_LOG_DIR": str(tmp_path / "log")}.items():
            monkeypatch.setenv(name, value)
        yield environment


@pytest.fixture
def ros(ros_domain, tmp_path):
    """Starts nodes and watches topics. No node may end in a traceback."""
    harness = Ros(tmp_path)
    yield harness
    harness.close()
    assert not [p.popen.args for p in harness.processes if "Traceback" in p.output]
