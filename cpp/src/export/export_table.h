#pragma once

#include <annr/table.h>

#include <filesystem>

#include "learner/fitted.h"

namespace annr::detail {

// annr::export_table, within a CallScope.
TableReport export_fitted(const Fitted& fitted, const std::filesystem::path& path,
                          const TableOptions& options);

}  // namespace annr::detail
