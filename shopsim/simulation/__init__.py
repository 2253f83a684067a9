"""The simulated shop: machines as SimPy processes, and the policies that control them."""
