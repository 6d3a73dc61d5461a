"""What an unattended market needs to know: which days are due, and whether their files are in and whole."""
