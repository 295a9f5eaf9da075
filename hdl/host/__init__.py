"""What joins the cores to a host."""
