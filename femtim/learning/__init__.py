"""Bayesian regression of how a lab's measurements depart from the model, over the recipe."""
