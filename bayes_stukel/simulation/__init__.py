"""Simulation studies: true curves, cells of simulated studies, and their summaries."""
