pseqdb_module(index _words
  SOURCES bindings.cpp tripeptides.cpp segment_pairs.cpp
  KERNELS lookup.cpp blast_scan.cpp fasta.cpp)
