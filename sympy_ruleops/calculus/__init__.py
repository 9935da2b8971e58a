"""From a model to its evolution equation, and what follows from that."""
