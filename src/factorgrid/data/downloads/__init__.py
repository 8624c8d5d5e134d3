"""Files from the French library, FRED, Yahoo or any URL, kept in a cache."""
