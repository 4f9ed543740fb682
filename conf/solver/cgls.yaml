use: cgls
