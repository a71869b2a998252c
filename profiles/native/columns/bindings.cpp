#include "align/native/arrays.hpp"
#include "profiles/native/columns/neighbour_joining.hpp"
#include "profiles/native/columns/rows.hpp"

namespace pseqdb {
namespace {

using CodeTable = Table<uint8_t, -1>;
using Distances = nb::ndarray<float, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

Rows rows_of(const CodeTable& codes) { return {codes.data(), codes.shape(0), codes.shape(1)}; }

template <class Work>
auto without_gil(Work work) {
  nb::gil_scoped_release released;
  return work();
}

}  // namespace

NB_MODULE(_columns, module) {
  translate_cancellation();
  module.def("tally", [](CodeTable codes, Array<double> weights) {
    require(weights.size() == codes.shape(0), "each row needs a weight");
    return to_numpy(without_gil([&] { return tally(rows_of(codes), weights.data()); }));
  });
  module.def("row_sums", [](CodeTable codes, Table<double, kCodes> table) {
    require(table.shape(0) == codes.shape(1), "each column needs its values");
    return to_numpy(without_gil([&] { return row_sums(rows_of(codes), table.data()); }));
  });
  module.def("divergences", [](CodeTable codes, Array<uint8_t> cancel) {
    require(codes.shape(1) > 0, "the rows are empty");
    return to_numpy(without_gil([&] { return divergences(rows_of(codes), cancel_flag(cancel)); }));
  });
  module.def("shared_columns", [](CodeTable codes, Array<uint8_t> cancel) {
    return to_numpy(without_gil([&] { return shared_columns(rows_of(codes), cancel_flag(cancel)); }));
  });
  module.def("join_neighbours", [](Distances distances, Array<uint8_t> cancel) {
    require(distances.shape(0) > 0 && distances.shape(0) == distances.shape(1), "the distances must be a square");
    Branches tree =
        without_gil([&] { return join_neighbours(distances.data(), distances.shape(0), cancel_flag(cancel)); });
    return nb::make_tuple(to_numpy(std::move(tree.parents)), to_numpy(std::move(tree.lengths)));
  });
}

}  // namespace pseqdb
