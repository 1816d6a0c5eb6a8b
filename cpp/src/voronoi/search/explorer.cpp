#include "voronoi/search/explorer.h"

#include <algorithm>
#include <cmath>

#include "numeric/power.h"
#include "numeric/random.h"
#include "voronoi/search/key_set.h"
#include "voronoi/walker.h"

namespace annr::detail {
namespace {

// Smaller holes are left alone, so that no step or pole is refined without end.
constexpr double kResolution = 1e-10;

// Bounds the memory of an exact search if rounding garbles a degenerate cell.
constexpr std::size_t kMaxVertices = 400000;

// What the holes that a walk did not keep are taken to score, against its best or, if that is
// lower, the hole that the site fills.
constexpr double kUnseenShare = 0.1;

// How far from its site a vertex is taken on trust, against the farthest gathered neighbour.
constexpr double kTrustedRadii = 1.25;

// A vertex that is still cut off after so many cheap descents is found by verified ones.
constexpr int kLocalRounds = 2;

// A vertex lies on its own planes, up to this share of its distance from the site.
constexpr double kOnPlane = 1e-9;

bool scores_higher(const Findings::Find& a, const Findings::Find& b) { return a.score > b.score; }

template <std::size_t D>
class CellExplorer final : public Explorer {
 public:
  CellExplorer(const Settings& settings, const Sites& sites, const Rule& rule)
      : settings_(settings),
        sites_(sites),
        rule_(rule),
        needs_simplices_(rule.needs_simplices()),
        rater_(rule.make_rater()),
        cell_(sites, settings.neighbours, settings.thoroughness),
        walker_(sites, cell_, hole_thoroughness(settings)),
        trial_(sites.dimension) {}

  void explore(PointId site, Findings& findings) override {
    findings.finds.clear();
    findings.centres.clear();
    findings.vertices.clear();
    findings.rest.reset();
    findings.residual = visit(site);
    findings.neighbourhood_radius = cell_.ideal_radius();
    if (settings_.exact) {
      report_owned(findings);
    } else {
      report_peaks(findings);
    }
  }

  void list_adjacent(PointId site, std::vector<PointId>& adjacent) override {
    visit(site);
    adjacent.clear();
    for (const Neighbour& neighbour : cell_.gathered()) {
      if (count_ == 0) {
        adjacent.push_back(neighbour.id);
      }
    }
    for (std::size_t i = 0; i < count_; ++i) {
      for (std::size_t slot = 0; slot < dimension(); ++slot) {
        if (const PointId id = cell_.neighbour(vertices_[i].planes()[slot]); id != kNoPoint) {
          adjacent.push_back(id);
        }
      }
    }
  }

 private:
  std::size_t dimension() const { return D > 0 ? D : sites_.dimension; }

  // Fills vertices_ with all of the cell's vertices, or with the peaks that walks reach.
  double visit(PointId site) {
    const Site& record = sites_.records[site];
    random_ = Random(settings_.seed + site, record.changed + record.explored);
    cell_.gather(site);
    const double residual = rater_->begin(cell_, start_.data());
    count_ = 0;
    seen_.clear();
    ranking_.clear();
    if (settings_.exact) {
      enumerate();
    } else {
      climb();
    }
    return residual;
  }

  // The first free place of vertices_; taking it may move the others.
  Vertex<D>& next_vertex() {
    if (count_ == vertices_.size()) {
      vertices_.emplace_back(dimension());
    }
    return vertices_[count_];
  }

  static std::uint64_t key(PlaneId plane) { return mix(plane + std::uint64_t{1}); }

  std::uint64_t key(const Vertex<D>& vertex) const {
    std::uint64_t sum = 0;
    for (std::size_t slot = 0; slot < dimension(); ++slot) {
      sum += key(vertex.planes()[slot]);
    }
    return sum;
  }

  bool descend_anywhere(Vertex<D>& vertex, Care care) {
    Coordinates heading;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      heading[axis] = random_.uniform() - 0.5;
    }
    rater_->aim(cell_, random_, heading.data());
    return walker_.descend(vertex, start_.data(), heading.data(), care);
  }

  // Breadth first, which keeps the chains of updates to each inverse short.
  void enumerate() {
    if (!descend_anywhere(next_vertex(), Care::Verified)) {
      return;
    }
    seen_.insert(key(vertices_[count_++]));
    for (std::size_t i = 0; i < count_ && count_ < kMaxVertices; ++i) {
      const std::uint64_t vertex_key = key(vertices_[i]);
      for (std::size_t slot = 0; slot < dimension(); ++slot) {
        const std::uint64_t edge_key = vertex_key - key(vertices_[i].planes()[slot]);
        Vertex<D>& next = next_vertex();
        if (seen_.insert(edge_key) && walker_.step(vertices_[i], slot, next, Care::Verified) &&
            seen_.insert(edge_key + key(next.planes()[slot]))) {
          ++count_;
        }
      }
    }
  }

  // Hill climbing along edges, from a new random vertex whenever no edge leads higher.
  void climb() {
    std::size_t casts = 0;
    while (casts == 0 || casts + dimension() < settings_.walk_steps) {
      Vertex<D>& peak = next_vertex();
      if (!descend_anywhere(peak, Care::Local)) {
        return;
      }
      casts += dimension();
      double best = rate(peak.view()).score;
      std::size_t slot = 0;
      for (std::size_t tried = 0; tried < dimension() && casts < settings_.walk_steps; ++tried) {
        ++casts;
        if (const Hit end = walker_.look_along(peak, slot, Care::Local); end.item >= 0) {
          if (const double score = score_at(peak, slot, end); score > best) {
            best = score;
            walker_.move(peak, slot, end);
            tried = 0;  // The way back need not be tried.
          }
        }
        slot = slot + 1 == dimension() ? 0 : slot + 1;
      }
      if (seen_.insert(key(peak))) {
        ranking_.emplace_back(-best, count_++);
      }
    }
  }

  // The score at the end of an edge. A hole needs no inverse, which spares most of a step.
  double score_at(const Vertex<D>& from, std::size_t slot, const Hit& end) {
    if (needs_simplices_) {
      trial_ = from;
      walker_.move(trial_, slot, end);
      return rate(trial_.view()).score;
    }
    std::array<PlaneId, kMaxDimension> planes;
    Coordinates position;
    for (std::size_t i = 0; i < dimension(); ++i) {
      planes[i] = i == slot ? static_cast<PlaneId>(end.item) : from.planes()[i];
      position[i] = from.position()[i] - end.distance * from.edge(slot)[i];
    }
    return rate({planes.data(), position.data(), nullptr, 0}).score;
  }

  // Leaves the hole's centre in centre_.
  Findings::Find rate(const VertexView& vertex) {
    Hole hole{centre_.data()};
    const Rating rating = rater_->rate(cell_, vertex, hole);
    const double score = rule_.score(rating);
    const bool sound = hole.radius > kResolution && hole.radius < HUGE_VAL && score < HUGE_VAL;
    return {sound ? score : -1, rating, hole.radius, true, 0};
  }

  void add(Findings::Find find, const Vertex<D>& vertex, Findings& findings) const {
    if (find.score < 0) {
      return;
    }
    find.row = findings.finds.size();
    findings.finds.push_back(find);
    findings.centres.insert(findings.centres.end(), centre_.data(), centre_.data() + dimension());
    findings.vertices.push_back(cell_.site());
    for (std::size_t slot = 0; slot < dimension(); ++slot) {
      findings.vertices.push_back(cell_.neighbour(vertex.planes()[slot]));
    }
  }

  // A simplex belongs to the vertex that changed last, so that it is queued once.
  bool owned(const Vertex<D>& vertex) const {
    const std::uint64_t changed = sites_.records[cell_.site()].changed;
    return std::none_of(vertex.planes(), vertex.planes() + dimension(), [&](PlaneId plane) {
      const PointId id = cell_.neighbour(plane);
      return id != kNoPoint && sites_.records[id].changed > changed;
    });
  }

  void report_owned(Findings& findings) {
    for (std::size_t i = 0; i < count_; ++i) {
      if (owned(vertices_[i])) {
        add(rate(vertices_[i].view()), vertices_[i], findings);
      }
    }
    auto& finds = findings.finds;
    if (finds.size() > settings_.kept_per_cell) {
      const auto cut = finds.begin() + static_cast<std::ptrdiff_t>(settings_.kept_per_cell);
      std::nth_element(finds.begin(), cut, finds.end(), scores_higher);
      findings.rest = cut->rating;
      finds.erase(cut, finds.end());
    }
  }

  void report_peaks(Findings& findings) {
    std::sort(ranking_.begin(), ranking_.end());
    ranking_.resize(std::min(ranking_.size(), settings_.kept_per_cell));
    for (const auto& [negated_score, index] : ranking_) {
      Vertex<D>& peak = vertices_[index];
      if (!(needs_simplices_ || unenclosed(peak)) || make_delaunay(peak)) {
        Findings::Find find = rate(peak.view());
        find.checked = needs_simplices_ || within_neighbourhood(find);
        add(find, peak, findings);
      }
    }
    const auto best = std::min_element(findings.finds.begin(), findings.finds.end(), scores_higher);
    if (best != findings.finds.end()) {
      findings.rest = best->rating;
      findings.rest->size *=
          kUnseenShare * std::min(1.0, sites_.records[cell_.site()].hole_score / best->score);
    }
  }

  // At the edge of a cluster all gathered sites lie on one side, and the cell is open on the other.
  // A vertex out there would be dropped as not empty, and the cluster would stop growing. On a
  // torus, a wide hole may also hold a second image of a gathered site.
  bool unenclosed(const Vertex<D>& vertex) const {
    return vertex.dot(vertex.position(), vertex.position()) >
           power(std::min(kTrustedRadii * cell_.radius(), sites_.torus().injectivity_radius() / 2),
                 2);
  }

  // While sites beyond the neighbourhood cut a vertex off, finds the nearby one that they leave.
  bool make_delaunay(Vertex<D>& vertex) {
    Coordinates heading;
    bool cut_off = walker_.admit_intruder(vertex.position()) || !inside(vertex);
    for (int round = 0; cut_off; ++round) {
      std::copy_n(vertex.position(), dimension(), heading.data());
      const Care care = round < kLocalRounds ? Care::Local : Care::Verified;
      if (!walker_.descend(vertex, start_.data(), heading.data(), care)) {
        return false;
      }
      cut_off = walker_.admit_intruder(vertex.position());
    }
    return true;
  }

  // Planes added since a vertex was found may cut it off.
  bool inside(const Vertex<D>& vertex) {
    const Coordinates origin{};
    const double length = std::sqrt(vertex.dot(vertex.position(), vertex.position()));
    return cell_.cast(origin.data(), vertex.position(), length, nullptr, 0).distance > 1 - kOnPlane;
  }

  bool within_neighbourhood(const Findings::Find& find) const {
    double squared_offset = 0;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      squared_offset += power(centre_[axis] - cell_.centre()[axis], 2);
    }
    return std::sqrt(squared_offset) + find.radius < cell_.complete_radius();
  }

  const Settings& settings_;
  const Sites& sites_;
  const Rule& rule_;
  const bool needs_simplices_;
  std::unique_ptr<Rater> rater_;
  Cell cell_;
  Walker<D> walker_;
  Random random_{0};
  Coordinates start_{};
  Coordinates centre_{};
  Vertex<D> trial_;
  std::vector<Vertex<D>> vertices_;  // The first count_ are in use; the rest keep their memory.
  std::size_t count_ = 0;
  KeySet seen_;
  std::vector<std::pair<double, std::size_t>> ranking_;
};

}  // namespace

std::unique_ptr<Explorer> make_explorer(const Settings& settings, const Sites& sites,
                                        const Rule& rule) {
  switch (sites.dimension) {
    case 2:
      return std::make_unique<CellExplorer<2>>(settings, sites, rule);
    case 3:
      return std::make_unique<CellExplorer<3>>(settings, sites, rule);
    case 4:
      return std::make_unique<CellExplorer<4>>(settings, sites, rule);
    case 5:
      return std::make_unique<CellExplorer<5>>(settings, sites, rule);
    case 6:
      return std::make_unique<CellExplorer<6>>(settings, sites, rule);
    default:
      return std::make_unique<CellExplorer<0>>(settings, sites, rule);
  }
}

}  // namespace annr::detail
