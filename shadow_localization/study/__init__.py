"""The paper's figures, benchmarks and peers."""
