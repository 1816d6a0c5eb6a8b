// The C++ side of tests/test_storage_conformance.py and tests/test_cpp_storage.py.
//
//   show FILE [where]     prints the names, and a prediction at some points
//   rows FILE             prints the known points, their values, the failed points, and
//                         the values' own deviations
//   forget FILE           forgets the first point, with FILE as the checkpoint
//   merge FILE OTHER      loads OTHER, and takes FILE as its checkpoint
//   measure FILE BUDGET   runs f = x0 with the deviation x1, with FILE as the checkpoint
//   copy FILE TO [where]  loads and saves
//   resume FILE BUDGET    loads FILE, and runs with it as the checkpoint
//   run FILE BUDGET KIND  runs a new model of that kind with FILE as the checkpoint
//   make FILE KIND        saves a small model of that kind

#include <annr/storage.h>

#include <cmath>
#include <iostream>
#include <limits>
#include <map>
#include <string>
#include <vector>

namespace {

using Vector = std::vector<double>;

void below_hyperbola(const double* points, std::size_t count, bool* holds) {
  for (std::size_t row = 0; row < count; ++row) {
    holds[row] = points[2 * row] * points[2 * row + 1] < 0.3;
  }
}

template <class Item>
void print(const std::vector<Item>& items) {
  for (const Item& item : items) {
    std::cout << item << '\t';
  }
  std::cout << '\n';
}

annr::Limits budget(std::size_t count) {
  annr::Limits limits;
  limits.budget = count;
  return limits;
}

double sum(const Vector& x) { return x[0] > 0.9 ? NAN : x[0] + x[1]; }

annr::Learner untrained(const std::string& kind) {
  using annr::Axis;
  using annr::Domain;
  const Domain square = Domain::box({0, 0}, {1, 1});
  const std::map<std::string, Domain> domains{
      {"triangle", Domain::polytope({-1, 0, 0, -1, 3, 7}, {0, 0, 0.1})},
      {"lens", (Domain::ball({0, 0}, 1) & Domain::ball({0.5, 0}, 1)).cut({0, 1}, {0.25})},
      {"axes", Domain::product({Axis::log(1e-3, 1), Axis::integer(1, 9), Axis::fixed(64),
                                Axis::periodic(0, 360)})},
      {"where", square.where(below_hyperbola)}};
  annr::Options options;
  options.seed = std::numeric_limits<std::uint64_t>::max();
  options.labels = kind == "labels" || kind == "numbered labels";
  options.noise = kind == "noise" ? 0.1 : 0;
  return annr::Learner(domains.count(kind) != 0 ? domains.at(kind) : square, options);
}

annr::Learner make(const std::string& kind) {
  annr::Learner model = untrained(kind);
  if (model.options().labels) {
    const double step = kind == "labels" ? 1 : -225;
    model.run([&](const Vector& x) { return step * std::floor(3 * x[0]); }, budget(30));
    if (kind == "labels") {
      annr::set_names(model, {{}, {}, {"α", "fcc \"A1\""}});
    }
  } else if (kind == "names") {
    annr::set_names(model, {{"T", "p"}, {"low", "high"}, {}});
    model.run([](const Vector& x) { return x; }, budget(30));
  } else if (kind == "noise") {
    model.tell({0.5, 0.5, 0.5, 0.5, 0.5, 0.5}, Vector{1, 1, 4});
  } else {
    model.run(sum, budget(30));
  }
  return model;
}

void obey(const std::vector<std::string>& words) {
  const std::string& command = words.at(1);
  const std::string& path = words.at(2);
  const annr::Domain::Test where = words.back() == "where" ? below_hyperbola : nullptr;
  std::cout.precision(std::numeric_limits<double>::max_digits10);
  if (command == "show") {
    const annr::Learner model = annr::load(path, where);
    const annr::Names names = annr::names(model);
    print(names.axes);
    print(names.outputs);
    print(names.labels);
    print(model.predict(model.domain().sample(5, 0)));
    print(model.domain().sample(5, 0));
  } else if (command == "copy") {
    annr::save(annr::load(path, where), words.at(3));
  } else if (command == "rows") {
    const annr::Learner model = annr::load(path);
    print(model.points());
    print(model.values());
    print(model.failed());
    print(model.deviations());
  } else if (command == "forget") {
    annr::Learner model = annr::load(path);
    annr::Checkpoint file(model, path);
    model.forget({model.points().at(0), model.points().at(1)});
    file.commit();
  } else if (command == "merge") {
    annr::Learner model = annr::load(words.at(3));
    annr::Checkpoint(model, path).commit();
  } else if (command == "measure") {
    annr::Learner model = untrained("square");
    annr::run(
        model, [](const Vector& x) { return annr::Noisy(x[0], x[1]); },
        budget(std::stoul(words.at(3))), path);
  } else if (command == "run" || command == "resume") {
    annr::Learner model = command == "run" ? untrained(words.at(4)) : annr::load(path);
    const auto f = [](const Vector& x) {
      std::cout << '.' << std::flush;
      return sum(x);
    };
    annr::run(model, f, budget(std::stoul(words.at(3))), path);
  } else {
    annr::save(make(words.at(3)), path);
  }
}

}  // namespace

int main(int count, char** words) {
  try {
    obey({words, words + count});
  } catch (const annr::StorageError& error) {
    std::cerr << error.what() << '\n';
    return 1;
  } catch (const std::exception& error) {
    std::cerr << "not a StorageError: " << error.what() << '\n';
    return 2;
  }
}
