"""Benchmarks of annr. Without a command: speed, parallel, accuracy and compare; with --quick, the
checks that CI fails on.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from pathlib import Path

# Each command's module has `main(args)`, which returns the exit status, and may have
# `add_arguments(parser)`. They are imported on use, since only `waves` and `runtime` need bilby.
COMMANDS = {
    "compare": (".comparison.command", "errors and error bars beside the strongest rivals"),
    "accuracy": (".accuracy", "errors of all methods on the suite and the Genz families"),
    "speed": (".speed.command", "time and memory, side by side with other programs"),
    "parallel": (".parallel", "accuracy and utilisation with 32 evaluations in flight"),
    "ablation": (".ablation", "the smooth model's error without each of its parts"),
    "phases": (".phases", "the share misclassified in phase diagrams"),
    "honesty": (".honesty.command", "whether error bars hold on the designs that users bring"),
    "reliability": (".reliability.command", "failure probabilities beside AK-MCS and FORM"),
    "sensitivity": (".sensitivity", "Sobol indices beside Saltelli's estimator and chaos"),
    "noise": (".noise", "rough values, outliers, noise that varies, and large tables"),
    "gradients": (".gradients", "errors of slopes and false extrema beside a Gaussian process"),
    "refresh": (".refresh", "measure annr again for the manual's tables and CI's limits"),
    "pages": (".pages", "write the stored results into the manual's tables"),
    "posteriors": (".posteriors.experiment", "log Z and marginals, and whether stated errors hold"),
    "gaussian": (".paper.gaussian", "paper: the Gaussian at three values of lambda"),
    "spiral": (".paper.spiral", "paper: the spiral and its error curve"),
    "ellipse": (".paper.ellipse", "paper: the ellipse under rotation"),
    "lens": (".paper.lens", "paper: the lens between two circles"),
    "ball": (".paper.ball", "paper: the 6-D ball"),
    "waves": (".waves.experiment", "paper: gravitational waves"),
    "latent": (".paper.latent", "paper: the volume density of a VAE's latent space"),
    "runtime": (".paper.runtime", "paper: the runtime table"),
}
FULL = ("speed", "parallel", "accuracy", "compare")
QUICK = ("accuracy", "compare", "phases", "honesty")  # The last checks the posteriors too.


def run(command: str, arguments: list[str]) -> int:
    module = importlib.import_module(COMMANDS[command][0], __package__)
    parser = _parser(f"python -m benchmarks {command}", module.__doc__)
    if hasattr(module, "add_arguments"):
        module.add_arguments(parser)
    args = parser.parse_args(arguments)
    args.out.mkdir(parents=True, exist_ok=True)
    return module.main(args)


def main(arguments: list[str]) -> int:
    if arguments and arguments[0] in COMMANDS:
        return run(arguments[0], arguments[1:])
    parser = _parser("python -m benchmarks [command]", __doc__)
    parser.epilog = "commands, each with its own --help:\n" + "\n".join(
        f"  {name:12}{summary}" for name, (_, summary) in COMMANDS.items()
    )
    commands = QUICK if parser.parse_args(arguments).quick else FULL
    return max(run(command, arguments) for command in commands)


def _parser(program: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        program, description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="small sizes and few seeds")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build/benchmarks"),
        metavar="DIR",
        help="default: %(default)s",
    )
    return parser


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
