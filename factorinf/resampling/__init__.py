"""Seeds, batches, workers and progress; the bootstrap schemes and simulators."""
