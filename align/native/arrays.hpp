// Moves arrays between numpy and C++, for the binding file of each native module.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <vector>

#include "align/native/sequence.hpp"

namespace pseqdb {

namespace nb = nanobind;

template <class T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
template <class T, int kWidth>
using Table = nb::ndarray<const T, nb::shape<-1, kWidth>, nb::c_contig, nb::device::cpu>;
template <class T>
using Result = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

// Hands a vector to numpy without a copy. Needs the GIL.
template <class T, class Allocator>
Result<T> to_numpy(std::vector<T, Allocator>&& values) {
  using Vector = std::vector<T, Allocator>;
  auto* owned = new Vector(std::move(values));
  nb::capsule owner(owned, [](void* vector) noexcept { delete static_cast<Vector*>(vector); });
  return Result<T>(owned->data(), {owned->size()}, owner);
}

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

// Views the two arrays of an IntegerProfile.
inline ProfileView profile_view(const Table<int16_t, kCodes>& scores, const Table<int16_t, 4>& gaps) {
  require(scores.shape(0) > 0 && scores.shape(0) == gaps.shape(0), "a profile needs scores and gap costs for each row");
  return {scores.data(), reinterpret_cast<const GapCosts*>(gaps.data()), int32_t(scores.shape(0))};
}

inline CancelFlag cancel_flag(const Array<uint8_t>& flag) { return {flag.size() ? flag.data() : nullptr}; }

// Makes this module raise pseqdb.common.errors.Cancelled for its C++ namesake.
inline void translate_cancellation() {
  nb::register_exception_translator([](const std::exception_ptr& raised, void*) {
    try {
      std::rethrow_exception(raised);
    } catch (const Cancelled& error) {
      PyErr_SetString(nb::module_::import_("pseqdb.common.errors").attr("Cancelled").ptr(), error.what());
    }
  });
}

}  // namespace pseqdb
