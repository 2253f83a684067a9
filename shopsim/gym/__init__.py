"""The simulated shop as a Gymnasium environment. It needs the ``rl`` extra."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("shopsim.gym needs Gymnasium: pip install 'shopsim[rl]'") from error

from shopsim.gym.environment import ShopEnv

__all__ = ["ShopEnv"]

gymnasium.register("shopsim/Shop-v0", entry_point="shopsim.gym:ShopEnv")
