#include <algorithm>
#include <cmath>

#include "export/c_code.h"
#include "export/text.h"
#include "space/domain/access.h"
#include "space/domain/axes.h"
#include "space/domain/shape.h"

namespace annr::detail::table {
namespace {

constexpr double kFixedDigits = 5e-5;  // As Learner::predict allows.

constexpr const char* kWallCode = R"(
/* The walls, in z = (x - interior) / size. A plane is a unit normal, a limit and a tolerance; a
 * sphere is a centre, a radius and a tolerance. */
enum { $name_planes = $planes, $name_curved = $spheres };
static const double $name_walls[][$name_axes + 2] = {
$walls
};
static const double $name_interior[] = {
$interior
};
static const double $name_bounds[][2] = {
$bounds
};

/* How far z is beyond a wall, and in which direction. */
static double $name_beyond(int wall, const double *z, double *normal) {
  const double *w = $name_walls[wall];
  double sum = 0;
  int k;
  for (k = 0; k < $name_axes; ++k) {
    normal[k] = wall + 1 > $name_planes ? z[k] - w[k] : w[k];
    sum += normal[k] * (wall + 1 > $name_planes ? normal[k] : z[k]);
  }
  if (wall + 1 > $name_planes && sum > 0) {
    sum = sqrt(sum);
    for (k = 0; k < $name_axes; ++k) normal[k] /= sum;
  }
  return sum - w[$name_axes];
}

/* Writes z, drawn in to a million sizes, and returns whether it is within the walls. */
static int $name_within(const double *x, double *z) {
  double normal[$name_axes], far = $size;
  int k, within = 1;
  for (k = 0; k < $name_axes; ++k) {
    z[k] = $name_clamp(x[k], -1e307, 1e307) - $name_interior[k];
    if (fabs(z[k]) * 1e-6 > far) far = fabs(z[k]) * 1e-6;
  }
  for (k = 0; k < $name_axes; ++k) {
    z[k] /= far;
    within &= z[k] >= $name_bounds[k][0] && z[k] <= $name_bounds[k][1];
  }
  for (k = 0; within && k < $name_planes + $name_curved; ++k) {
    within = $name_beyond(k, z, normal) <= $name_walls[k][$name_axes + 1];
  }
  return within;
}

/* The nearest point within the walls, by Dykstra's alternating projections. */
static void $name_project(const double *x, double *nearest) {
  double z[$name_axes], normal[$name_axes], taken[$name_curved + 1][$name_axes] = {{0}};
  double depth[$name_planes + 1] = {0}, moved = 1, share = 1;
  int sweep, wall, k;
  $name_within(x, z);
  for (sweep = 0; sweep < 10000 && moved > 1e-14; ++sweep) {
    moved = 0;
    for (wall = 0; wall + 1 <= $name_planes; ++wall) {
      const double step = $name_clamp($name_beyond(wall, z, normal), -depth[wall], 1e300);
      for (k = 0; k < $name_axes; ++k) z[k] -= step * normal[k];
      depth[wall] += step;
      moved += fabs(step);
    }
    for (wall = 0; wall <= $name_curved; ++wall) { /* The last is the bounds. */
      double step = 0;
      for (k = 0; k < $name_axes; ++k) z[k] += taken[wall][k];
      if (wall != $name_curved) step = $name_beyond($name_planes + wall, z, normal);
      for (k = 0; k < $name_axes; ++k) {
        double back = step > 0 ? step * normal[k] : 0;
        if (wall == $name_curved) {
          back = z[k] - $name_clamp(z[k], $name_bounds[k][0], $name_bounds[k][1]);
        }
        moved += fabs(back - taken[wall][k]);
        taken[wall][k] = back;
        z[k] -= back;
      }
    }
  }
  /* If that has not converged, the rest of the way is towards the interior. */
  for (wall = 0; wall < $name_planes + $name_curved; ++wall) {
    const double origin[$name_axes] = {0}, over = $name_beyond(wall, z, normal);
    const double under = -$name_beyond(wall, origin, normal);
    if (over > 0 && under < share * (under + over)) share = under / (under + over);
  }
  for (k = 0; k < $name_axes; ++k) nearest[k] = $name_interior[k] + share * z[k] * $size;
}
)";

constexpr const char* kWallEntry = R"(  if (!$name_within(x, nearest)) {
    $name_project(x, nearest);
    x = nearest;
    status = 1;
  }
)";

constexpr const char* kWallSlopes =
    R"(  if (!$name_within(x, ahead)) { /* The projection's derivative, by central differences. */
    double moved[$name_axes], behind[$name_axes], inner[$name_axes];
    int j;
    for (k = 0; k < $name_axes; ++k) moved[k] = $name_clamp(x[k], -1e300, 1e300);
    for (k = 0; k < $name_free; ++k) inner[k] = gradient[k] * $name_scales[k];
    for (k = 0; k < $name_axes; ++k) {
      const double middle = moved[k], step = 1e-6 * $size + 1e-12 * fabs(middle);
      moved[k] = middle + step;
      $name_project(moved, ahead);
      moved[k] = middle - step;
      $name_project(moved, behind);
      moved[k] = middle;
      for (dy[k] = 0, j = 0; j < $name_axes; ++j) {
        dy[k] += inner[j] * ((ahead[j] - behind[j]) / (2 * step));
      }
    }
  }
)";

constexpr const char* kMemberCode = R"(
/* Points of the region that the domain's test allows. */
static const double $name_members[] = {
$members
};

static int $name_allows(double *u) {
  int k;
$snaps  for (k = 0; k < $name_free; ++k) {
    if (u[k] < 0 || u[k] > 1) return 0;
  }
  return $name_tree($root, u, 0) > 0;
}

/* Moves `inside` towards u, as far as the region goes. Returns the squared distance that is left. */
static double $name_approach(const double *u, double *inside) {
  double outside[$name_free], middle[$name_free], squared = 0;
  int step, k;
  memcpy(outside, u, sizeof outside);
  for (step = 0; step < 30; ++step) {
    for (k = 0; k < $name_free; ++k) middle[k] = (inside[k] + outside[k]) / 2;
    memcpy($name_allows(middle) ? inside : outside, middle, sizeof middle);
  }
  for (k = 0; k < $name_free; ++k) squared += (inside[k] - u[k]) * (inside[k] - u[k]);
  return squared;
}

/* Moves u to about the nearest point of the region: from the nearest member, by a pattern search. */
static void $name_enter(double *u) {
  double best[$name_free] = {0}, trial[$name_free], least = 1e300, turn = 1;
  int tries, j, k;
  for (j = 0; j < $count; j += $name_free) {
    double squared = 0;
    for (k = 0; k < $name_free; ++k) {
      trial[k] = $name_members[j + k];
      squared += (trial[k] - u[k]) * (trial[k] - u[k]);
    }
    if (squared < least) memcpy(best, trial, sizeof best), least = squared;
  }
  least = $name_approach(u, best);
  for (tries = 0; tries < 40 && turn > 1e-3 && least > 1e-18; ++tries) {
    const double before = least;
    for (j = 0; j < 2 * $name_free; ++j) {
      double squared = 1e-40;
      for (k = 0; k < $name_free; ++k) {
        trial[k] = best[k] - u[k] + (k != j / 2 ? 0 : j % 2 ? turn : -turn) * sqrt(least);
        squared += trial[k] * trial[k];
      }
      for (k = 0; k < $name_free; ++k) trial[k] = u[k] + trial[k] * sqrt(least / squared);
      if ($name_allows(trial) && (squared = $name_approach(u, trial)) < least) {
        memcpy(best, trial, sizeof best), least = squared;
      }
    }
    if (least > 0.9999 * before) turn /= 2;
  }
  memcpy(u, best, sizeof best);
}
)";

constexpr const char* kMemberEntry = R"(  if (!($name_tree($root, u, 0) > 0)) {
    double from[$name_free];
    memcpy(from, u, sizeof from);
    $name_enter(u);
    for (k = 0; k < $name_free; ++k) place->away[k] = from[k] - u[k];
    status = 1;
  }
)";

constexpr const char* kMemberSlopes =
    R"(  { /* Beyond the region's edge, the value changes only along it. */
    double along = 0, squared = 0;
    for (k = 0; k < $name_free; ++k) {
      along += gradient[k] * place->away[k];
      squared += place->away[k] * place->away[k];
    }
    for (k = 0; squared > 1e-30 && k < $name_free; ++k) {
      gradient[k] -= along * (place->away[k] / squared);
    }
  }
)";

constexpr const char* kLocateCode = R"(
/* A point in the table's coordinates, their derivatives by x, and the way back to x if it was moved
 * into a region. */
typedef struct {
  double u[$name_free], slope[$name_free], away[$name_free];
} $name_place;

/* Returns 0 inside the domain, 1 outside, and -1 if there is no nearest point. */
static int $name_locate(const double *x, $name_place *place) {
  double *u = place->u, v$nearest;
  int k, status = 0;
  for (k = 0; k < $name_axes; ++k) {
    if ($name_magnitude(x[k]) > $name_magnitude(HUGE_VAL)) return -1;
  }
$walls$axes$member  return status;
}

static void $name_to_user(const double *x, const $name_place *place, double *gradient, double *dy) {
$ahead  int k;
  (void)x;
$along  for (k = 0; k < $name_axes; ++k) dy[k] = 0;
$slopes$beyond}
)";

double largest_side(const Domain& domain) {
  double size = 0;
  for (const Axis& axis : domain.axes()) {
    size = std::max(size, axis.upper - axis.lower);
  }
  return size;
}

std::string wall_code(const Domain& domain, Shape walls) {
  const std::vector<double>& interior = DomainAccess::interior(domain);
  const double size = largest_side(domain);
  std::vector<double> magnitudes;
  std::vector<std::string> bounds;
  for (std::size_t axis = 0; axis < domain.dimension(); ++axis) {
    magnitudes.push_back(std::max(std::abs(domain.lower()[axis]), std::abs(domain.upper()[axis])));
    bounds.push_back(braced({std::max((walls.lower[axis] - interior[axis]) / size, -1e300),
                             std::min((walls.upper[axis] - interior[axis]) / size, 1e300)}));
  }
  walls.allow_for_rounding(magnitudes);
  std::vector<std::string> rows;
  for (const Plane& plane : walls.planes) {
    double length = 0;
    for (const double entry : plane.normal) {
      length = std::hypot(length, entry);
    }
    std::vector<double> row = plane.normal;
    row.insert(row.end(), {plane.slack(interior.data()) / size, 4 * plane.tolerance / size});
    for (double& entry : row) {
      entry /= length;
    }
    rows.push_back(braced(row));
  }
  for (const Sphere& sphere : walls.spheres) {
    std::vector<double> row = sphere.center;
    for (std::size_t axis = 0; axis < domain.dimension(); ++axis) {
      row[axis] = (row[axis] - interior[axis]) / size;
    }
    row.insert(row.end(), {sphere.radius / size, 4 * sphere.tolerance / size});
    rows.push_back(braced(row));
  }
  return filled(kWallCode, {{"planes", std::to_string(walls.planes.size())},
                            {"spheres", std::to_string(walls.spheres.size())},
                            {"walls", listed(rows)},
                            {"interior", listed(literals(interior))},
                            {"bounds", listed(bounds)},
                            {"size", literal(size)}});
}

std::string axis_code(const AxisMap& map, std::size_t k) {
  std::string code;
  std::string warped = "v";
  std::string slope = "$scale";
  if (map.warp == AxisMap::Warp::Log) {
    warped = "log(v)";
    slope = "$scale / v";
  } else if (map.warp == AxisMap::Warp::Asinh) {
    warped = "asinh((v - $middle) / $spread)";
    slope = "$scale / hypot(v - $middle, $spread)";
  }
  if (map.periodic()) {
    code =
        "  if ($name_magnitude(x[$i]) == $name_magnitude(HUGE_VAL)) return -1;\n"
        "  v = x[$i];\n"
        "  if (v < $lower || v >= $upper) v = fmod(v, $period) + $phase;\n"
        "  v = (v - $lower) * $scale;\n"
        "  u[$k] = v - floor(v);\n"
        "  place->slope[$k] = $scale;\n";
  } else {
    code = map.integer() ? "  v = round($name_clamp(x[$i], $lower, $upper));\n"
                         : "  v = $name_clamp(x[$i], $lower, $upper);\n";
    code += "  status |= v < x[$i] || v > x[$i];\n";
    code += "  u[$k] = $name_clamp((" + warped + " - $origin) * $scale, 0, 1);\n";
    code += map.integer() ? "  place->slope[$k] = 0;\n"
                          : "  place->slope[$k] = v < x[$i] || v > x[$i] ? 0 : " + slope + ";\n";
  }
  const double period = map.axis.upper - map.axis.lower;
  return filled(code + "  place->away[$k] = 0;\n",
                {{"i", std::to_string(map.index)},
                 {"k", std::to_string(k)},
                 {"lower", literal(map.axis.lower)},
                 {"upper", literal(map.axis.upper)},
                 {"period", literal(period)},
                 {"phase", literal(map.axis.lower - std::fmod(map.axis.lower, period))},
                 {"origin", literal(map.origin)},
                 {"scale", literal(map.scale)},
                 {"middle", literal(map.middle)},
                 {"spread", literal(map.spread)}});
}

std::string fixed_code(const Axis& axis, std::size_t index) {
  const double slack = kFixedDigits * std::abs(axis.lower);
  const bool whole = axis.lower == std::floor(axis.lower);
  return filled("  status |= x[$i] < $lower || x[$i] > $upper;\n",
                {{"i", std::to_string(index)},
                 {"lower", literal(axis.lower - (whole ? std::min(slack, 0.5) : slack))},
                 {"upper", literal(axis.lower + (whole ? std::min(slack, 0.5) : slack))}});
}

}  // namespace

std::string domain_code(const Tables& tables) {
  const Chart& chart = tables.chart;
  const Domain& domain = chart.domain();
  std::string axes;
  std::string slopes;
  std::string snaps;
  std::vector<double> scales;
  for (std::size_t k = 0; k < chart.dimension(); ++k) {
    const std::initializer_list<std::pair<std::string_view, std::string>> values{
        {"k", std::to_string(k)},
        {"i", std::to_string(chart[k].index)},
        {"scale", literal(chart[k].scale)}};
    axes += axis_code(chart[k], k);
    slopes += filled("  dy[$i] = gradient[$k] * place->slope[$k];\n", values);
    snaps += filled(chart[k].integer() ? "  u[$k] = (floor(u[$k] / $scale) + 0.5) * $scale;\n" : "",
                    values);
    scales.push_back(chart[k].scale);
  }
  for (std::size_t index = 0; index < domain.dimension(); ++index) {
    axes += is_free(domain.axes()[index]) ? "" : fixed_code(domain.axes()[index], index);
  }
  std::string code;
  const Shape* walls = DomainAccess::walls(domain);
  const bool walled = walls != nullptr && !(walls->planes.empty() && walls->spheres.empty());
  if (walled) {
    code += wall_code(domain, *walls);
    code += "\nstatic const double $name_scales[] = {\n" + listed(literals(scales)) + "\n};\n";
  }
  const bool tested = tables.membership.has_value();
  const std::string root = std::to_string(tables.columns.size());
  if (tested) {
    code += filled(kMemberCode, {{"members", listed(literals(tables.members))},
                                 {"count", std::to_string(tables.members.size())},
                                 {"snaps", snaps},
                                 {"root", root}});
  }
  return code +
         filled(kLocateCode, {{"nearest", walled ? ", nearest[$name_axes]" : ""},
                              {"walls", walled ? kWallEntry : ""},
                              {"axes", axes},
                              {"member", filled(tested ? kMemberEntry : "", {{"root", root}})},
                              {"ahead", walled ? "  double ahead[$name_axes];\n" : ""},
                              {"along", tested ? kMemberSlopes : ""},
                              {"slopes", slopes},
                              {"beyond", filled(walled ? kWallSlopes : "",
                                                {{"size", literal(largest_side(domain))}})}});
}

}  // namespace annr::detail::table
