"""Writes drone.obj: a quadcopter 30 cm across its motors, of overlapping boxes and cylinders, in metres.

Its parts are `frame`, `battery`, `motors`, and `prop1` to `prop4`. The propellers rest on their motors, at
(0.15, 0), (0, 0.15), (-0.15, 0) and (0, -0.15). The script needs no package.
"""

import cmath
import math
import sys

ARM = 0.15
"""The distance from the middle to each motor."""
MOTOR_TOP = 0.025

Prism = tuple[list[complex], float, float]
"""An outline in the plane, as x + jy counter-clockwise, and the heights of the bottom and the top."""


def rectangle(length: float, width: float, centre: complex = 0, degrees: float = 0) -> list[complex]:
    corners = [complex(x * length, y * width) / 2 for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
    return [centre + corner * cmath.rect(1, math.radians(degrees)) for corner in corners]


def circle(radius: float, centre: complex) -> list[complex]:
    return [centre + cmath.rect(radius, math.tau * corner / 24) for corner in range(24)]


def parts() -> dict[str, list[Prism]]:
    hubs = [ARM * 1j**motor for motor in range(4)]
    arms = [rectangle(2 * ARM + 0.03, 0.03, degrees=degrees) for degrees in (0, 90)]
    return {
        "frame": [(arm, -0.005, 0.005) for arm in arms],
        "battery": [(rectangle(0.08, 0.04, degrees=45), -0.03, -0.005)],
        "motors": [(circle(0.012, hub), 0.005, MOTOR_TOP) for hub in hubs],
    } | {
        f"prop{number}": [(rectangle(0.18, 0.016, hub, 40 * number), MOTOR_TOP, MOTOR_TOP + 0.002)]
        for number, hub in enumerate(hubs, 1)
    }


def obj_lines() -> list[str]:
    lines, first = [], 1
    for name, prisms in parts().items():
        lines.append(f"g {name}")
        for outline, bottom, top in prisms:
            count = len(outline)
            lines += [f"v {at.real:.12f} {at.imag:.12f} {z:.12f}" for z in (bottom, top) for at in outline]
            sides = [(at, (at + 1) % count, (at + 1) % count + count, at + count) for at in range(count)]
            faces = [tuple(reversed(range(count))), tuple(range(count, 2 * count)), *sides]
            lines += ["f " + " ".join(str(first + corner) for corner in face) for face in faces]
            first += 2 * count
    return lines


if __name__ == "__main__":
    with open(sys.argv[1] if sys.argv[1:] else "drone.obj", "w", encoding="ascii") as file:
        file.write("\n".join(obj_lines()) + "\n")
