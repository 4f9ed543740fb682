use: dask
address: null   # a running scheduler, such as tcp://head:8786; unset, worker processes are started on this machine
workers: null   # one for each core, or with an address every thread of the cluster
memory: null    # for each machine, such as 2GB; unset, a safe share of what it has
