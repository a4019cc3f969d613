"""What the sections share: environments, processes, the page and its plots."""
