"""The environment: it runs the SimPy shop from one decision to the next."""

from copy import copy as shallow_copy
from copy import deepcopy
from dataclasses import astuple, replace
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from scenarios.io.loading import GivenWeights
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, unknown
from scheduler.model.limits import MAX_OPERATIONS
from scheduler.model.ticks import as_count, from_ticks
from shopsim.gym.agents import Act, ObservingAgent, index_of, refusal
from shopsim.gym.graph import NODE_FEATURES, GraphArrays
from shopsim.gym.instances import Instances, Sources
from shopsim.gym.observations import FEATURES, SHOP_FEATURES, Observation, Observer
from shopsim.gym.rewards import CostingDispatcher
from shopsim.results.run import Run
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.choice import GivenRouting, Policy, name_of, parse_policy
from shopsim.simulation.policies.dispatching import Routing
from shopsim.simulation.policies.queues import Option
from shopsim.simulation.running import checked_run

# A stream has no bound on what is in the shop, so by default there is room for this much of it.
STREAM_CANDIDATES, STREAM_NODES = 128, 2048
MOST_CANDIDATES = 1024
_OPTIONS = ("replication", "instance")

Info = dict[str, Any]


class ShopEnv(gymnasium.Env[Observation, Any]):
    """The simulated shop, in which an agent makes the decisions of a dispatch rule.

    A step answers one decision that has several candidates: which machine's queue an operation
    joins, or which queued operation a free machine takes. The action is a row of the observation's
    "candidates". An episode's rewards add up to minus the objective of its run.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        What to simulate, as for `simulate`. Of a list of files, problems or scenarios, each episode
        takes one at random. A generator, or a function of a seed, gives a new one for each.
    weights : sequence, dict or "due-dates", optional
        The objective. By default the scenario's.
    routing : "agent", str, callable or None
        Who chooses machines: the agent, a routing as for `simulate`, or with None the default one.
    candidates : int, optional
        The number of actions. Of a longer queue, those that joined first are offered. By default
        there is room for any queue of the problem, up to 1,024, and for 128 in a stream or
        with a generator.
    graph : bool or int
        Whether to add the disjunctive graph to the observation, or how many nodes it has room for.
    strict : bool
        Whether a masked action is an error. If not, it counts round the candidates again, since
        Gymnasium's checker and many learners ignore masks.
    render_mode : None
        There is nothing to render, but Gymnasium and many learners pass this.

    Attributes
    ----------
    features, shop_features, node_features : tuple of str
        The names of the columns of "candidates", "shop" and "nodes".

    Raises
    ------
    InputError
        If the source cannot be read, or an option is invalid.
    """

    features, shop_features, node_features = FEATURES, SHOP_FEATURES, NODE_FEATURES

    def __init__(
        self,
        source: Sources,
        *,
        weights: GivenWeights | None = None,
        routing: GivenRouting | None = "agent",
        candidates: int | None = None,
        graph: bool | int = False,
        strict: bool = False,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError("the environment does not render; draw an episode's run instead")
        self._instances = Instances(source, weights)
        self._routes, self._strict = routing == "agent", strict
        self._routing = None if self._routes else routing
        self._observer = _observer(self._instances, candidates, graph)
        parse_policy("dispatch:fifo", routing=self._routing)
        self.observation_space = self._observer.space()
        self.action_space = gymnasium.spaces.Discrete(self._observer.size)
        self._seed, self._replication = 0, -1
        self._episode: _Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Begin an episode, and run to its first decision.

        With a `seed` it meets the future of ``simulate(source, seed=seed)``, and without one the
        next replication of the last seed. ``options={"replication": k}`` picks one, and
        ``{"instance": k}`` the instance of a list.
        """
        super().reset(seed=seed)
        options = options or {}
        if strangers := options.keys() - set(_OPTIONS):
            raise InputError(unknown("option", min(strangers), _OPTIONS))
        if seed is not None or self._episode is None:
            self._seed = int(self.np_random.integers(2**62)) if seed is None else seed
            self._replication = -1
        given = options.get("replication", self._replication + 1)
        self._replication = as_count(given, "the replication", least=0)
        scenario = self._instances.next(self.np_random, options.get("instance"))
        if self._observer.graph:
            self._observer.graph.refuse_larger(scenario.problem)
        self._episode = self._begin(replace(scenario, seed=self._seed))
        return self._observe(self._episode)

    def copy(self) -> Self:
        """An environment at the same decision of the same future, which goes on by itself.

        `copy.deepcopy` does the same. The episode so far is played again, without observations.
        """
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._np_random = deepcopy(self._np_random)
        other._instances = shallow_copy(self._instances)
        if episode := self._episode:
            other._episode = again = self._begin(episode.dispatcher.floor.scenario)
            for index in episode.taken:
                again.take(index)
            again.cost, again.over = episode.cost, episode.over
        return other

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Take a candidate, and run to the next decision.

        An episode is truncated if a horizon or an overload stops it with measured jobs unfinished.

        Raises
        ------
        InputError
            If the action is none of the action space. The shop stays as it was.
        """
        if not (episode := self._episode) or episode.over:
            raise ResetNeeded("call reset() to begin an episode")
        options, dispatcher = episode.options, episode.dispatcher
        if options:  # a shop that leaves no choice at all still has one step
            index = index_of(action, len(options) if self._strict else self._observer.size)
            if index is None:
                raise refusal("the agent", action, dispatcher.queues, options)
            episode.take(index % len(options))
        episode.over = not episode.options
        cost = episode.objective() if episode.over else dispatcher.cost()
        reward, episode.cost = episode.cost - cost, cost
        observation, info = self._observe(episode)
        if not episode.over:
            return observation, reward, False, False, info
        stopped = dispatcher.floor.cut_off
        return observation, reward, not stopped, stopped, {**info, "objective": cost}

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are allowed now. Maskable learners look for a method of this name."""
        return np.arange(self._observer.size) < (len(self.choices()) or 1)

    def choices(self) -> list[tuple[str, int, str | None]]:
        """The job, operation and machine that each allowed action stands for."""
        options = self._episode.options if self._episode else ()
        return [(*operation.key, station.name) for operation, station in options]

    def result(self) -> Run:
        """The episode that has just ended, checked: what `simulate` returns.

        Raises
        ------
        InputError
            If no episode has ended since the last reset.
        """
        if not (self._episode and self._episode.over):
            raise InputError("there is a result only once the episode is over")
        return self._episode.result()

    def policy(self, agent: Act, *, name: str = "", strict: bool = True) -> Policy:
        """An agent as a policy for `simulate` and `compare`, on this shop or any other.

        Parameters
        ----------
        agent : callable
            Takes an observation as this environment gives them, and returns an action.
        name : str, optional
            What results call it. By default the function's name.
        strict : bool
            Whether a masked action is an error.

        Returns
        -------
        Policy
        """
        if not callable(agent):
            raise InputError(f"an agent is a function from observation to action, not {agent!r}")
        name = name or name_of(agent)
        acting = ObservingAgent(agent, self._observer, name, self._routes, strict)
        return Policy(acting, routing=self._routing, name=name)

    def _begin(self, scenario: Scenario) -> "_Episode":
        floor = Floor(scenario, self._replication)
        # The agent answers in place of this routing, but having one keeps operations where put.
        routing = "shortest-time" if self._routes else self._routing
        dispatcher = CostingDispatcher(floor, parse_policy("dispatch:fifo", 0, routing).routing)
        return _Episode(dispatcher, self._observer.size, routes=self._routes)

    def _observe(self, episode: "_Episode") -> tuple[Observation, Info]:
        queues = episode.dispatcher.queues
        observation = self._observer.observe(queues, episode.options, routing=episode.routing)
        return observation, {"time": float(from_ticks(queues.floor.agenda.now))}


class _Episode:
    """A run that waits at a decision among `options`. `cost` is what its rewards have charged."""

    def __init__(self, dispatcher: CostingDispatcher, size: int, *, routes: bool) -> None:
        self.dispatcher = dispatcher
        self.options: list[Option] = []
        self.routing = self.over = False
        self.cost = 0.0
        self._size, self._routes = size, routes
        self._run: Run | None = None
        self.taken: list[int] = []
        self._advance(None)

    def take(self, index: int) -> None:
        self.taken.append(index)
        self._advance(self.options[index])

    def _advance(self, answer: Option | None) -> None:
        dispatcher = self.dispatcher
        while point := dispatcher.step(answer):
            self.routing = isinstance(point, Routing)
            if self.routing and not self._routes:
                answer = dispatcher.rule_answer(point)
                continue
            self.options = dispatcher.options(point)[: self._size]
            if len(self.options) > 1:
                return
            (answer,) = self.options
        self.options, self.routing = [], False

    def objective(self) -> float:
        known = self.dispatcher.objective()
        return self.result().objective if known is None else known

    def result(self) -> Run:
        self._run = self._run or checked_run(self.dispatcher.floor, "agent")
        return self._run


def _observer(instances: Instances, candidates: int | None, graph: bool | int) -> Observer:
    """With room for the largest of the instances."""
    queues, sizes = zip(*map(_room_needed, instances.known), strict=True)
    if candidates is None:
        candidates = max(*queues, STREAM_CANDIDATES * instances.has_more)
    size = as_count(candidates, "candidates", least=2, most=MAX_OPERATIONS)
    if graph is False:
        return Observer(size, None)
    nodes = as_count(max(sizes) if graph is True else graph, "graph", most=MAX_OPERATIONS)
    needed = (astuple(GraphArrays.of(one.problem, nodes)) for one in instances.known)
    return Observer(size, GraphArrays(*map(max, zip(*needed, strict=True))))


def _room_needed(scenario: Scenario) -> tuple[int, int]:
    """The most candidates of a decision, and the most operations in the shop."""
    problem, jobs = scenario.problem, scenario.problem.jobs
    if scenario.arrivals:
        return max(STREAM_CANDIDATES, len(problem.machines) + 1), STREAM_NODES
    routes = [job.operations for job in jobs] + [rush.operations for rush in scenario.rush]
    rushed = max(map(len, routes)) * sum(rush.count for rush in scenario.rush)
    queued = rushed + sum(1 if job.is_chain else len(job.operations) for job in jobs)
    return max(min(queued, MOST_CANDIDATES), len(problem.machines) + 1), problem.size + rushed
