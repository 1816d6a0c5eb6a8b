#include "settings.h"

#include <algorithm>
#include <array>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "description.h"

namespace annr::storage {
namespace {

// In the order of their enumerations.
constexpr std::array kStrategies{"auto", "paper", "uniform"};
constexpr std::array kPredictors{"nearest", "linear", "smooth"};
constexpr std::array kSearches{"auto", "exact", "walk"};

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

// These two take Options or OutputOptions.
template <class Settings>
Json noise_of(const Settings& settings) {
  if (settings.estimates_noise) {
    return Json::of("auto");
  }
  return settings.noise > 0 ? Json::of(settings.noise) : Json();
}

template <class Settings>
void read_noise(const Json& noise, Settings& settings) {
  settings.estimates_noise = noise.is_string() && noise.string() == "auto";
  settings.noise = noise.is_null() || settings.estimates_noise ? 0 : noise.number();
}

bool goes_by_output(const Json& setting) { return setting.is_list() || setting.is_object(); }

// The setting's value for each output; null where it has none.
std::vector<Json> by_output(const Json& setting, const Json& outputs, std::size_t count) {
  if (setting.is_list()) {
    return setting.items();
  }
  std::vector<Json> values(count, setting.is_object() ? Json() : setting);
  for (const std::string& name :
       setting.is_object() ? setting.keys() : std::vector<std::string>()) {
    for (const std::size_t output : outputs_named(name, outputs, count)) {
      values.at(output) = setting[name];
    }
  }
  return values;
}

}  // namespace

Json describe(const Options& options, std::size_t count) {
  Json noise = noise_of(options);
  Json relative = Json::of(options.relative);
  if (!options.by_output.empty()) {
    std::vector<Json> noises(std::max(count, options.by_output.size()), noise);
    std::vector<Json> relatives(noises.size(), relative);
    for (std::size_t output = 0; output < options.by_output.size(); ++output) {
      noises[output] = noise_of(options.by_output[output]);
      relatives[output] = Json::of(options.by_output[output].relative);
    }
    noise = Json::of(noises);
    relative = Json::of(relatives);
  }
  Json goal;
  if (options.goal) {
    goal = Json::object({{"kind", Json::of("threshold")},
                         {"level", Json::of(options.goal->level)},
                         {"output", Json::of(std::uint64_t{options.goal->output})}});
  }
  return Json::object({{"strategy", word(options.strategy, kStrategies)},
                       {"predictor", word(options.predictor, kPredictors)},
                       {"search", word(options.search, kSearches)},
                       {"rescale", Json::of(options.rescale)},
                       {"log", Json::of(options.log)},
                       {"labels", Json::of(options.labels)},
                       {"relative", relative},
                       {"noise", noise},
                       {"goal", goal},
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
  options.relative = !goes_by_output(settings["relative"]) && settings["relative"].flag();
  read_noise(goes_by_output(settings["noise"]) ? Json() : settings["noise"], options);
  read_optional(settings["lam"], &Json::number, options.lam);
  read_optional(settings["max_angle"], &Json::number, options.max_angle);
  read_optional(settings["walk_steps"], &Json::whole, options.walk_steps);
  read_optional(settings["n_initial"], &Json::whole, options.n_initial);
  read_optional(settings["corners"], &Json::flag, options.corners);
  read_optional(settings["seed"], &Json::whole, options.seed);
  return options;
}

Options options_from(const Json& settings, const Json& outputs, std::size_t count) {
  Options options = options_from(settings);
  if (goes_by_output(settings["noise"]) || goes_by_output(settings["relative"])) {
    const std::vector<Json> noises = by_output(settings["noise"], outputs, count);
    const std::vector<Json> relatives = by_output(settings["relative"], outputs, count);
    options.by_output.assign(std::max(noises.size(), relatives.size()),
                             {options.noise, options.estimates_noise, options.relative});
    for (std::size_t output = 0; output < noises.size(); ++output) {
      read_noise(noises[output], options.by_output[output]);
    }
    for (std::size_t output = 0; output < relatives.size(); ++output) {
      options.by_output[output].relative = relatives[output].flag();
    }
  }
  if (const Json goal = settings["goal"]; !goal.is_null()) {
    if (goal["kind"].string() != "threshold") {
      throw std::invalid_argument("unknown kind of goal: " + goal["kind"].text());
    }
    Threshold threshold{goal["level"].number(), 0};
    if (const Json output = goal["output"]; output.is_string()) {
      threshold.output = outputs_named(output.string(), outputs, count).front();
    } else if (!output.is_null()) {
      threshold.output = static_cast<std::size_t>(output.whole());
    }
    options.goal = threshold;
  }
  return options;
}

bool names_outputs(const Json& settings) {
  return settings["noise"].is_object() || settings["relative"].is_object() ||
         (!settings["goal"].is_null() && settings["goal"]["output"].is_string());
}

bool has_noise(const Json& settings) {
  const Json noise = settings["noise"];
  std::vector<Json> levels = noise.is_list() ? noise.items() : std::vector<Json>{noise};
  if (noise.is_object()) {
    levels.clear();
    for (const std::string& name : noise.keys()) {
      levels.push_back(noise[name]);
    }
  }
  return std::any_of(levels.begin(), levels.end(), [](const Json& level) {
    return level.is_string() || (!level.is_null() && level.number() > 0);
  });
}

}  // namespace annr::storage
