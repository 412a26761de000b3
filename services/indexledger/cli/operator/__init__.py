"""The commands of the operators who feed a store and run its sessions."""
