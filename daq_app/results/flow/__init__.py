"""What a run's flow probes come to, and a campaign's."""
