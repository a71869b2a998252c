pseqdb_module(profiles _msa SOURCES bindings.cpp family.cpp KERNELS posterior.cpp)
