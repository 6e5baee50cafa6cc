"""Tables in memory: whatever holds the rows (_table), the columns as they are stored (_columns),
the kind that each one is (_kinds), and the features that they give.
"""
