"""Scripts that train the learned parts of lumen. docs/beats.md says how to run them."""
