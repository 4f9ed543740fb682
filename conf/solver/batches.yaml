use: batches
size: 8                              # gathers in a batch
inner: {use: lbfgs, iterations: 2}   # steps on each batch
