"""Trading sessions from outside the calculator: playing recorded and simulated ones, and controlling live ones."""
