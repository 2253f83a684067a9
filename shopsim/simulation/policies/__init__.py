"""What decides in a running shop: policies that plan, and rules that dispatch."""
