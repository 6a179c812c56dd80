"""One reader for each orbit format. Readers take text."""
