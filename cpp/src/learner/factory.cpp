#include "learner/factory.h"

#include "goals/threshold.h"
#include "models/classes/class_model.h"
#include "models/density/log_densities.h"
#include "models/linear/denoised_model.h"
#include "models/linear/piecewise_models.h"
#include "models/smooth/smooth_model.h"
#include "numeric/ablation.h"
#include "numeric/dimension.h"
#include "numeric/refuse.h"
#include "sampling/border_planner.h"
#include "sampling/density_planner.h"
#include "sampling/model_free.h"
#include "sampling/planner.h"

namespace annr::detail {

void check_model(const Context& context, Predictor kind) {
  std::size_t coordinates = 0;
  for (std::size_t axis = 0; axis < context.frame.dimension(); ++axis) {
    coordinates += context.frame.periodic(axis) ? 2 : 1;
  }
  if (kind == Predictor::Smooth && !context.settings.labels && coordinates > kMaxDimension) {
    refuse("the smooth predictor takes at most ", kMaxDimension,
           " axes, and counts periodic ones twice; these count as ", coordinates);
  }
}

std::unique_ptr<Model> make_model(const Context& context, const Samples& samples, Predictor kind) {
  check_model(context, kind);
  const auto& [settings, frame, workers] = context;
  if (settings.labels) {
    return std::make_unique<ClassModel>(context, samples, kind);
  }
  if (kind != Predictor::Smooth) {
    const auto make = [&context, kind](const Samples& denoised) -> std::unique_ptr<Model> {
      if (kind == Predictor::Nearest) {
        return std::make_unique<NearestModel>(context, denoised);
      }
      return std::make_unique<LinearModel>(context, denoised);
    };
    return std::make_unique<DenoisedModel>(context, samples, make);
  }
  if (settings.log) {
    return std::make_unique<LogDensities>(samples, frame, workers);
  }
  return std::make_unique<SmoothModel>(samples, frame, workers);
}

std::unique_ptr<const Goal> make_goal(const Context& context) {
  if (context.settings.labels) {
    return std::make_unique<BordersGoal>(context.frame);
  }
  if (context.settings.log) {
    return std::make_unique<DensityGoal>(context.frame);
  }
  if (context.settings.goal) {
    return std::make_unique<ThresholdGoal>(context, *context.settings.goal);
  }
  return std::make_unique<Goal>(context.frame);
}

Predictor steering_predictor(const Context& context) {
  return context.settings.goal ? Predictor::Smooth : context.settings.predictor;
}

std::vector<std::unique_ptr<Proposer>> make_proposers(const Context& context,
                                                      const Samples& samples, VoronoiSearch& search,
                                                      const std::function<const Model&()>& model) {
  const auto& [settings, frame, workers] = context;
  std::vector<std::unique_ptr<Proposer>> proposers;
  if (settings.strategy == Strategy::Auto && steering_predictor(context) == Predictor::Smooth) {
    if (settings.log) {
      proposers.push_back(std::make_unique<PosteriorPlanner>(context, samples, search));
    } else if (settings.labels) {
      proposers.push_back(std::make_unique<BorderPlanner>(settings, frame, search, workers));
    } else if (uses(Part::Planner)) {
      // Made for each round, since the goal's output may be named only by the first value.
      const auto goal = [&context] { return make_goal(context); };
      proposers.push_back(std::make_unique<Planner>(context, samples, search, model, goal));
    }
  }
  if (settings.strategy == Strategy::Auto && settings.log) {
    proposers.push_back(std::make_unique<EvolutionProposer>(context, search));
  }
  proposers.push_back(std::make_unique<VoronoiProposer>(search));
  return proposers;
}

}  // namespace annr::detail
