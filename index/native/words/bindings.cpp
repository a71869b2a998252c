#include "align/native/arrays.hpp"
#include "index/native/words/tripeptides.hpp"

namespace pseqdb {
namespace {

using Output = nb::ndarray<uint32_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

void check_index_size(const Array<uint8_t>& residues, size_t starts) {
  require(residues.size() >= 2 * kMargin && residues.size() <= UINT32_MAX, "residues need their margins of PADs");
  require(starts == kTripeptides * chunk_count(residues.size()) + 1, "the tripeptide index is for other residues");
}

void count(Array<uint8_t> residues, Output starts) {
  check_index_size(residues, starts.size());
  count_tripeptides(residues.data(), residues.size(), starts.data());
}

void place(Array<uint8_t> residues, Array<uint32_t> starts, Output postings) {
  check_index_size(residues, starts.size());
  require(postings.size() == starts(starts.size() - 1) + size_t(kMargin), "the postings do not fit their starts");
  place_tripeptides(residues.data(), residues.size(), starts.data(), postings.data());
}

}  // namespace

NB_MODULE(_words, module) {
  translate_cancellation();
  module.attr("TRIPEPTIDES") = kTripeptides;
  module.attr("CHUNK_BITS") = kChunkBits;
  module.attr("MARGIN") = kMargin;
  module.def("count_tripeptides", &count, Unlocked());
  module.def("place_tripeptides", &place, Unlocked());
}

}  // namespace pseqdb
