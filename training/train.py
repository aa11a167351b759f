"""Train the beat tracker's network on folders of labelled music, and write its weights."""

import argparse
import time
from collections import defaultdict, deque
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from training import nuisance
from training.examples import Clip, load, metronome, of_music, of_nuisance
from training.model import Model
from training.targets import losses, targets

STACK = 12  # examples in a step
# An example costs more to make than to learn from, so each stays in a pool and is used several times.
POOL, FIRST, FRESH = 2500, 400, 2
NO_MUSIC, METRONOMES = 0.07, 0.025  # the shares of such examples
DROPOUT = 0.05
REPORT = 250  # steps


class Pool:
    def __init__(self, folders: list[list[Clip]], shares: list[float], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._folders, self._shares = folders, np.array(shares) / sum(shares)
        self._nuisances = nuisance.bank(self._random, each=10)
        self._examples: deque[tuple[Tensor, dict[str, Tensor]]] = deque(maxlen=POOL)

    def add(self, count: int) -> None:
        random = self._random
        for _ in range(count):
            kind = random.random()
            if kind < NO_MUSIC:
                example = of_nuisance(random, self._nuisances)
            elif kind < NO_MUSIC + METRONOMES:
                example = of_music(random, metronome(random), self._nuisances)
            else:
                clips = self._folders[random.choice(len(self._folders), p=self._shares)]
                example = of_music(random, clips[random.integers(len(clips))], self._nuisances)
            self._examples.append((torch.from_numpy(example.accents).bfloat16(), targets(example)))

    def draw(self) -> tuple[Tensor, dict[str, Tensor]]:
        """A stack of accents, each of them scaled a little differently each time, and of their targets."""
        chosen = [self._examples[n] for n in self._random.integers(len(self._examples), size=STACK)]
        accents = torch.stack([accents for accents, _ in chosen])
        accents *= (1 + 0.2 * torch.randn(STACK, 1, accents.shape[-1])).bfloat16()
        return accents, {name: torch.stack([wanted[name] for _, wanted in chosen]) for name in chosen[0][1]}


class Muon(torch.optim.Optimizer):
    """Keller Jordan's optimiser: momentum, made nearly orthogonal. PyTorch's own takes no convolutions."""

    def __init__(self, matrices: list[Tensor], lr: float, decay: float) -> None:
        super().__init__(matrices, {"lr": lr, "decay": decay})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            update = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.07), 0.93).flatten(1)
            update /= update.norm() + 1e-9
            for _ in range(5):
                square = update @ update.T
                update = 3.4445 * update + (2.0315 * square @ square - 4.775 * square) @ update
            matrix.mul_(1 - group["lr"] * group["decay"]).sub_(update.view(matrix.shape), alpha=group["lr"])


def train(model: Model, pool: Pool, steps: int, rate: float, out: Path) -> None:
    hidden = [layer.weight for layer in (model.widen, model.narrow, *model.layers, *model.tempo[:-1])]
    others = [values for values in model.parameters() if all(values is not matrix for matrix in hidden)]
    optimisers = Muon(hidden, rate, decay=0.03), torch.optim.AdamW(others, rate / 3, (0.9, 0.98))
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda n: min((n + 1) / 50, 1, 0.02 + 1.6 * (1 - n / steps)))
        for each in optimisers
    ]
    recent: dict[str, float] = defaultdict(float)
    pool.add(FIRST)
    for step in range(1, steps + 1):
        pool.add(FRESH)
        with torch.autocast("cpu", torch.bfloat16):
            parts = losses(model, *pool.draw(), DROPOUT)
        model.zero_grad()
        sum(parts.values()).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 2.0)
        for stepper in (*optimisers, *schedules):
            stepper.step()
        for name, loss in parts.items():
            recent[name] += loss.item() / REPORT
        if step % REPORT == 0 or step == steps:
            report = ", ".join(f"{name} {loss:.3f}" for name, loss in recent.items())
            print(f"step {step}, {time.process_time():.0f} s of CPU: {report}", flush=True)
            recent.clear()
            torch.save(model.state_dict(), out.with_suffix(".pt"))
            model.export(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the .npz to write; a checkpoint goes beside it, as .pt")
    parser.add_argument(
        "music", nargs="+", metavar="GLOB=SHARE", help="sound files, and their share of the examples"
    )
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--rate", type=float, default=0.01, help="the highest learning rate")
    parser.add_argument("--resume", type=Path, help="a checkpoint to start from")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(arguments.seed)
    folders, shares = [], []
    for pattern, share in (music.rsplit("=", 1) for music in arguments.music):
        paths = sorted(Path(pattern).parent.glob(Path(pattern).name))
        if not paths:
            parser.error(f"no file matches {pattern}")
        print(f"{pattern}: {len(paths)} clips", flush=True)
        folders.append([load(path) for path in paths])
        shares.append(float(share))
    model = Model()
    if arguments.resume:
        model.load_state_dict(torch.load(arguments.resume))
    train(model, Pool(folders, shares, arguments.seed), arguments.steps, arguments.rate, arguments.out)


if __name__ == "__main__":
    main()
