"""Record formats: a file for each, and one table that lists them."""
