"""Range-only swarm localization with shadow edges."""
