"""The operator's side: asking agents what they know. Start at `walk`. No agent imports this."""
