"""Samples and histograms as densities."""
