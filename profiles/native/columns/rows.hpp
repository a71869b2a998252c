// The loops of the profile builder, over an alignment held as one residue code a cell.
#pragma once

#include <vector>

#include "align/native/sequence.hpp"

namespace pseqdb {

// A gap is kPad.
struct Rows {
  const uint8_t* codes;
  size_t count, width;

  const uint8_t* operator[](size_t row) const { return codes + row * width; }
};

// For each column and code, the summed weight of the rows that hold it.
std::vector<double> tally(Rows rows, const double* weights);

// For each row, the sum over its cells of table[column][code].
std::vector<double> row_sums(Rows rows, const double* table);

// Percent of differing residues, among the columns where both rows have an amino acid; -1 where there is none.
std::vector<float> divergences(Rows rows, CancelFlag cancel);

// For each column and amino acid, three counts: the rows that hold it there, the other columns in which all those
// rows have an amino acid, and how many of these are identical throughout.
std::vector<int32_t> shared_columns(Rows rows, CancelFlag cancel);

}  // namespace pseqdb
