pseqdb_module(align _kernels SOURCES bindings.cpp KERNELS lanes.cpp traceback.cpp forward.cpp)
