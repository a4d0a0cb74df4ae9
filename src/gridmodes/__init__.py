"""Power-system stability studies: critical modes, their causes and their cures."""
