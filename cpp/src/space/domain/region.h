#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "numeric/random.h"
#include "space/domain/shape.h"

namespace annr::detail {

struct Body;

// A shape that is known to be compact and to have an interior, with what was learnt in showing so.
class Region {
 public:
  // Throws std::invalid_argument for any other shape. One with tests needs a point `inside`.
  explicit Region(Shape shape, const std::vector<double>& inside = {});
  ~Region();

  // The walls as they were given, and the same within their bounding box.
  const Shape& walls() const { return walls_; }
  const Shape& boxed() const { return boxed_; }

  const std::vector<double>& interior() const { return interior_; }
  void draw(Random& random, double* point) const;
  double log_volume() const;

 private:
  bool is_ball() const;
  void check_bounds() const;
  void check_thickness();

  Shape walls_;
  Shape boxed_;
  std::vector<double> interior_;
  std::unique_ptr<const Body> isotropic_;  // Boxes and balls need none.
  mutable std::mutex volume_lock_;
  mutable std::optional<double> estimated_log_volume_;
};

}  // namespace annr::detail
