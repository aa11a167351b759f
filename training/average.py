"""Write the mean of checkpoints that were resumed from each other. It has less of each one's last examples in it."""

import argparse
from pathlib import Path

import torch

from training.model import Model


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.average", description=__doc__)
    parser.add_argument("out", type=Path, help="the .npz to write")
    parser.add_argument("checkpoints", type=Path, nargs="+", help="the .pt files of training.train")
    arguments = parser.parse_args()
    states = [torch.load(path) for path in arguments.checkpoints]
    model = Model()
    model.load_state_dict({name: sum(state[name] for state in states) / len(states) for name in states[0]})
    model.export(arguments.out)


if __name__ == "__main__":
    main()
