pseqdb_module(index _words SOURCES bindings.cpp tripeptides.cpp)
