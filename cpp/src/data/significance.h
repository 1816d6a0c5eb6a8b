#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"

namespace annr::detail {

// The outputs that are more than round-off, in order. An output is round-off if its range is lost
// in the last digits of the largest output, and its values are also unrelated to their neighbours'.
// Size alone cannot tell, since outputs may have any units. Constant outputs are left out.
std::vector<std::size_t> significant_outputs(const Samples& samples);

// At most `most` of the significant outputs, in order, which between them show the ways in which
// all vary: a pivoted QR factorisation, with each output measured against its range.
std::vector<std::size_t> representative_outputs(const Samples& samples, std::size_t most);

}  // namespace annr::detail
