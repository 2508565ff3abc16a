"""The search for a fleet that reaches the network: chains of relays, and swaps that save them."""
