// BLAST's scan of the tripeptide index. It goes through the residues a block at a time, so that the table of diagonals
// stays in the cache, and through each block a query row at a time, so that each diagonal's hits come in order.
#include "index/native/words/blast.hpp"
#include "index/native/words/extension_bound.hpp"

namespace pseqdb::PSEQDB_ISA {
namespace {

constexpr int kBlockBits = 18;
#define kBlock (block_)
constexpr uint32_t kWidth = kLanes<uint32_t>;
constexpr uint32_t kStride = 32;  // postings taken between two branches
constexpr uint32_t kFirstStamp = kTwoHitWindow + 1;
static_assert(kBlockBits <= kChunkBits && kStride <= kMargin);

// A Stamp holds a row number plus kFirstStamp, or 0 for a diagonal without a hit.
template <class Stamp>
class Scan {
 public:
  Scan(const BlastQuery& query, const Sequences& sequences, const TripeptideIndex& index, CancelFlag cancel)
      : query_(query),
        sequences_(sequences),
        index_(index),
        cancel_(cancel),
        near_(neighbourhood(query, cancel)),
        bound_(query),
        pieces_(kTripeptides) {
    std::vector<bool> used(kTripeptides);
    for (const uint16_t word : near_.words) used[word] = true;
    for (int word = 0; word < kTripeptides; word++)
      if (used[word] && index.occurrences(word)) words_.push_back(word);
  }

  std::vector<uint32_t> run(uint32_t first, uint32_t end) {
    const uint32_t start = sequences_.starts[first], stop = sequences_.starts[end];
    const size_t rows = query_.profile.length, most = std::min(kBlock, stop - start);
    last_hits_.resize(rows + most);
    hits_.resize(most + kVectorBytes + kStride);
    distances_.resize(most + 64);
    for (begin_ = start; begin_ < stop; begin_ = end_) {
      end_ = std::min<uint64_t>(stop, uint64_t(begin_ | (kBlock - 1)) + 1);
      if (begin_ == start || !(begin_ & kChunkMask)) enter_chunk();
      cut_pieces();
      settled_.assign(end_ - begin_, false);
      if (!found_.empty()) settle(*std::max_element(found_.begin(), found_.end()));
      for (size_t row = 0; row + 1 < near_.starts.size(); row++) {
        cancel_.check();
        const uint32_t hits = gather_hits(row);
        extend_hits(row, query_.one_hit ? hits : keep_second_hits(row, hits));
      }
      // The diagonals that run on into the next block move to the front.
      std::copy_n(last_hits_.begin() + (end_ - begin_), rows, last_hits_.begin());
      std::fill(last_hits_.begin() + rows, last_hits_.end(), 0);
    }
    std::sort(found_.begin(), found_.end());
    return found_;
  }

 private:
  // A word's postings in this block, and where those of this chunk stop.
  struct Piece {
    uint32_t begin, end, stop;
  };

  void enter_chunk() {
    for (const uint16_t word : words_) {
      const uint32_t* bounds = index_.bounds(word) + (begin_ >> kChunkBits);
      const uint32_t *first = index_.postings + bounds[0], *stop = index_.postings + bounds[1];
      if (begin_ & kChunkMask) first = std::lower_bound(first, stop, begin_ << kContextBits);
      pieces_[word] = {0, uint32_t(first - index_.postings), bounds[1]};
    }
  }

  void cut_pieces() {
    constexpr size_t kAhead = 12;
    const Vec<int32_t> last = splat<int32_t>((end_ - 1) & kChunkMask);
    for (size_t k = 0; k < words_.size(); k++) {
      if (k + kAhead < words_.size())
        for (int line = 0; line < 4; line++)
          __builtin_prefetch(index_.postings + pieces_[words_[k + kAhead]].end + 16 * line);
      Piece& piece = pieces_[words_[k]];
      uint32_t at = piece.begin = piece.end;
      for (uint32_t inside = kStride; inside == kStride && at < piece.stop; at += inside) {
        uint64_t beyond = uint64_t(1) << kStride;
        for (uint32_t lane = 0; lane < kStride; lane += kWidth)
          beyond |= greater_bits(Vec<int32_t>(load(index_.postings + at + lane) >> kContextBits), last) << lane;
        inside = __builtin_ctzll(beyond);
      }
      piece.end = std::min(at, piece.stop);
    }
  }

  // Lists the hits of a row's words as offsets in the block. A position has one word, so they fit.
  uint32_t gather_hits(size_t row) {
    const uint32_t origin = begin_ & kChunkMask;
    const uint32_t* postings = index_.postings;
    uint32_t* hits = hits_.data();
    for (uint32_t k = near_.starts[row], end = near_.starts[row + 1]; k < end; k++) {
      const Piece piece = pieces_[near_.words[k]];
      const uint32_t count = piece.end - piece.begin;
      uint32_t done = 0;
      do {
        for (uint32_t lane = 0; lane < kStride; lane += kWidth)
          store(hits + done + lane, (load(postings + piece.begin + done + lane) >> kContextBits) - origin);
      } while ((done += kStride) < count);
      hits += count;
    }
    return hits - hits_.data();
  }

  // Two passes, because a store whose address depends on the table would hold up the next loads from it.
  uint32_t keep_second_hits(size_t row, uint32_t count) {
    Stamp* last_hits = last_hits_.data() + (query_.profile.length - row);
    uint32_t *hits = hits_.data(), *distances = distances_.data();
    const uint32_t stamp = row + kFirstStamp;
#pragma GCC unroll 4
    for (size_t k = 0; k < count; k++) {
      Stamp& last = last_hits[hits[k]];
      const uint32_t distance = stamp - last;
      last = stamp - (distance < kWordLength ? distance : 0);
      distances[k] = distance;
    }
    uint32_t kept = 0;
    for (uint32_t first = 0; first < count; first += 64) {
      uint64_t second = 0;
      for (uint32_t lane = 0; lane < 64; lane += kWidth) {
        const auto distance = Vec<int32_t>(load(distances + first + lane));
        second |= (greater_bits(distance, splat(kWordLength - 1)) & ~greater_bits(distance, splat(kTwoHitWindow)))
                  << lane;
      }
      each_bit(second & first_bits(count - first), [&](int lane) {
        hits[kept] = hits[first + lane];
        distances[kept++] = distances[first + lane];
      });
    }
    return kept;
  }

  void extend_hits(size_t row, uint32_t count) {
    const uint8_t* residues = sequences_.residues + begin_;
    std::fill_n(hits_.data() + count, kVectorBytes, 0);
    for (uint32_t first = 0; first < count; first += kVectorBytes) {
      each_bit(bound_.promising(row, residues, &hits_[first]) & first_bits(count - first), [&](int lane) {
        const uint32_t offset = hits_[first + lane];
        if (settled_[offset] || extend(query_, row, residues + offset).score < query_.segment_threshold) return;
        // Diagonals run through all the sequences, so the first hit may lie in an earlier one.
        const uint32_t sequence = sequences_.at(begin_ + offset);
        if (!query_.one_hit && begin_ + offset - sequences_.starts[sequence] < distances_[first + lane]) return;
        found_.push_back(sequence);
        settle(sequence);
      });
    }
  }

  // Spares a sequence that is already found any more extensions in this block.
  void settle(uint32_t sequence) {
    const uint32_t from = std::max(sequences_.starts[sequence], begin_);
    const uint32_t to = std::clamp(sequences_.starts[sequence + 1], from, end_);
    std::fill(settled_.begin() + (from - begin_), settled_.begin() + (to - begin_), true);
  }

  const BlastQuery& query_;
  const Sequences& sequences_;
  const TripeptideIndex& index_;
  const CancelFlag cancel_;
  const Neighbourhood near_;
  const ExtensionBound bound_;
  std::vector<uint16_t> words_;
  std::vector<Piece> pieces_;

  uint32_t block_ = 1u << atoi(getenv("BB") ? getenv("BB") : "17");
  uint32_t begin_ = 0, end_ = 0;
  std::vector<Stamp> last_hits_;
  std::vector<uint32_t> hits_, distances_;
  std::vector<bool> settled_;
  std::vector<uint32_t> found_;
};

}  // namespace

std::vector<uint32_t> blast_scan(const BlastQuery& query, const Sequences& sequences, const TripeptideIndex& index,
                                 uint32_t first, uint32_t end, CancelFlag cancel) {
  if (query.profile.length + kFirstStamp <= UINT16_MAX)
    return Scan<uint16_t>(query, sequences, index, cancel).run(first, end);
  return Scan<uint32_t>(query, sequences, index, cancel).run(first, end);
}

}  // namespace pseqdb::PSEQDB_ISA
