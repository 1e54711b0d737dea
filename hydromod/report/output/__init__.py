"""What a run leaves on disk, written so that no file is lost."""
