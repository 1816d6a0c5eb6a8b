#include "description.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <stdexcept>

#include "space/domain/access.h"
#include "space/domain/quantile_table.h"
#include "space/domain/shape.h"

namespace annr::storage {
namespace {

// In the order of their enumeration.
constexpr std::array kAxisKinds{"linear", "log", "periodic", "integer", "fixed", "distribution"};

Json describe_axis(const Axis& axis) {
  Json::Members members{{"kind", word(axis.kind, kAxisKinds)},
                        {"lower", Json::of(axis.lower)},
                        {"upper", Json::of(axis.upper)}};
  if (axis.table) {
    members.emplace_back("scores", Json::of(axis.table->scores()));
    members.emplace_back("quantiles", Json::of(axis.table->quantiles()));
  }
  return Json::object(members);
}

Axis axis_from(const Json& description) {
  Axis axis = Axis::linear(description["lower"].number(), description["upper"].number());
  read_word(description["kind"], kAxisKinds, axis.kind);
  if (axis.kind == Axis::Kind::Distribution) {
    axis.table = std::make_shared<const detail::QuantileTable>(description["scores"].numbers(),
                                                               description["quantiles"].numbers());
  }
  return axis;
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
      axes.push_back(describe_axis(axis));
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

std::vector<std::string> names_in(const Json& field, std::size_t most) {
  const std::string name = field["name"].is_null() ? "value" : field["name"].string();
  const bool is_complex = field["complex"].flag();
  std::vector<std::string> names;
  for (const std::string& subscript : subscripts(field["shape"].items(), most)) {
    names.push_back(name + subscript + (is_complex ? ".real" : ""));
    if (is_complex) {
      names.push_back(name + subscript + ".imag");
    }
  }
  return names;
}

}  // namespace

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
    axes.push_back(axis_from(axis));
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
    const std::vector<std::string> own = names_in(field, count);
    names.insert(names.end(), own.begin(), own.end());
  }
  return names;
}

std::vector<std::size_t> outputs_named(const std::string& name, const Json& outputs,
                                       std::size_t count) {
  std::vector<std::string> wanted{name};
  const Json fields = outputs.is_null() ? Json() : outputs["fields"];
  for (const Json& field : fields.is_null() ? std::vector<Json>() : fields.items()) {
    if (field["name"].is_string() && field["name"].string() == name) {
      wanted = names_in(field, count);
    }
  }
  const std::vector<std::string> names = output_names(outputs, count);
  std::vector<std::size_t> found;
  for (std::size_t output = 0; output < std::min(count, names.size()); ++output) {
    if (std::find(wanted.begin(), wanted.end(), names[output]) != wanted.end()) {
      found.push_back(output);
    }
  }
  if (found.empty()) {
    throw std::invalid_argument("its settings name the output '" + name + "', which it lacks");
  }
  return found;
}

}  // namespace annr::storage
