"""The analyses beside the main job: collision risk, Monte Carlo evaluation, outages and RAIM."""
