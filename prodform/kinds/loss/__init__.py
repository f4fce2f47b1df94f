"""Classes of calls, which hold circuits along their routes or are lost."""
