"""Where work runs, and how far it is.

`pool` hands tasks to local `workers` or to a Dask `cluster`, and `progress` counts them. They
hand on large results through `storage`.
"""
