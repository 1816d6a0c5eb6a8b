#include "export/files.h"

#include <cerrno>
#include <deque>
#include <fstream>
#include <random>
#include <system_error>

namespace annr::detail::table {
namespace {

namespace fs = std::filesystem;

// A file's next contents, which are removed unless they are put in its place.
class Draft {
 public:
  explicit Draft(const fs::path& path) : path_(path), draft_(path) {
    draft_ += '.' + std::to_string(std::random_device()()) + ".tmp";
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    std::error_code ignored;
    fs::remove(draft_, ignored);
  }

  void write(const std::string& text) const {
    const bool folder = fs::is_directory(path_);
    errno = 0;
    std::ofstream out(draft_, std::ios::binary);
    out << text;
    out.close();
    if (folder || !out) {
      const int code = folder ? EISDIR : errno != 0 ? errno : EIO;
      throw fs::filesystem_error("cannot write", path_, {code, std::generic_category()});
    }
  }

  void publish() const { fs::rename(draft_, path_); }

 private:
  fs::path path_;
  fs::path draft_;
};

}  // namespace

void check_writable(const fs::path& path) { Draft(path).write({}); }

void write_together(const std::vector<std::pair<fs::path, std::string>>& files) {
  std::deque<Draft> drafts;
  for (const auto& [path, text] : files) {
    drafts.emplace_back(path).write(text);
  }
  for (const Draft& draft : drafts) {
    draft.publish();
  }
}

}  // namespace annr::detail::table
