"""The Gymnasium environment."""

import copy
import warnings
from dataclasses import replace
from functools import partial

import gymnasium
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from scheduler.model.objective import TERMS
from shopsim import InputError, Job, Problem, Scenario, compare, generate, simulate
from shopsim.gym import ShopEnv
from tests.simulation.real_shops import real_shop
from tests.simulation.scenarios import random_scenario

ROUTES = {"machines": 4, "operations": [2, 4], "alternatives": [1, 2], "durations": [1, 9]}
STREAM = Scenario(
    arrivals={**ROUTES, "utilisation": 0.9, "due_factor": 2, "warmup_jobs": 5, "measured_jobs": 25}
)
QUEUE = Problem([Job("a", [{"M1": 5}, {"M2": 2}], due=6), Job("b", [{"M1": 1}], weight=3)])


def shortest(observation):
    durations = observation["candidates"][:, ShopEnv.features.index("duration")]
    return np.where(observation["action_mask"], durations, np.inf).argmin()


def play(env, agent, **reset):
    (observation, _), rewards, over = env.reset(**reset), [], False
    while not over:
        assert observation in env.observation_space
        observation, reward, terminated, truncated, _ = env.step(agent(observation))
        rewards.append(reward)
        over = terminated or truncated
    assert observation in env.observation_space
    return rewards


@pytest.mark.parametrize("source", [STREAM, QUEUE, Problem([[{"M1": 1}]]), real_shop(5)])
@pytest.mark.parametrize("graph", [False, True])
def test_it_passes_gymnasiums_checker_without_a_warning(source, graph):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("shopsim/Shop-v0", source=source, graph=graph).unwrapped)


@pytest.mark.parametrize("seed", range(33))
def test_any_actions_give_a_checked_run_whose_objective_the_rewards_add_up_to(seed):
    scenario = replace(random_scenario(seed, real_shop(seed)), horizon=[None, None, 9][seed % 3])
    weights = {TERMS[seed % len(TERMS)]: 2, "tardiness": 1}
    env = ShopEnv(scenario, weights=weights, routing=["agent", None][seed % 2], graph=True)
    env.action_space.seed(seed)
    rewards = play(env, lambda _: env.action_space.sample(), seed=seed)
    assert -sum(rewards) == pytest.approx(env.result().objective, abs=1e-9)


def test_rewards_come_as_the_cost_arises():
    jobs = [Job(name, [{"M1": 2}], due=1) for name in "abcd"]
    env = ShopEnv(Problem(jobs), weights={"flow_time": 1, "tardiness": 1})
    assert play(env, shortest) == pytest.approx([-1.5, -1.5, -1.5])
    rewards = play(ShopEnv(STREAM), shortest, seed=0)
    assert max(rewards) < 1e-9
    assert min(rewards) > 0.2 * sum(rewards)


@pytest.mark.parametrize(("own", "routing"), [("agent", "shortest-time"), (None, None)])
def test_an_episode_is_the_run_of_the_same_rule_seed_and_replication(own, routing):
    env = ShopEnv(STREAM, routing=own)
    for replication, reset in enumerate([{"seed": 7}, {}]):
        play(env, shortest, **reset)
        for policy in (env.policy(shortest), "dispatch:spt" + f"/{routing}" * bool(routing)):
            run = simulate(STREAM, policy=policy, seed=7, replication=replication)
            assert env.result().schedule == run.schedule


def test_episodes_without_a_seed_differ():
    assert play(ShopEnv(STREAM), shortest) != play(ShopEnv(STREAM), shortest)


def test_the_observation_describes_the_candidates():
    env = ShopEnv(QUEUE)
    observation, _ = env.reset()
    assert env.choices() == [("a", 1, "M1"), ("b", 1, "M1")]
    assert list(env.action_masks()) == list(observation["action_mask"]) == [1, 1, 0]
    columns = dict(zip(env.features, observation["candidates"].T.tolist(), strict=True))
    assert columns["duration"] == [5, 1, 0]
    assert columns["next_duration"] == [2, 0, 0]
    assert columns["slack"] == [-1, 0, 0]
    assert columns["weight"] == [1, 3, 0]
    assert columns["work_in_queue"] == [6, 6, 0]


def test_the_graph_has_precedences_settled_orders_and_open_choices():
    jobs = [
        Job("part", [{"M1": 1}, {"M2": 9}]),
        Job("other", [{"M1": 2}, {"M1": 3, "M2": 4}], release=1),
        Job("whole", [{"M2": 1}], after="part"),
    ]
    env = ShopEnv(Problem(jobs), graph=True)
    observation, info = env.reset()
    graph = nx.DiGraph((a, b, {"kind": kind}) for a, b, kind in observation["arcs"] if a >= 0)
    assert info["time"] == 3
    assert dict(nx.get_edge_attributes(graph, "kind")) == {
        (0, 1): 0,
        (1, 2): 0,
        (3, 4): 0,
        (0, 3): 1,
    }
    assert observation["durations"].tolist() == [[1, -1], [-1, 9], [-1, 1], [2, -1], [3, 4]]
    assert observation["candidate_nodes"].tolist() == [4, 4, -1]
    assert observation["nodes"][:, env.node_features.index("done")].tolist() == [1, 0, 0, 1, 0]


def test_a_horizon_truncates():
    env = ShopEnv(Scenario(QUEUE, horizon=2))
    env.reset()
    assert env.step(1)[2:4] == (False, True)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("kind", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv])
def test_vector_environments_give_each_copy_its_own_seed(kind):
    envs = kind([partial(ShopEnv, STREAM)] * 2)
    envs.reset(seed=3)
    objectives = {}
    while len(objectives) < 2:
        *_, terminated, _, infos = envs.step(np.zeros(2, int))
        objectives = {n: infos["objective"][n] for n in np.flatnonzero(terminated)} | objectives
    envs.close()
    alone = [-sum(play(ShopEnv(STREAM), lambda _: 0, seed=seed)) for seed in (3, 4)]
    assert [objectives[0], objectives[1]] == pytest.approx(alone)


def test_an_agent_is_compared_like_any_policy():
    policies = [ShopEnv(STREAM).policy(shortest), "dispatch:spt/shortest-time"]
    agent, rule = compare(STREAM, policies, replications=2, workers=1).policies
    assert (agent["policy"], agent["objective"]) == ("shortest", rule["objective"])


@pytest.mark.parametrize("action", [None, -1, 2, 0.5, "0", [0, 1]])
def test_nonsense_names_the_time_and_the_operations(action):
    env, message = ShopEnv(QUEUE, strict=True), "at time 0 chose .* for a operation 1 on M1 and b"
    env.reset()
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert env.step(1)[2]
    with pytest.raises(InputError, match=message):
        simulate(QUEUE, policy=env.policy(lambda _: action))


def test_an_agent_that_raises_names_the_time_and_the_operations():
    with pytest.raises(KeyError, match="agent mine at time 0, for a operation 1 on M1"):
        simulate(QUEUE, policy=ShopEnv(QUEUE).policy(lambda seen: seen["?"], name="mine"))


def finished(env, action):
    rewards, over = [], False
    while not over:
        _, reward, *ends, _ = env.step(action)
        rewards, over = [*rewards, reward], any(ends)
    return rewards, env.result().schedule


def test_a_copy_goes_on_by_itself_in_the_same_future():
    env = ShopEnv(replace(STREAM, durations={"cv": 0.3}), graph=True)
    env.reset(seed=4)
    for _ in range(12):
        env.step(1)
    twin, other = copy.deepcopy(env), env.copy()
    assert twin.choices() == env.choices()
    assert finished(other, 1) != finished(twin, 0) == finished(env, 0)
    assert twin.reset()[0]["candidates"].tolist() == env.reset()[0]["candidates"].tolist()


def test_episodes_take_the_instances_of_a_list_or_a_generator():
    def sized(seed):
        return generate(jobs=3 + seed % 3, machines=3, operations=2, seed=seed)

    def sizes(env, **options):
        found = []
        for _ in range(12):
            assert env.reset(**options)[0] in env.observation_space
            finished(env, 0)
            found.append(len(env.result().problem.jobs))
        return found

    listed = ShopEnv([QUEUE, sized(2)], graph=True)
    check_env(listed, skip_render_check=True)
    assert set(sizes(listed)) == {2, 5}
    assert set(sizes(listed, options={"instance": 1})) == {5}
    made = ShopEnv(sized)
    check_env(made, skip_render_check=True)
    assert set(sizes(made)) == {3, 4, 5}
    endless = ShopEnv(map(sized, range(12)))
    assert sizes(endless.copy()) == sizes(endless) == [3, 4, 5] * 4
    with pytest.raises(InputError, match="no more instances"):
        endless.reset()


def test_a_render_mode_of_none_is_taken():
    assert gymnasium.make("shopsim/Shop-v0", source=STREAM, render_mode=None).reset(seed=0)
