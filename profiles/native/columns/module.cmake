pseqdb_module(profiles _columns SOURCES bindings.cpp rows.cpp neighbour_joining.cpp)
