#include "profiles/native/msa/family.hpp"

#include <algorithm>
#include <numeric>

namespace pseqdb::msa {
namespace {

using Letters = Family::Letters;

// Emptier columns stay out of the comparison of profiles, so that a gap does not pay again for another's insertion.
constexpr double kLeastOccupancy = 0.25;
// As a share of the support that an average column has.
constexpr double kGapCost = 0.15;

// Rows of odds, each followed by its reverse.
class OddsRows {
 public:
  OddsRows(size_t count, size_t width) : width_(width), values_(count * width * 2) {}
  double* row(size_t place) { return values_.data() + place * width_ * 2; }

  // The posteriors of the matrix whose rows are those at `places`.
  template <class Places>
  Posteriors posteriors(const Places& places, const GapModel& gaps, std::vector<double>& scratch) {
    for (size_t k = 0; k < values_.size() / width_ / 2; k++)
      std::reverse_copy(row(k), row(k) + width_, row(k) + width_);
    std::vector<const double*> rows, reversed;
    for (const size_t place : places) rows.push_back(row(place)), reversed.push_back(row(place) + width_);
    const PairOdds odds{rows.data(), reversed.data(), int32_t(rows.size()), int32_t(width_)};
    return PSEQDB_CHOOSE(match_posteriors)(odds, gaps, scratch);
  }

 private:
  size_t width_;
  std::vector<double> values_;
};

// Members of a group: their share of its weight, and their residues' columns.
struct Member {
  int32_t number;
  float share;
  const int32_t* columns;
};

std::vector<Member> members_of(const Group& group, const Family& family, const std::vector<double>& weights) {
  double total = 0;
  for (const int32_t number : group.members) total += weights[number];
  std::vector<Member> members;
  const int32_t* columns = group.columns;
  for (const int32_t number : group.members) {
    members.push_back({number, float(weights[number] / total), columns});
    columns += family.sequences()[number].size();
  }
  return members;
}

std::vector<float> occupancy_of(const std::vector<Member>& members, int32_t width, const Family& family) {
  std::vector<float> occupancy(width);
  for (const Member& member : members)
    for (size_t k = 0; k < family.sequences()[member.number].size(); k++) occupancy[member.columns[k]] += member.share;
  return occupancy;
}

struct ProfileColumn {
  int32_t number;
  double occupancy;
  Letters frequencies;  // among the residues present
};

std::vector<ProfileColumn> profile_of(const std::vector<Member>& members, int32_t width, const Family& family) {
  std::vector<Letters> shares(width, Letters{});
  for (const Member& member : members) {
    const std::vector<uint8_t>& codes = family.sequences()[member.number];
    for (size_t k = 0; k < codes.size(); k++) shares[member.columns[k]][codes[k]] += member.share;
  }
  std::vector<ProfileColumn> profile;
  for (int32_t column = 0; column < width; column++) {
    const double occupancy = std::accumulate(shares[column].begin(), shares[column].end(), 0.0);
    if (occupancy < kLeastOccupancy) continue;
    for (double& share : shares[column]) share /= occupancy;
    profile.push_back({column, occupancy, shares[column]});
  }
  return profile;
}

// The weighted probability that each column of a group is paired with one residue of a witness.
class ColumnVotes {
 public:
  ColumnVotes(std::vector<Member> members, int32_t width) : members_(std::move(members)), sums_(width) {}

  const std::vector<Match>& count(const std::vector<Posteriors>& posteriors, int32_t residue) {
    votes_.clear();
    for (const Member& member : members_) {
      const Posteriors& pairs = posteriors[member.number];
      for (uint32_t k = pairs.starts[residue]; k < pairs.starts[residue + 1]; k++) {
        const int32_t column = member.columns[pairs.matches[k].position];
        if (sums_[column] == 0) votes_.push_back({column, 0});
        sums_[column] += member.share * pairs.matches[k].probability;
      }
    }
    for (Match& vote : votes_) std::swap(vote.probability, sums_[vote.position]);
    return votes_;
  }

 private:
  std::vector<Member> members_;
  std::vector<float> sums_;
  std::vector<Match> votes_;
};

// The path with the most support. A gap of any length costs a little, except at the ends: if gaps were free, loops
// would be torn into single residues for next to no gain. It costs less where the group is mostly gaps already.
std::string best_supported_path(const std::vector<float>& support, const std::vector<float>& row_occupancy,
                                const std::vector<float>& column_occupancy) {
  const int32_t height = int32_t(row_occupancy.size()), width = int32_t(column_occupancy.size());
  enum : uint8_t { kFromAbove = 1, kFromLeft = 2, kDownGoesOn = 4, kAcrossGoesOn = 8 };
  const double all_support = std::accumulate(support.begin(), support.end(), 0.0);
  const float cost = float(kGapCost * all_support / std::min(height, width));
  std::vector<uint8_t> traceback(support.size());
  std::vector<float> best(width), down(width);
  for (int32_t i = 0; i < height; i++) {
    const float across_cost = i == height - 1 ? 0 : cost, down_cost = cost * row_occupancy[i];
    float diagonal = 0, left = 0, across = -cost;
    for (int32_t j = 0; j < width; j++) {
      const size_t cell = size_t(i) * width + j;
      const float paired = diagonal + support[cell];
      const float new_down = best[j] - (j == width - 1 ? 0 : down_cost);
      const float new_across = left - across_cost * column_occupancy[j];
      const int goes_on = (down[j] >= new_down) * kDownGoesOn | (across >= new_across) * kAcrossGoesOn;
      down[j] = i ? std::max(down[j], new_down) : new_down;
      across = std::max(across, new_across);
      const float not_across = std::max(paired, down[j]);
      traceback[cell] = uint8_t(goes_on | (down[j] > paired) * kFromAbove | (across > not_across) * kFromLeft);
      diagonal = best[j];
      best[j] = left = std::max(not_across, across);
    }
  }
  std::string steps;
  int32_t i = height - 1, j = width - 1;
  for (bool goes_on = false; i >= 0 && j >= 0;) {
    const uint8_t byte = traceback[size_t(i) * width + j];
    const char step = goes_on ? steps.back() : byte & kFromLeft ? 'I' : byte & kFromAbove ? 'D' : 'M';
    goes_on = (step == 'I' && byte & kAcrossGoesOn) || (step == 'D' && byte & kDownGoesOn);
    steps += step;
    i -= step != 'I';
    j -= step != 'D';
  }
  steps.append(i + 1, 'D').append(j + 1, 'I');
  return {steps.rbegin(), steps.rend()};
}

}  // namespace

Family::Family(std::vector<std::vector<uint8_t>> sequences, std::vector<double> weights, std::vector<Letters> odds,
               GapModel gaps, double profile_share)
    : sequences_(std::move(sequences)),
      weights_(std::move(weights)),
      odds_(std::move(odds)),
      gaps_(gaps),
      profile_share_(profile_share) {}

void Family::add_witness(int32_t member, double weight) {
  const std::vector<uint8_t>& witness = sequences_[member];
  const size_t letters = *std::max_element(witness.begin(), witness.end()) + 1;
  std::vector<Posteriors> members(sequences_.size());
  for (size_t other = 0; other < sequences_.size(); other++) {
    const std::vector<uint8_t>& codes = sequences_[other];
    if (codes == witness) {
      members[other].starts.resize(codes.size() + 1);
      std::iota(members[other].starts.begin(), members[other].starts.end(), 0);
      for (size_t k = 0; k < codes.size(); k++) members[other].matches.push_back({int32_t(k), 1});
      continue;
    }
    OddsRows rows(letters, codes.size());
    for (size_t letter = 0; letter < letters; letter++)
      for (size_t j = 0; j < codes.size(); j++) rows.row(letter)[j] = odds_[letter][codes[j]];
    members[other] = rows.posteriors(witness, gaps_, scratch_);
  }
  witnesses_.push_back({int32_t(witness.size()), weight, std::move(members)});
}

std::string Family::merge(const Group& first, const Group& second) {
  std::vector<float> support(size_t(first.width) * second.width);
  add_profile_evidence(first, second, support);
  add_witness_evidence(first, second, support);
  return best_supported_path(support, occupancy_of(members_of(first, *this, weights_), first.width, *this),
                             occupancy_of(members_of(second, *this, weights_), second.width, *this));
}

void Family::add_profile_evidence(const Group& first, const Group& second, std::vector<float>& support) {
  const std::vector<ProfileColumn> down = profile_of(members_of(first, *this, weights_), first.width, *this);
  const std::vector<ProfileColumn> across = profile_of(members_of(second, *this, weights_), second.width, *this);
  if (down.empty() || across.empty()) return;
  const size_t width = across.size();
  std::vector<double> letter_odds(kCodes * width);
  for (size_t j = 0; j < width; j++)
    for (int b = 0; b < kCodes; b++)
      if (const double frequency = across[j].frequencies[b]; frequency > 0)
        for (int a = 0; a < kCodes; a++) letter_odds[a * width + j] += frequency * odds_[a][b];
  OddsRows rows(down.size(), width);
  for (size_t i = 0; i < down.size(); i++) {
    double* row = rows.row(i);
    for (int a = 0; a < kCodes; a++)
      if (const double frequency = down[i].frequencies[a]; frequency > 0)
        for (size_t j = 0; j < width; j++) row[j] += frequency * letter_odds[a * width + j];
  }
  std::vector<size_t> places(down.size());
  std::iota(places.begin(), places.end(), 0);
  const Posteriors pairs = rows.posteriors(places, gaps_, scratch_);
  for (size_t i = 0; i < down.size(); i++) {
    for (uint32_t k = pairs.starts[i]; k < pairs.starts[i + 1]; k++) {
      const ProfileColumn& partner = across[pairs.matches[k].position];
      support[size_t(down[i].number) * second.width + partner.number] +=
          float(profile_share_ * down[i].occupancy * partner.occupancy * pairs.matches[k].probability);
    }
  }
}

void Family::add_witness_evidence(const Group& first, const Group& second, std::vector<float>& support) const {
  ColumnVotes down(members_of(first, *this, weights_), first.width);
  ColumnVotes across(members_of(second, *this, weights_), second.width);
  for (const Witness& witness : witnesses_) {
    for (int32_t residue = 0; residue < witness.length; residue++) {
      const std::vector<Match>& partners = across.count(witness.members, residue);
      for (const Match& vote : down.count(witness.members, residue)) {
        float* row = support.data() + size_t(vote.position) * second.width;
        const float weight = float(witness.weight) * vote.probability;
        for (const Match& partner : partners) row[partner.position] += weight * partner.probability;
      }
    }
  }
}

}  // namespace pseqdb::msa
