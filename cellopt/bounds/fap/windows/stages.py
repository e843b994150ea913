"""Pieces in stages. Each stage enlarges them, improves their prices and shares, and proves their bound."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cellopt.bounds.fap.windows.certificates import arrays_of
from cellopt.bounds.fap.windows.master import Master
from cellopt.bounds.fap.windows.pricing import Pricing
from cellopt.bounds.fap.windows.sharing import Ties, share_out, shift_shares
from cellopt.engine.rng import new_state
from cellopt.engine.run import Run
from cellopt.formulations.fap.windows import Piece, Windows
from cellopt.models.certificate import joined
from cellopt.models.fap import Network

# The smoothing falls through a stage, in typical prices. Shares move only while it is above the second value.
_SOFT, _SHARING = 0.2, 0.015
_FEWEST_ROUNDS, _USUAL_ROUNDS, _MOST_ROUNDS = 40, 100, 300
_KICKS = 15
_TRXS_A_CHANNEL, _OVERLAP = 6, 3.0
_FIRST_WORK, _QUICK_WORK, _GROWTH = 5e7, 1e7, 2.5
# Exact pricing takes about this power of a piece's size.
_HARDENING = 10


class Stages:
    """`rounds` and `work` are the effort of a stage: its rounds of pricing, and the limit on one exact pricing."""

    def __init__(self, windows: Windows, most_pieces: float, rng: np.random.Generator) -> None:
        self.windows, self.most_pieces, self.rng, self.ties = windows, most_pieces, rng, Ties(windows)
        self.masters: list[Master] = []
        self.best, self.spent, self.rounds_done = 0.0, 0.0, 0
        self._rounds, self._work, self._softness = _FEWEST_ROUNDS, _FIRST_WORK, _SOFT
        self._newcomers, self._stalls = 0, 0
        self._last_work: dict[Master, float] = {}
        # Wall time: the last stage's allowance and a full stage's use, one piece's round, and a unit of exact work.
        self._allowed = self._took = self._round_seconds = 0.0
        self._work_seconds = 4e-9

    def __str__(self) -> str:
        return f"{len(self.masters)} x {np.mean([len(each.piece.cells) for each in self.masters]):.0f} cells"

    @property
    def converged(self) -> bool:
        return self._stalls >= 2

    @property
    def _sharp(self) -> float:
        """The last smoothing, which can be the lower the more rounds lead there."""
        return float(np.clip(0.12 / self._rounds, 0.0005, 0.003)) if self._softness == _SOFT else 0.0005

    def next(self, run: Run[Network], method: str) -> tuple[float, dict[str, Any]] | None:
        """A stage's bound and its certificate's arrays, or None if there is no time for one."""
        began, count = run.clock.now(), self._plan(run)
        if not count:
            return None
        if self._softness == _SOFT:
            self._reshape(run, count)
        run.announce(f"{method}: {self}")
        self._improve(run)
        bound, arrays = self._prove(run)
        took = run.clock.now() - began
        self._took = took if self._softness == _SOFT else self._took
        whole = max(map(self._trxs, self.masters)) == len(run.instance.cell_of)
        self._stalls = self._stalls + 1 if whole and bound <= 1.002 * self.best else 0
        self.best, self.spent = max(self.best, bound), self.spent + took
        return bound, arrays

    def _plan(self, run: Run[Network]) -> int:
        """Set the stage's effort, and return its number of pieces."""
        now, self._softness = len(self.masters), _SOFT
        if not now:
            return 1
        outside = len(run.instance.cell_of) / np.mean([*map(self._trxs, self.masters)]) - 1
        useful = int(min(self.most_pieces, now + self._newcomers, max(1, round(_OVERLAP * outside))))
        if run.iterations is not None:
            self._work *= _GROWTH
            return useful
        self._allowed = _GROWTH * max(self._allowed, self._took)
        if run.remaining < 2.5 * self._allowed:
            self._allowed = 0.85 * run.remaining
        affordable = 0.6 * self._allowed / self._round_seconds
        if self._allowed < 0.8 * self._took:
            # Too little is left to start afresh, but the prices can still be sharpened.
            self._softness, self._rounds = _SHARING / 3, int(min(0.5 * affordable / now, _MOST_ROUNDS))
            return now if self._rounds >= 10 else 0
        count = min(useful, max(now, int(affordable / _USUAL_ROUNDS)))
        most = min(_MOST_ROUNDS, _FEWEST_ROUNDS + 3 * len(run.instance.cells))
        self._rounds = int(np.clip(affordable / count, _FEWEST_ROUNDS, most))
        seconds = max(self._allowed - self._rounds * count * self._round_seconds, 0.2 * self._allowed)
        self._work = max(0.4 * seconds / (count * self._work_seconds), 2 * self._median_work())
        return count

    def _reshape(self, run: Run[Network], count: int) -> None:
        masters = self.masters
        masters.sort(key=lambda master: -master.estimate)
        del masters[count:]
        # Where many channels are blocked, a window has fewer nodes to choose from.
        trxs = _TRXS_A_CHANNEL * len(run.instance.channels) / (self.windows.width**1.5 if self.windows.uniform else 1)
        for master in masters:
            factor = (0.3 * self._work / self._last_work.get(master, self._work)) ** (1 / _HARDENING)
            master.move_to(self.ties.resized(master, self._others(master), float(np.clip(factor, 1.0, 1.4))))
        trxs = 0.9 * np.median([*map(self._trxs, masters)]) if masters else trxs
        while len(masters) < count and not (masters and run.stopped):
            piece = self.ties.first_piece(self._others(None), int(trxs))
            masters.append(Master(piece, self.ties.price, new_state(self.rng)))
        share_out(masters)

    def _improve(self, run: Run[Network]) -> None:
        began, count, meetings = run.clock.now(), len(self.masters), {}
        rounds = self._rounds if run.iterations is None else min(self._rounds, run.iterations)
        sharing, self._newcomers = count > 1 and self._softness > _SHARING, 3 * count
        for softness in np.geomspace(self._softness, self._sharp, rounds).tolist():
            if sharing and softness < _SHARING:
                sharing = False
                self._drop_the_useless()

            def one_round(master: Master, softness: float = softness, sharing: bool = sharing) -> None:
                self._round(run, master, softness)
                if sharing:
                    meetings[master] = master.meetings()

            self._on_each(run, one_round)
            if run.stopped:
                break
            if sharing:
                shift_shares(self.masters, [meetings[master] for master in self.masters], (softness / _SOFT) ** 0.5)
        self.rounds_done += rounds
        self._round_seconds = max(run.clock.now() - began, 1e-3) / (rounds * count)
        if run.iterations is None:
            self._work = max(self._work, 0.2 * rounds * self._round_seconds / self._work_seconds)

    def _drop_the_useless(self) -> None:
        useful = [master for master in self.masters if master.estimate > 0]
        if 0 < len(useful) < len(self.masters):
            self.masters, self._newcomers = useful, max(1, len(useful) // 2)
            share_out(useful)

    def _prove(self, run: Run[Network]) -> tuple[float, dict[str, Any]]:
        proved, works, seconds = {}, [self._work], [self._work * self._work_seconds]

        def prove_one(master: Master) -> None:
            """Exact pricing finds what the search missed, so the prices are mended and it runs again."""
            allowed, best = 2 * self._work, 0.0
            while not run.stopped:
                master.generate(5 * _KICKS, lambda: run.stopped)
                guess, pricing = master.estimate, Pricing(master.piece, master.shares, master.prices)
                began, proof = run.clock.now(), pricing.prove(master.gains, self._work, lambda: run.stopped)
                self._last_work[master] = work = proof.work if proof else self._work
                works.append(work)
                seconds.append(run.clock.now() - began)
                if proof is None:
                    smaller = self.ties.resized(master, [], 0.85)
                    if best or len(smaller.cells) == len(master.piece.cells):
                        return
                    master.move_to(smaller)
                else:
                    allowed -= work + 0.2 * self._work
                    if proof.bound > best:
                        best, proved[master] = proof.bound, (proof.bound, arrays_of(master, proof))
                    master.add(proof.found)
                    if guess <= 0 or proof.bound >= 0.998 * guess or allowed < work:
                        return
                for _ in range(3 if proof else 15):
                    self._round(run, master, self._sharp * (1 if proof else 3))

        self._on_each(run, prove_one)
        self._work_seconds = sum(seconds) / sum(works) / min(run.threads, len(self.masters))
        parts = [proved[master] for master in self.masters if master in proved]
        return sum(bound for bound, _ in parts), joined([arrays for _, arrays in parts])

    def _round(self, run: Run[Network], master: Master, softness: float) -> None:
        master.generate(_KICKS, lambda: run.stopped)
        # A local search misses isolated optima, and where exact pricing is quick they need not wait for the proof.
        if softness < _SHARING and self._last_work.get(master, math.inf) < _QUICK_WORK:
            proof = Pricing(master.piece, master.shares, master.prices).prove(
                master.gains, _QUICK_WORK, lambda: run.stopped
            )
            master.add(proof.found if proof else [])
        if not run.stopped:
            master.reprice(softness)

    def _on_each(self, run: Run[Network], job: Callable[[Master], None]) -> None:
        waiting = iter(self.masters)

        def work() -> None:
            for master in waiting:
                if not run.stopped:
                    job(master)

        run.together(*[work] * min(run.threads, len(self.masters)))

    def _median_work(self) -> float:
        return float(np.median([self._last_work.get(master, _FIRST_WORK) for master in self.masters]))

    def _others(self, master: Master | None) -> list[Piece]:
        return [each.piece for each in self.masters if each is not master]

    def _trxs(self, master: Master) -> int:
        return int(self.windows.network.demand[master.piece.cells].sum())
