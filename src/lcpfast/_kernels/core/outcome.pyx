"""How a slice of work by a kernel ends. The declarations are all there is to it."""
