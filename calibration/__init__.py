"""Parameter sets, published figures and scenarios, as TOML. Data only."""
