// Neighbour joining (Saitou and Nei 1987).
#pragma once

#include <vector>

#include "align/native/sequence.hpp"

namespace pseqdb {

// Leaves come first, and every node before its parent. The last node has no parent and up to three children.
struct Branches {
  std::vector<int64_t> parents;
  std::vector<double> lengths;
};

// `distances` is a symmetric table of `leaves` rows with a zero diagonal, and is overwritten.
Branches join_neighbours(float* distances, size_t leaves, CancelFlag cancel);

}  // namespace pseqdb
