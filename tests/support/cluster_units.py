"""A function for Dask workers to run in tests. A worker imports it by name."""


def segment_folder(segment, cancel):
    return segment.ref.database
