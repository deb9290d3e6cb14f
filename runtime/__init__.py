"""The services that all other code runs on. None of them knows anything about rankings.

- `errors` holds the exceptions, and `files` writes files safely.
- `clock` and `memory` say how much time and memory are left.
- `jit` makes kernels, with the help of `interpreter` and `kernel_cache`. `random_numbers` is their generator.
- `workers` runs kernels in threads, and `blas` keeps the linear algebra library from adding its own.
- `executors` runs whole tasks in processes or on a cluster, and `stoppable` runs code that ignores the clock.
"""
