"""Problems as their users hold them: each is checked, posed to the engine, and mapped back."""
