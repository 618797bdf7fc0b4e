"""Drive through ir-sim by its lidar alone: python examples/ir_sim.py [--show]

The Driver is told where to go and what lidar it has. The obstacles are only in ir-sim's world.
"""

import math
import sys
from pathlib import Path

import irsim

from planner_tracker import Driver, load_certificate
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import load_scenario

HERE = Path(__file__).parent


def main(show: bool = False) -> bool:
    certificate = load_certificate(shipped("certificates/limo.json"))
    driver = Driver(certificate, load_scenario(HERE / "ir_sim_scenario.yaml"))
    env = irsim.make(str(HERE / "ir_sim_world.yaml"), disable_all_plot=not show, log_level="ERROR")
    car, period = certificate.vehicle, certificate.vehicle.period
    steering = speed = 0.0
    for step in range(round(120 / period)):
        t, (x, y, yaw) = step * period, env.get_robot_state()[:3, 0]
        if step % 5 == 4:
            driver.scan(t, env.get_lidar_scan()["ranges"])
        command = driver.step(t, x, y, yaw, speed)
        # ir-sim's car obeys at once, and the certificate is for one with lags.
        steering += (command.steering - steering) * (1 - math.exp(-period / car.steering_lag[1]))
        speed += (command.speed - speed) * (1 - math.exp(-period / car.speed_lag[1]))
        env.step([speed, steering])
        if show and step % 5 == 0:
            env.render(0.001)
        if driver.finished or env.robot.collision:
            break
    print(f"after {t:.1f} s: {'collision' if env.robot.collision else driver.message}")
    return driver.arrived and not env.robot.collision


if __name__ == "__main__":
    sys.exit(0 if main("--show" in sys.argv) else 1)
