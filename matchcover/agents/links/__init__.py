"""An agent's links: what each end keeps, and the updates that keep both in step. No I/O."""
