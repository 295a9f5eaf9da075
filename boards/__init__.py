"""Board support: platforms, clocks, top levels and the synthesis flow."""
