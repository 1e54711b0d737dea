"""What a run leaves on disk, written so that no file is lost."""

SAVED_FORMAT = 1  # of the folders that results and studies leave. An instance file has a version of its own
MEANING = 2  # rises with a release in which the same plant can have another answer. What states none has 1
