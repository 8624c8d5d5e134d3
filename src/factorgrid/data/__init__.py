"""Files and downloads to a clean, labelled panel."""
