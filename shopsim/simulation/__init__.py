"""The simulated shop: machines as SimPy processes, and the record of what they did."""
