"""The main job: availability and continuity of a navigation service."""
