// Builds the gapped index into arrays that the caller has sized.
#pragma once

#include "index/native/flash/layout.hpp"

namespace pseqdb::flash {

// Fills bucket_count() + 1 entries. The last is the number of postings.
void fill_directory(const Sequences& sequences, uint32_t* directory);

void fill_postings(const Sequences& sequences, const uint32_t* directory, uint8_t* postings);

}  // namespace pseqdb::flash
