"""What a model does when left alone: thresholds, equilibria, stability, sensitivity."""
