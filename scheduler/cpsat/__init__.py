"""The cpsat method: CP-SAT improves our best schedule, or proves that it is optimal."""
