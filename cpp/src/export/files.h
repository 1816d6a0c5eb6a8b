#pragma once

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

namespace annr::detail::table {

// Throws std::filesystem::filesystem_error unless the file can be made, and leaves nothing behind.
void check_writable(const std::filesystem::path& path);

// Writes each text beside its file, and moves them into place once all are written.
void write_together(const std::vector<std::pair<std::filesystem::path, std::string>>& files);

}  // namespace annr::detail::table
