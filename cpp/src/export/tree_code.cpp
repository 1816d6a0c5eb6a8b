#include <algorithm>

#include "export/c_code.h"
#include "export/text.h"

namespace annr::detail::table {
namespace {

// Polynomials written out as expressions are faster than the loop, but slow to compile. Many small
// ones are slower, since they crowd the processor's cache of instructions.
constexpr std::size_t kMostWrittenTerms = 24000;
constexpr std::size_t kLeastWrittenTerms = 150;

constexpr const char* kTreeData = R"(
enum { $name_leaf, $name_cut, $name_split, $name_seam };

/* A leaf is a polynomial. A cut is a jump, at the zeros of a polynomial. A split halves a box along
 * an axis, and a seam closes a periodic axis. The children are nodes next and next + 1. */
typedef struct {
  short kind, axis;
  int next, polynomial;
  double at, band;
} $name_node;

static const $name_node $name_nodes[] = {
$nodes
};

/* A polynomial's numbers are a centre and a scale for each axis, which give t, and then its
 * coefficients. Each monomial but the first is an earlier one, its parent, times one t. */
typedef struct {
  int numbers, links, terms;
} $name_polynomial;

static const $name_polynomial $name_polynomials[] = {
$polynomials
};

static const double $name_numbers[] = {
$numbers
};

static const unsigned short $name_parents[] = {
$parents
};

static const unsigned char $name_factors[] = {
$factors
};
)";

constexpr const char* kTreeFunctions = R"(
static double $name_sum(int index, const double *u, double *gradient) {
  const $name_polynomial *p = &$name_polynomials[index];
  const double *frame = &$name_numbers[p->numbers], *c = frame + 2 * $name_free;
  const unsigned short *parent = &$name_parents[p->links];
  const unsigned char *factor = &$name_factors[p->links];
  double t[$name_free], monomial[$most], adjoint[$most], sum = c[0];
  int k;
  for (k = 0; k < $name_free; ++k) t[k] = (u[k] - frame[2 * k]) * frame[2 * k + 1];
  monomial[0] = 1;
  for (k = 1; k < p->terms; ++k) {
    monomial[k] = monomial[parent[k]] * t[factor[k]];
    sum += c[k] * monomial[k];
  }
  if (!gradient) return sum;
  for (k = 0; k < $name_free; ++k) gradient[k] = 0;
  for (k = 0; k < p->terms; ++k) adjoint[k] = c[k];
  for (k = p->terms - 1; k > 0; --k) {
    adjoint[parent[k]] += adjoint[k] * t[factor[k]];
    gradient[factor[k]] += adjoint[k] * monomial[parent[k]];
  }
  for (k = 0; k < $name_free; ++k) gradient[k] *= frame[2 * k + 1];
  return sum;
}
$written
static double $name_value(int index, const double *u) {
  switch (index) {
$cases    default: return $name_sum(index, u, 0);
  }
}

static double $name_tree(int index, const double *u, double *gradient);

/* Within the band of a split or a seam. The weight has a continuous slope. */
static double $name_blend(const $name_node *node, const double *u, double *gradient) {
  const double s = 0.5 + 0.5 * (u[node->axis] - node->at) / node->band;
  const double weight = s * s * (3 - 2 * s);
  const int seam = node->kind == $name_seam;
  double shifted[$name_free], other[$name_free], low, high;
  int k;
  for (k = 0; k < $name_free; ++k) shifted[k] = u[k] + (seam && k == node->axis);
  low = $name_tree(node->next, shifted, gradient ? other : 0);
  high = $name_tree(node->next + !seam, u, gradient);
  if (gradient) {
    for (k = 0; k < $name_free; ++k) gradient[k] = weight * gradient[k] + (1 - weight) * other[k];
    gradient[node->axis] += (high - low) * 3 * s * (1 - s) / node->band;
  }
  return weight * high + (1 - weight) * low;
}

static double $name_tree(int index, const double *u, double *gradient) {
  for (;;) {
    const $name_node *node = &$name_nodes[index];
    if (node->kind == $name_split) {
      const double offset = u[node->axis] - node->at;
      if (fabs(offset) < node->band) return $name_blend(node, u, gradient);
      index = node->next + (offset >= 0);
    } else if (node->kind == $name_leaf) {
      if (gradient) $name_sum(node->polynomial, u, gradient);
      return $name_value(node->polynomial, u);
    } else if (node->kind == $name_cut) {
      index = node->next + ($name_value(node->polynomial, u) > 0);
    } else {
      if (u[node->axis] - node->at < node->band) return $name_blend(node, u, gradient);
      index = node->next;
    }
  }
}
)";

// Horner's scheme on the tree of monomials, depth first so that few sums are open at a time.
class HornerWriter {
 public:
  explicit HornerWriter(const Polynomial& polynomial)
      : polynomial_(polynomial), children_(polynomial.terms.size()) {
    for (std::size_t k = 1; k < children_.size(); ++k) {
      children_[polynomial.terms[k].parent].push_back(k);
    }
  }

  std::string function(std::size_t index) {
    std::string head = "\nstatic double $name_" + std::to_string(index) + "(const double *u) {\n";
    for (std::size_t axis = 0; axis < polynomial_.center.size(); ++axis) {
      if (std::any_of(polynomial_.terms.begin() + 1, polynomial_.terms.end(),
                      [&](const Polynomial::Term& term) { return term.axis == axis; })) {
        head += filled("  const double t$k = (u[$k] - $center) * $scale;\n",
                       {{"k", std::to_string(axis)},
                        {"center", literal(polynomial_.center[axis])},
                        {"scale", literal(polynomial_.scale[axis])}});
      }
    }
    const std::string result = sum(0);
    return head + body_ + "  return " + result + ";\n}\n";
  }

 private:
  std::string sum(std::size_t k) {
    std::string expression = literal(polynomial_.terms[k].coefficient);
    if (children_[k].empty()) {
      return expression;
    }
    for (const std::size_t child : children_[k]) {
      expression += " + t" + std::to_string(polynomial_.terms[child].axis) + " * " + sum(child);
    }
    std::string variable = "s" + std::to_string(k);
    body_ += "  const double " + variable + " = " + expression + ";\n";
    return variable;
  }

  const Polynomial& polynomial_;
  std::vector<std::vector<std::size_t>> children_;
  std::string body_;
};

}  // namespace

std::string tree_code(const std::vector<const Node*>& roots) {
  std::vector<const Node*> queue = roots;  // Breadth first, which puts the large boxes first.
  std::vector<std::string> nodes;
  std::vector<std::string> polynomials;
  std::vector<std::string> numbers;
  std::vector<std::string> parents;
  std::vector<std::string> factors;
  std::string written;
  std::string cases;
  std::size_t most = 1;
  std::size_t room = kMostWrittenTerms;
  for (std::size_t index = 0; index < queue.size(); ++index) {
    const Node& node = *queue[index];
    const std::string number = std::to_string(polynomials.size());
    nodes.push_back(filled("{$kind, $axis, $next, $polynomial, $at, $band}",
                           {{"kind", std::to_string(static_cast<int>(node.kind))},
                            {"axis", std::to_string(node.ramp.axis)},
                            {"next", std::to_string(node.low ? queue.size() : 0)},
                            {"polynomial", number},
                            {"at", decimal(node.ramp.at)},
                            {"band", decimal(node.ramp.band)}}));
    for (const Node* child : {node.low.get(), node.high.get()}) {
      if (child != nullptr) {
        queue.push_back(child);
      }
    }
    if (node.kind != Node::Kind::Leaf && node.kind != Node::Kind::Cut) {
      continue;
    }
    const Polynomial& polynomial = node.polynomial;
    const std::size_t size = polynomial.terms.size();
    if (size >= kLeastWrittenTerms && size <= room) {
      room -= size;
      written += HornerWriter(polynomial).function(polynomials.size());
      cases += filled("    case $k: return $name_$k(u);\n", {{"k", number}});
    }
    most = std::max(most, size);
    polynomials.push_back('{' + std::to_string(numbers.size()) + ", " +
                          std::to_string(parents.size()) + ", " + std::to_string(size) + '}');
    for (std::size_t axis = 0; axis < polynomial.center.size(); ++axis) {
      numbers.push_back(literal(polynomial.center[axis]));
      numbers.push_back(literal(polynomial.scale[axis]));
    }
    for (const auto& [parent, axis, coefficient] : polynomial.terms) {
      numbers.push_back(literal(coefficient));
      parents.push_back(std::to_string(parent));
      factors.push_back(std::to_string(axis));
    }
  }
  return filled(kTreeData, {{"nodes", listed(nodes)},
                            {"polynomials", listed(polynomials)},
                            {"numbers", listed(numbers)},
                            {"parents", listed(parents)},
                            {"factors", listed(factors)}}) +
         filled(kTreeFunctions,
                {{"most", std::to_string(most)}, {"written", written}, {"cases", cases}});
}

}  // namespace annr::detail::table
