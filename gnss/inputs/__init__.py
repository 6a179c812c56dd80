"""From what the user gives to satellites, sites and samples."""
