use: threads
workers: null   # one for each core
memory: null    # such as 2GB; unset, a safe share of what is free
