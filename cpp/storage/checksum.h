#pragma once

#include <array>
#include <climits>
#include <cstdint>
#include <string_view>

namespace annr::storage {

// The CRC-32 of zip files, continued from `start`: zlib's crc32, without the dependency.
inline std::uint32_t crc32(std::string_view bytes, std::uint32_t start = 0) {
  static constexpr auto kRemainders = [] {
    constexpr std::uint32_t kPolynomial = 0xEDB88320;
    std::array<std::uint32_t, UCHAR_MAX + 1> remainders{};
    for (std::uint32_t byte = 0; byte < remainders.size(); ++byte) {
      std::uint32_t remainder = byte;
      for (int bit = 0; bit < CHAR_BIT; ++bit) {
        remainder = (remainder >> 1U) ^ ((remainder & 1U) != 0 ? kPolynomial : 0);
      }
      remainders[byte] = remainder;
    }
    return remainders;
  }();
  std::uint32_t sum = ~start;
  for (const char byte : bytes) {
    sum = kRemainders[static_cast<unsigned char>(sum ^ static_cast<unsigned char>(byte))] ^
          (sum >> static_cast<unsigned>(CHAR_BIT));
  }
  return ~sum;
}

}  // namespace annr::storage
