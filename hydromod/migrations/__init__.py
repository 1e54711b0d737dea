"""Every upgrade of stored data. Each is applied once, as a file opens, by the format number that it states."""

SAVED_FORMAT = 2  # of the folders that results and studies leave. It rises when their shape changes
MEANING = 2  # rises with a release in which the same plant can have another answer
