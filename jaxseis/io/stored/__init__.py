"""What jaxseis stores and opens again: runs and fitted models."""
