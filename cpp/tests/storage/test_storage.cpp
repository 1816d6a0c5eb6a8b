#include <annr/storage.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iterator>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "../check.h"
#include "../traps.h"

namespace {

namespace fs = std::filesystem;
using annr::Learner;
using Vector = std::vector<double>;

struct Folder {
  Folder() { fs::create_directory(path); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }

  fs::path path = fs::temp_directory_path() / ("annr-" + std::to_string(std::random_device()()));
  fs::path file = path / "100% #1.annr";
};

Learner square() {
  annr::Options options;
  options.seed = 0;
  return Learner(annr::Domain::box({0, 0}, {0.1, 1}), options);
}

annr::Limits budget(std::size_t count) {
  annr::Limits limits;
  limits.budget = count;
  return limits;
}

double patchy(const Vector& x) { return x[1] > 0.7 ? NAN : x[0] / 3; }

}  // namespace

TEST_CASE("a loaded learner is the saved one") {
  const Folder folder;
  Learner model = square();
  model.run(patchy, budget(20));
  annr::set_names(model, {{"T", "p"}, {"density"}, {}});
  annr::save(model, folder.file);
  const Learner loaded = annr::load(folder.file);
  CHECK(loaded.points() == model.points() && loaded.values() == model.values());
  CHECK(!model.failed().empty() && loaded.failed() == model.failed());
  CHECK(loaded.domain().upper() == model.domain().upper());
  CHECK(annr::names(loaded).axes[1] == "p" && annr::names(loaded).outputs[0] == "density");
  CHECK(std::distance(fs::directory_iterator(folder.path), {}) == 1);
}

TEST_CASE("a checkpointed run continues, and keeps its results when f throws") {
  const Folder folder;
  int calls = 0;
  const auto f = [&](const Vector& x) {
    return ++calls == 8 ? throw std::range_error("f") : patchy(x);
  };
  Learner first = square();
  CHECK_THROWS_AS(annr::run(first, f, budget(20), folder.file), std::range_error);
  Learner second = square();
  CHECK(annr::run(second, f, budget(20), folder.file) == annr::StopReason::Budget);
  CHECK(calls == 21);
  CHECK(annr::load(folder.file).points() == second.points());
}

TEST_CASE("a checkpoint has one writer, and is for one domain") {
  const Folder folder;
  Learner model = square();
  {
    annr::Checkpoint file(model, folder.file);
    model.tell({0.05, 0.5}, 7.0);
    file.commit();
    CHECK(annr::load(folder.file).values() == Vector{7});
    CHECK_THROWS_AS(annr::save(square(), folder.file), annr::StorageError);
  }
  Learner other(annr::Domain::box({0, 0}, {1, 1}));
  CHECK_THROWS_AS(annr::Checkpoint(other, folder.file), annr::StorageError);
  CHECK(other.known_count() == 0);
}

TEST_CASE("a flipped bit is reported") {
  const Folder folder;
  Learner model = square();
  model.tell({0.05, 0.5}, 0x1.1111111111111p+18);  // In the file, six bytes 0x11 in a row.
  annr::save(model, folder.file);
  std::fstream file(folder.file, std::ios::in | std::ios::out | std::ios::binary);
  const std::string bytes(std::istreambuf_iterator<char>(file), {});
  file.seekp(static_cast<std::streamoff>(bytes.find(std::string(6, '\x11')))).put('\x10').flush();
  CHECK(file.good());
  CHECK_THROWS_AS(annr::load(folder.file), annr::StorageError);
  CHECK_THROWS_AS(annr::load(folder.path / "missing"), annr::StorageError);
}

TEST_CASE("a name in Latin-1 is saved in UTF-8") {
  const Folder folder;
  Learner model = square();
  annr::set_names(model, {{"T in \xB0", "\xC2\xB5"}, {}, {}});
  annr::save(model, folder.file);
  const std::vector<std::string> expected{"T in \xC2\xB0", "\xC2\xB5"};
  CHECK(annr::names(annr::load(folder.file)).axes == expected);
}

TEST_CASE("distributions, goals and settings by output are saved") {
  const Folder folder;
  annr::Options options;
  options.relative = true;
  options.by_output = {{0.5, false, false}};
  options.goal = annr::Threshold{2, 1};
  const auto logistic = [](double p) { return std::log(p / (1 - p)); };
  Learner model(annr::Domain::product({annr::Axis::distribution(logistic)}), options);
  model.tell({0.5}, Vector{-1, 3}, Vector{0.25, 0.5});
  annr::save(model, folder.file);
  const Learner loaded = annr::load(folder.file);
  CHECK(loaded.domain().sample(5, 0) == model.domain().sample(5, 0));
  CHECK(loaded.values() == model.values() && loaded.deviations() == model.deviations());
  const annr::Options read = loaded.options();
  CHECK(read.by_output.size() == 2 && read.by_output[0].noise == 0.5);
  CHECK(!read.by_output[0].relative && read.by_output[1].relative);
  CHECK(read.goal && read.goal->level == 2 && read.goal->output == 1);
}

TEST_CASE("files are written and read under traps") {
  const Folder folder;
  const Traps traps;
  int untrapped = 0;
  const auto where = [&](const double* /*points*/, std::size_t count, bool* holds) {
    untrapped += traps.in_force() ? 0 : 1;
    std::fill_n(holds, count, true);
  };
  const auto f = [&](const Vector& x) {
    untrapped += traps.in_force() ? 0 : 1;
    return annr::Noisy(x[0] < 0.3 ? std::nan("") : x[0] < 0.6 ? -HUGE_VAL : x[1], 0.1);
  };
  annr::Options options;
  options.log = true;
  options.threads = 1;
  Learner model(annr::Domain::box({0, 0}, {1, 1}).where(where), options);
  model.tell({0.9, 0.9}, 1);
  for (const std::size_t budget : {10, 20}) {
    annr::Limits limits;
    limits.budget = budget;
    annr::run(model, f, limits, folder.file);
  }
  annr::set_names(model, annr::names(model));
  annr::save(model, folder.path / "copy.annr");
  CHECK(annr::load(folder.path / "copy.annr", where).values() == model.values());
  CHECK(traps.in_force());
  CHECK(untrapped == 0);
}
