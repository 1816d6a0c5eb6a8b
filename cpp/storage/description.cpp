#include "description.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "space/domain/access.h"
#include "space/domain/shape.h"

namespace annr::storage {
namespace {

// In the order of their enumerations.
constexpr std::array kStrategies{"auto", "paper", "uniform"};
constexpr std::array kPredictors{"nearest", "linear", "smooth"};
constexpr std::array kSearches{"auto", "exact", "walk"};
constexpr std::array kAxisKinds{"linear", "log", "periodic", "integer", "fixed"};

template <class Enum, class Words>
Json word(Enum choice, const Words& words) {
  return Json::of(words.at(static_cast<std::size_t>(choice)));
}

template <class Enum, class Words>
void read_word(const Json& json, const Words& words, Enum& choice) {
  if (json.is_null()) {
    return;
  }
  const auto found = std::find(words.begin(), words.end(), json.string());
  if (found == words.end()) {
    throw std::invalid_argument("unknown choice " + json.text());
  }
  choice = static_cast<Enum>(found - words.begin());
}

template <class Stored, class Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json::of(static_cast<Stored>(*value)) : Json();
}

template <class Value, class Stored>
void read_optional(const Json& json, Stored (Json::*read)() const, std::optional<Value>& value) {
  if (!json.is_null()) {
    value = static_cast<Value>((json.*read)());
  }
}

struct HalfSpaces {
  std::vector<std::vector<double>> rows;
  std::vector<double> limits;

  void add_bound(std::size_t dimension, std::size_t axis, double sign, double bound) {
    if (std::isfinite(bound)) {
      rows.emplace_back(dimension).at(axis) = sign;
      limits.push_back(sign * bound);
    }
  }
};

std::vector<Json::Members> parts_of(const detail::Shape& walls) {
  const auto is_finite = [](double bound) { return std::isfinite(bound); };
  std::vector<Json::Members> parts;
  HalfSpaces cuts;
  if (std::all_of(walls.lower.begin(), walls.lower.end(), is_finite) &&
      std::all_of(walls.upper.begin(), walls.upper.end(), is_finite)) {
    parts.push_back({{"kind", Json::of("box")},
                     {"lower", Json::of(walls.lower)},
                     {"upper", Json::of(walls.upper)}});
  } else {
    for (std::size_t axis = 0; axis < walls.dimension(); ++axis) {
      cuts.add_bound(walls.dimension(), axis, -1, walls.lower[axis]);
      cuts.add_bound(walls.dimension(), axis, 1, walls.upper[axis]);
    }
  }
  for (const detail::Sphere& sphere : walls.spheres) {
    parts.push_back({{"kind", Json::of("ball")},
                     {"center", Json::of(sphere.center)},
                     {"radius", Json::of(sphere.radius)}});
  }
  for (const auto& plane : walls.planes) {
    cuts.rows.push_back(plane.normal);
    cuts.limits.push_back(plane.limit);
  }
  if (!cuts.rows.empty()) {
    parts.push_back(
        {{"kind", Json::of("polytope")}, {"A", Json::of(cuts.rows)}, {"b", Json::of(cuts.limits)}});
  }
  return parts;
}

Json::Members geometry_of(const Domain& domain, const Json& names) {
  const detail::Shape* walls = DomainAccess::walls(domain);
  if (walls == nullptr) {
    std::vector<Json> axes;
    for (const Axis& axis : domain.axes()) {
      axes.push_back(Json::object({{"kind", word(axis.kind, kAxisKinds)},
                                   {"lower", Json::of(axis.lower)},
                                   {"upper", Json::of(axis.upper)}}));
    }
    return {{"kind", Json::of("product")}, {"axes", Json::of(axes)}, {"names", names}};
  }
  std::vector<Json::Members> parts = parts_of(*walls);
  std::vector<Json> named;
  for (Json::Members& part : parts) {
    part.emplace_back("names", names);
    named.push_back(Json::object(part));
  }
  if (parts.size() == 1) {
    return parts.front();
  }
  return {{"kind", Json::of("intersection")}, {"parts", Json::of(named)}, {"names", names}};
}

// Polytopes go last and together, since only a bounded one is a domain by itself.
Domain intersection_of(const std::vector<Json>& parts) {
  std::optional<Domain> solid;
  std::vector<double> a;
  std::vector<double> b;
  for (const Json& part : parts) {
    if (part["kind"].string() != "polytope") {
      solid = solid ? *solid & domain_from(part) : domain_from(part);
      continue;
    }
    for (const Json& row : part["A"].items()) {
      const std::vector<double> numbers = row.numbers();
      a.insert(a.end(), numbers.begin(), numbers.end());
    }
    const std::vector<double> limits = part["b"].numbers();
    b.insert(b.end(), limits.begin(), limits.end());
  }
  if (!solid) {
    return Domain::polytope(a, b);
  }
  return b.empty() ? *solid : solid->cut(a, b);
}

// "[0,0]", "[0,1]", ... in the order in which the array is stored.
std::vector<std::string> subscripts(const std::vector<Json>& shape, std::size_t most) {
  std::vector<std::string> all{""};
  for (const Json& extent : shape) {
    const std::uint64_t length = extent.whole();
    if (length == 0 || length > most / all.size()) {
      throw std::invalid_argument("the description of the outputs does not fit the values");
    }
    std::vector<std::string> longer;
    for (const std::string& start : all) {
      for (std::uint64_t index = 0; index < length; ++index) {
        longer.push_back(start + (start.empty() ? "[" : ",") + std::to_string(index));
      }
    }
    all = std::move(longer);
  }
  for (std::string& subscript : all) {
    subscript += shape.empty() ? "" : "]";
  }
  return all;
}

std::vector<std::string> numbered(const std::string& stem, std::size_t count) {
  std::vector<std::string> names;
  names.reserve(count);
  for (std::size_t number = 0; number < count; ++number) {
    names.push_back(stem + std::to_string(number));
  }
  return names;
}

}  // namespace

Json describe(const Options& options) {
  const Json given_noise = options.noise > 0 ? Json::of(options.noise) : Json();
  return Json::object({{"strategy", word(options.strategy, kStrategies)},
                       {"predictor", word(options.predictor, kPredictors)},
                       {"search", word(options.search, kSearches)},
                       {"rescale", Json::of(options.rescale)},
                       {"log", Json::of(options.log)},
                       {"labels", Json::of(options.labels)},
                       {"relative", Json::of(options.relative)},
                       {"noise", options.estimates_noise ? Json::of("auto") : given_noise},
                       {"lam", or_null<double>(options.lam)},
                       {"max_angle", or_null<double>(options.max_angle)},
                       {"walk_steps", or_null<std::uint64_t>(options.walk_steps)},
                       {"n_initial", or_null<std::uint64_t>(options.n_initial)},
                       {"corners", or_null<bool>(options.corners)},
                       {"seed", or_null<std::uint64_t>(options.seed)}});
}

Options options_from(const Json& settings) {
  Options options;
  read_word(settings["strategy"], kStrategies, options.strategy);
  read_word(settings["predictor"], kPredictors, options.predictor);
  read_word(settings["search"], kSearches, options.search);
  options.rescale = settings["rescale"].is_null() || settings["rescale"].flag();
  options.log = settings["log"].flag();
  options.labels = settings["labels"].flag();
  options.relative = settings["relative"].flag();
  const Json noise = settings["noise"];
  options.estimates_noise = noise.text() == "\"auto\"";
  options.noise = noise.is_null() || options.estimates_noise ? 0 : noise.number();
  read_optional(settings["lam"], &Json::number, options.lam);
  read_optional(settings["max_angle"], &Json::number, options.max_angle);
  read_optional(settings["walk_steps"], &Json::whole, options.walk_steps);
  read_optional(settings["n_initial"], &Json::whole, options.n_initial);
  read_optional(settings["corners"], &Json::flag, options.corners);
  read_optional(settings["seed"], &Json::whole, options.seed);
  return options;
}

Json describe(const Domain& domain, const std::vector<std::string>& names) {
  Json::Members members = geometry_of(domain, Json::of(names));
  const detail::Shape* walls = DomainAccess::walls(domain);
  if (domain.has_where() || (walls != nullptr && !walls->tests.empty())) {
    members.emplace_back("where", Json::of(true));
  }
  return Json::object(members);
}

Domain domain_from(const Json& description) {
  const std::string kind = description["kind"].string();
  if (kind == "box") {
    return Domain::box(description["lower"].numbers(), description["upper"].numbers());
  }
  if (kind == "ball") {
    return Domain::ball(description["center"].numbers(), description["radius"].number());
  }
  if (kind == "polytope") {
    return intersection_of({description});
  }
  if (kind == "intersection") {
    return intersection_of(description["parts"].items());
  }
  if (kind != "product") {
    throw std::invalid_argument("unknown kind of domain: " + kind);
  }
  std::vector<Axis> axes;
  for (const Json& axis : description["axes"].items()) {
    axes.push_back(Axis::linear(axis["lower"].number(), axis["upper"].number()));
    read_word(axis["kind"], kAxisKinds, axes.back().kind);
  }
  return Domain::product(std::move(axes));
}

std::vector<std::string> default_axis_names(std::size_t dimension) {
  return numbered("x", dimension);
}

std::vector<std::string> output_names(const Json& outputs, std::size_t count) {
  if (outputs.is_null() || outputs["fields"].is_null()) {
    return count == 1 ? std::vector<std::string>{"value"} : numbered("value", count);
  }
  std::vector<std::string> names;
  for (const Json& field : outputs["fields"].items()) {
    const std::string name = field["name"].is_null() ? "value" : field["name"].string();
    const bool is_complex = field["complex"].flag();
    for (const std::string& subscript : subscripts(field["shape"].items(), count)) {
      names.push_back(name + subscript + (is_complex ? ".real" : ""));
      if (is_complex) {
        names.push_back(name + subscript + ".imag");
      }
    }
  }
  return names;
}

}  // namespace annr::storage
