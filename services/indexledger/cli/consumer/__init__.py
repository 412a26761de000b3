"""The commands of those who consume levels and compositions."""
