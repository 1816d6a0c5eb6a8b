"""Map a command-line simulator: four runs at a time, with failures and a checkpoint.

    python examples/external_simulator.py [BUDGET]

Interrupt it and start it again, or raise the budget: it continues from cannon.annr.
"""

import subprocess
import sys

import annr

# Stands in for your executable: the range of a projectile under quadratic drag. Like many real
# solvers it gives up on some inputs.
SIMULATOR = """
import math, sys
speed, angle = float(sys.argv[1]), math.radians(float(sys.argv[2]))
x, z, u, w = 0.0, 0.0, speed * math.cos(angle), speed * math.sin(angle)
for step in range(1500):
    drag = 0.002 * math.hypot(u, w)
    u, w = u - 0.01 * drag * u, w - 0.01 * (drag * w + 9.81)
    x, z = x + 0.01 * u, z + 0.01 * w
    if z < 0:
        print(x)
        break
else:
    sys.exit("still in the air at the last step")
"""


def distance(speed, angle):
    command = [sys.executable, "-I", "-S", "-c", SIMULATOR, str(speed), str(angle)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return float(done.stdout)


def main(budget=150):
    model = annr.ANNR({"speed": (10, 120), "angle": (5, 85)}, predictor="smooth", seed=0)
    model.run(
        distance,
        budget,
        keywords=True,
        workers=4,
        timeout=60,
        on_error="skip",
        retries=1,
        checkpoint="cannon.annr",
    )
    print(model)
    print("reasons for failure:", set(model.failure_reasons))
    shot = [60, 40]
    print(f"range at {shot}: predicted {model(shot):.1f} m, simulated {distance(*shot):.1f} m")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
