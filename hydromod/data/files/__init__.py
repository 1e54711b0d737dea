"""Reading and writing files safely."""

import re

PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
SAVED_FORMAT = 1  # of the folders that results and studies leave. An instance file has a version of its own
MEANING = 2  # rises with a release in which the same plant can have another answer. What states none has 1
