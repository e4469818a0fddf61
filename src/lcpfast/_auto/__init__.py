"""`auto`: the plan of which methods to try, and the stages that reshape a problem."""
