"""Long solves: go on after a stop, and spread one proof over several processes.

Both rest on the branching tree. Its leaves are the state that a checkpoint keeps, and the tasks that workers get.

    checkpoint     keeps a solve's state, in memory or in a file
    stored_state   is that file's format
    keeper         takes the state up at the start of a solve, and keeps the checkpoint up to date
    spread         hands the leaves to workers
    tasks          is what a worker does with them
"""
