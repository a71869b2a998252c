pseqdb_module(index _flash SOURCES bindings.cpp build.cpp KERNELS nominate.cpp)
