"""The optional parts that need torch: a frozen backbone as a feature channel, and a temporal network."""
