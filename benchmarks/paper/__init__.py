"""The experiments of Kravberg et al., ICML 2022, with their rule and their settings."""
