#include "export/text.h"

#include <algorithm>
#include <locale>
#include <sstream>

#include "numeric/refuse.h"

namespace annr::detail::table {
namespace {

constexpr std::size_t kLineWidth = 100;
constexpr std::size_t kLongestName = 54;  // With "_gradient", the 63 that Fortran allows.

constexpr std::string_view kKeywords =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t"
    " char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr"
    " constinit continue decltype default delete do double dynamic_cast else enum explicit export"
    " extern false float for friend goto if inline int long main mutable namespace new noexcept not"
    " not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires"
    " restrict return short signed sizeof static static_assert static_cast std struct switch"
    " template this thread_local throw true try typedef typeid typename typeof union unsigned using"
    " virtual void volatile wchar_t while xor xor_eq linux unix c_int c_double iso_c_binding ";

// These also come with an f or an l at the end.
constexpr std::string_view kMathNames =
    " acos acosh asin asinh atan atan2 atanh cabs carg cbrt ccos ceil cexp cimag clog conj copysign"
    " cos cosh cpow creal csin csqrt ctan drem erf erfc exp exp10 exp2 expm1 fabs fdim finite floor"
    " fma fmax fmin fmod frexp gamma hypot ilogb isinf isnan j0 j1 jn ldexp lgamma llrint llround"
    " log log10 log1p log2 logb lrint lround modf nan nearbyint nextafter nexttoward pow remainder"
    " remquo rint round scalb scalbln scalbn significand sin sincos sinh sqrt tan tanh tgamma trunc"
    " y0 y1 yn ";

// A table of one of these names would replace the C library's function in the whole program.
constexpr std::string_view kLibraryNames =
    " abort abs access alarm assert basename bind calloc clock close connect div errno error exit"
    " ffs fopen fork fpclassify fprintf free getenv index isfinite isnormal kill labs link listen"
    " malloc memchr memcmp memcpy memmove memset open pause pipe poll printf puts qsort raise rand"
    " random read realloc remove rename select send signal signbit size_t sleep socket stat stderr"
    " stdin stdout strcat strcmp strcpy strlen sync system time times uint64_t wait write"
    " HUGE_VAL INFINITY NAN NULL ";

bool is_in(std::string_view words, const std::string& name) {
  return words.find(' ' + name + ' ') != std::string_view::npos;
}

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool is_word(char c) { return is_letter(c) || (c >= '0' && c <= '9') || c == '_'; }

// The bytes of the UTF-8 character at the start, if it is visible and cannot turn the direction of
// the text; otherwise 0.
std::size_t visible_bytes(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const std::size_t size = (byte(0) & 0xe0U) == 0xc0 ? 2 : (byte(0) & 0xf0U) == 0xe0 ? 3 : 0;
  if (size == 0 || size > text.size()) {
    return 0;
  }
  unsigned code = byte(0) & (size == 2 ? 0x1fU : 0x0fU);
  for (std::size_t i = 1; i < size; ++i) {
    if ((byte(i) & 0xc0U) != 0x80) {
      return 0;
    }
    code = code << 6U | (byte(i) & 0x3fU);
  }
  const bool visible = size == 2
                           ? code > 0xa0 && code != 0x61c
                           : code >= 0x800 && code < 0xd800 && (code < 0x2000 || code > 0x206f);
  return visible ? size : 0;
}

std::string escaped(std::string_view text, bool keeps_letters) {
  std::string out = "\"";
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    // The second character of a comment's end or start, or of a trigraph.
    const bool pairs = (c == '/' && out.back() == '*') || (c == '*' && out.back() == '/') ||
                       (c == '?' && out.back() == '?');
    if (const std::size_t size = keeps_letters ? visible_bytes(text.substr(i)) : 0; size > 0) {
      out += text.substr(i, size);
      i += size - 1;
    } else if (c >= ' ' && c <= '~' && c != '"' && c != '\\' && (keeps_letters || c != '$') &&
               !pairs) {
      out += c;
    } else {
      out += '\\';
      for (const unsigned shift : {6U, 3U, 0U}) {
        out += static_cast<char>('0' + (static_cast<unsigned char>(c) >> shift & 7U));
      }
    }
  }
  return out + '"';
}

}  // namespace

std::string decimal(double number, int digits) {
  thread_local std::ostringstream out = [] {
    std::ostringstream classic;
    classic.imbue(std::locale::classic());
    return classic;
  }();
  out.str({});
  out.precision(digits);
  out << number;
  return out.str();
}

std::string literal(double number) {
  std::string text = decimal(number);
  if (text.find_first_of(".e") == std::string::npos) {
    text += ".0";
  }
  return text;
}

std::string c_string(std::string_view text) { return escaped(text, false); }
std::string in_quotes(std::string_view text) { return escaped(text, true); }

std::string listed(const std::vector<std::string>& items) {
  std::string text = " ";
  std::size_t line_start = 0;
  for (const std::string& item : items) {
    if (text.size() + item.size() + 2 > line_start + kLineWidth && text.size() > 1) {
      line_start = text.size() + 1;
      text += "\n ";
    }
    text += ' ' + item + ',';
  }
  return text;
}

std::vector<std::string> literals(const std::vector<double>& numbers) {
  std::vector<std::string> items;
  items.reserve(numbers.size());
  for (const double number : numbers) {
    items.push_back(literal(number));
  }
  return items;
}

std::string braced(const std::vector<double>& numbers) {
  return '{' + listed(literals(numbers)).substr(2) + '}';
}

std::string filled(std::string_view text,
                   std::initializer_list<std::pair<std::string_view, std::string>> values) {
  std::string out;
  for (std::size_t mark = text.find('$'); mark != std::string_view::npos; mark = text.find('$')) {
    out += text.substr(0, mark);
    text.remove_prefix(mark + 1);
    const std::string_view key =
        text.substr(0, static_cast<std::size_t>(
                           std::find_if_not(text.begin(), text.end(), is_letter) - text.begin()));
    const auto* value = std::find_if(values.begin(), values.end(),
                                     [&](const auto& entry) { return entry.first == key; });
    out += value != values.end() ? value->second : '$' + std::string(key);
    text.remove_prefix(key.size());
  }
  return out += text;
}

void check_function_name(const std::string& name) {
  const std::string start = "the file's name becomes that of a function, but " + in_quotes(name);
  if (name.empty() || !is_letter(name[0]) || !std::all_of(name.begin(), name.end(), is_word)) {
    refuse(start, " is no C identifier: use a letter and then letters, digits and underscores");
  }
  if (name.size() > kLongestName) {
    refuse(start, " is too long for Fortran: use at most ", kLongestName, " characters");
  }
  const bool has_suffix = name.back() == 'f' || name.back() == 'l';
  if (is_in(kKeywords, name) || is_in(kLibraryNames, name) || is_in(kMathNames, name) ||
      (has_suffix && is_in(kMathNames, name.substr(0, name.size() - 1)))) {
    refuse(start, " is an identifier that C, C++ or their libraries use: try ", name, "_table.c");
  }
}

}  // namespace annr::detail::table
