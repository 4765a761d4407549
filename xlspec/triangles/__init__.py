"""Chain-ladder models and their tests."""
