"""annr beside the methods that a user would really pick, on real simulators."""
