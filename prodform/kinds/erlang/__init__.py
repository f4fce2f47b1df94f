"""The paper's M/M/s/s queue, whose one agent tunes the service rate."""
