"""The interior-point method and its crossover."""
