"""Where each program that writes binary files keeps its qubits, sweeps and settings."""
