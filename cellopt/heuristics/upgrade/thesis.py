"""The two local searches of Gribling's chapter 4, with the parameters of 6.2."""

import math
from collections.abc import Callable

import numpy as np

from cellopt.engine.exact import solvers_plan
from cellopt.engine.ruled import relaxed
from cellopt.engine.run import Run
from cellopt.formulations.upgrade.milp import milp
from cellopt.heuristics.upgrade.anneal import anneal
from cellopt.heuristics.upgrade.geography import draw, geography
from cellopt.heuristics.upgrade.tracker import ACCURACY, State, state_of, within_allowed
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.upgrade import MICRO, SECTORISATION, Network, Plan

_MOST_ITERATIONS, _PATIENCE = 100, 15
_MACRO_CHANCE, _REMOVAL_CHANCE = 0.6, 0.75
_MACRO_KM, _MICRO_KM = 5.0, 1.0
_SECONDS_AN_OPTION = 0.15
Step = Callable[["_Search"], State | None]


def swap(run: Run[Network]) -> None:
    """Greedy search with the swap neighbourhood. An iteration is one neighbour."""
    _search(run, "swap", _Search.greedy_step)


def two_step(run: Run[Network]) -> None:
    """Greedy search that looks at the network between a removal and its replacement."""
    _search(run, "two-step", _Search.double_step)


def repaired_milp(run: Run[Network]) -> None:
    """As in chapter 6, `swap` goes on from the model's plan. Where it gives up, annealing finds a first plan."""
    start = milp_plan(run)
    if not run.stopped:
        _search(relaxed(run.share(0.5, start=start)), "swap", _Search.greedy_step, gives_up=False)
    if run.plan is None and not run.stopped:
        run.note("swap did not make the plan of milp feasible, so anneal went on from it")
        # Annealing cannot tell that there is no plan, so a small network must not take all the time.
        stage = run.share(start=start, seconds=_SECONDS_AN_OPTION * len(run.instance.options))
        anneal(stage.viewing(run.instance, relaxes=False, until=lambda: run.plan is not None))


def milp_plan(run: Run[Network]) -> Plan:
    """The model's best plan, overloaded or not, which the result reports too."""
    network, plan = run.instance, solvers_plan(run.share(0.5), milp)
    if plan is None:
        run.board.kpis |= dict.fromkeys(("milp_cost", "milp_upgrades", "milp_max_load"))
        if not run.closed:
            run.note("milp gave no plan, so the search starts from the existing network")
        return Plan(network.existing)
    verdict = network.evaluate(plan)
    run.board.kpis["milp_cost"] = verdict.objective
    run.board.kpis |= {f"milp_{name}": verdict.kpis[name] for name in ("upgrades", "max_load")}
    return plan


def _search(run: Run[Network], name: str, step: Step, *, gives_up: bool = True) -> None:
    network = run.instance
    start = run.start or (milp_plan(run) if network.settings.search_from == "milp" else Plan(network.existing))
    start = within_allowed(network, start.option)
    state, rng = state_of(network, start), run.rng()
    zone = network.problem_zones(start) if network.settings.zones else np.full(len(network.pixels), -1)
    for number in range(zone.max() + 1):
        run.announce(f"{name}, problem zone {number + 1}")
        # A zone's search cannot see what the upgrades so far are for, so it leaves them alone.
        state = _Search(run, state, rng, zone == number, state.option != network.existing).go(step)
    run.announce(name)
    _Search(run, state, rng, None, np.zeros(len(network.locations), dtype=bool)).go(step)
    if run.plan is None and gives_up:
        run.note(f"{name} stopped at a network that is still overloaded")


class _Search:
    """`zone` limits the overload that counts to some pixels. `locked` locations do not change."""

    def __init__(
        self, run: Run[Network], state: State, rng: np.random.Generator, zone: Bools | None, locked: Bools
    ) -> None:
        self.run, self.network, self.map, self.rng, self.zone = run, run.instance, geography(run.instance), rng, zone
        self.free = ~locked[self.network.location_of] & self.network.allowed
        self.base = within_allowed(self.network, self.network.existing).option
        self.upgrade = ~np.isin(np.arange(len(self.free)), self.base)
        self.rejected: set[tuple[int, ...]] = set()
        self.state, self.value = state, self.cost(state)

    def go(self, step: Step) -> State:
        """Stop as in 4.4. Neighbours are drawn without replacement, and an equal cost is accepted (4.3)."""
        done = stalled = 0
        self._mark_best()
        while done < (self.run.iterations or _MOST_ITERATIONS) and stalled < _PATIENCE and not self.run.stopped:
            neighbour, done, stalled = step(self), done + 1, stalled + 1
            self.run.count(iterations=1)
            if neighbour is not None and (value := self.cost(neighbour)) <= self.value:
                improved = value < self.value
                self.state, self.value = neighbour, value
                self.rejected.clear()
                self.run.count(accepted=1)
                if improved:
                    stalled = 0
                    self._mark_best()
        return self.state

    def _mark_best(self) -> None:
        """Section 6.3 counts the work until the best state was reached."""
        board = self.run.board
        board.kpis |= {f"{name}_to_best": board.counts[name] for name in ("iterations", "accepted")}

    def cost(self, state: State) -> tuple[bool, float]:
        """(4.1.3) as a pair, so that no constant is needed to rank an overloaded network below all others."""
        overload = float(self._overload(state).sum())
        fits = (
            not overload if self.zone is not None else state.excess < ACCURACY and self.run.offer(state.plan).feasible
        )
        return (False, round(state.cost, 9)) if fits else (True, overload)

    def greedy_step(self) -> State | None:
        if self.value[0]:
            return self._try(self.state, self._traffic_filler(self.state))
        removes = self.rng.random() < _REMOVAL_CHANCE
        return self._try(self.state, self._small_cell_removal() if removes else self._swap())

    def double_step(self) -> State | None:
        if self.value[0]:
            return self._try(self.state, self._traffic_filler(self.state))
        between = self._try(self.state, self._small_cell_removal())
        if between is None or not self.cost(between)[0]:
            return between
        # Putting back what was just removed is no move, and the second step is a draw from another state.
        before, self.rejected = self.rejected, {(option,) for option in self.state.option.tolist()}
        neighbour = self._try(between, self._traffic_filler(between))
        self.rejected = before
        return neighbour if neighbour is not None and self.cost(neighbour) < self.value else None

    def _try(self, state: State, move: tuple[int, ...]) -> State | None:
        self.rejected.add(move)
        self.run.count(evaluations=bool(move))
        return state.after(*move) if move else None

    def _traffic_filler(self, state: State) -> tuple[int, ...]:
        """4.2.1: split the busiest cell's site if it can be, and else upgrade a site near the worst pixel."""
        network, overload = self.network, self._overload(state)
        spare = self._spare(state, ())
        troubled = state.cell[(overload[state.pixel] > 0) & (state.cell >= 0)]
        if len(troubled):
            site = network.location_of[network.option_of[troubled[state.load[troubled].argmax()]]]
            own = np.flatnonzero(spare & (network.location_of == site) & (network.kind == SECTORISATION))
            if len(own) and state.option[site] == network.existing[site]:
                return (int(self.rng.choice(own)),)
        of_type = (network.kind == MICRO) == (self.rng.random() >= _MACRO_CHANCE)
        pixel = int(overload.argmax())
        return self._near(spare & of_type, pixel) or self._near(spare & ~of_type, pixel)

    def _small_cell_removal(self) -> tuple[int, ...]:
        """4.2.2: undo an upgrade, most likely one with little load."""
        undo = [(option, (self._undoing(option),)) for option in self._upgrades()]
        undo = [(option, move) for option, move in undo if move not in self.rejected]
        weights = np.array([math.exp(-2 * self._site_load(option)) for option, _ in undo])
        return undo[draw(weights, self.rng)][1] if undo else ()

    def _swap(self) -> tuple[int, ...]:
        """4.2.3: replace an upgrade, most likely a dear and busy one, by one nearby that costs no more."""
        network, standing = self.network, self._upgrades()
        if not len(standing):
            return ()
        prices = np.unique(network.cost[standing])
        price = prices[draw(prices, self.rng)]
        candidates = standing[network.cost[standing] == price]
        removed = candidates[draw(np.exp([2 * self._site_load(option) for option in candidates]), self.rng)]
        cheaper = np.unique(network.cost[self.upgrade & (network.cost <= price)])[::-1]
        wanted = network.cost == cheaper[draw(np.arange(1.0, len(cheaper) + 1), self.rng)]
        undo, pixel = self._undoing(removed), int(self.map.home[network.location_of[removed]])
        added = self._near(self._spare(self.state, (undo,)) & wanted, pixel)
        return (undo, *added) if added else ()

    def _near(self, candidates: Bools, pixel: int) -> tuple[int, ...]:
        km = self.map.km(pixel)[self.network.location_of]
        options = np.flatnonzero(candidates & (km <= np.where(self.network.kind == MICRO, _MICRO_KM, _MACRO_KM)))
        return (int(options[draw(np.exp(-2 * km[options]), self.rng)]),) if len(options) else ()

    def _spare(self, state: State, together_with: tuple[int, ...]) -> Bools:
        spare = self.free & self.upgrade
        spare[state.option] = False
        spare[[move[-1] for move in self.rejected if move and move[:-1] == together_with]] = False
        return spare

    def _upgrades(self) -> Ints:
        return self.state.option[(self.upgrade & self.free)[self.state.option]]

    def _undoing(self, option: int) -> int:
        return int(self.base[self.network.location_of[option]])

    def _site_load(self, option: int) -> float:
        loads = self.state.sending[self.network.first_cell[option] : self.network.first_cell[option + 1]]
        return float(loads.mean()) if len(loads) else 0.0

    def _overload(self, state: State) -> Floats:
        return state.overload if self.zone is None else state.overload * self.zone
