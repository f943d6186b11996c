"""Reruns the sphere comparison of the CORS paper, and plots the residuals.

    python python/examples/paper.py [DIVISOR]

As there, the sphere has 12,000 unknowns at 535 MHz, b = A·1, and there is no preconditioner. That takes a few
minutes. A divisor such as 3 lowers the frequency and the edges' count across by that much, for a quick look.
"""

import sys

import matplotlib.pyplot as plt

import efie_solve as es

PAPER = {
    "CORS": "380",
    "BiCOR": "441",
    "GMRES(50)": "> 3000",
    "QMR": "615",
    "TFQMR": "399",
    "BiCGSTAB": "764",
}
"""The iterations to 1e-5 in Carpentieri, Jing, Huang and Duan."""


def main() -> None:
    divisor = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    sphere = es.Mesh.sphere(1.0, edge=0.06 * divisor)
    comparison = es.compare(sphere, 535e6 / divisor, tol=1e-5)
    print(f"{sphere.unknowns} unknowns\n{comparison}")
    print("The paper's iterations:", ", ".join(f"{name} {count}" for name, count in PAPER.items()))

    comparison.plot().set_title(f"A sphere of {sphere.unknowns} unknowns")
    plt.savefig("paper.png")
    plt.show()


if __name__ == "__main__":
    main()
