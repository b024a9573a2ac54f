"""The command line. Nothing here imports Qiskit before a command runs."""
