"""A case in, an audited result out: assemble, solve, audit."""
