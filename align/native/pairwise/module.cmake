pseqdb_module(align _pairwise SOURCES bindings.cpp matrices.cpp)
