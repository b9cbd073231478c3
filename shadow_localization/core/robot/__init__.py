"""One robot's estimator: ranges, beacons, odometry and the time in; an estimate, a beacon out."""

from shadow_localization.core.robot.beacon import BEACON_DTYPE
from shadow_localization.core.robot.config import RobotConfig
from shadow_localization.core.robot.estimator import RobotEstimator
from shadow_localization.core.robot.exchange import solve_distributed

__all__ = ["BEACON_DTYPE", "RobotConfig", "RobotEstimator", "solve_distributed"]
