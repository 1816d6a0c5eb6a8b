"""Time and memory, each as a ratio in one side-by-side run."""
