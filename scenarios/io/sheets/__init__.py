"""What each kind of sheet means, be it in a file or a section of a scenario."""
