"""Tables in memory: whatever holds the rows (_table), typed columns (_columns), and features."""
