// A learnt model of objects, for segment(). docs/models.md describes its file.
#pragma once

#include <fstream>
#include <string_view>

#include "compgraph/segment/detail/learnt/parameters.hpp"

namespace compgraph {
namespace detail::learnt {

// The little-endian integer of `length` bytes at a place in a file.
inline std::uint32_t integer_at(std::string_view bytes, std::size_t at, std::size_t length) {
  require(at <= bytes.size() && length <= bytes.size() - at, "it ends too soon");
  std::uint32_t value = 0;
  while (length-- > 0) value = value << 8 | static_cast<unsigned char>(bytes[at + length]);
  return value;
}

inline std::uint32_t zip_checksum(std::string_view bytes) {
  std::uint32_t sum = ~0U;
  for (const char byte : bytes) {
    sum ^= static_cast<unsigned char>(byte);
    for (int bit = 0; bit < 8; ++bit) sum = sum >> 1 ^ (sum & 1 ? 0xEDB88320 : 0);
  }
  return ~sum;
}

// A member of a ZIP archive that stores its members uncompressed, one after another.
inline std::string_view zip_member(std::string_view archive, std::string_view name) {
  for (std::size_t at = 0;;) {
    require(integer_at(archive, at, 4) == 0x04034B50, "it lacks a part");
    const std::size_t size = integer_at(archive, at + 18, 4),
                      named = integer_at(archive, at + 26, 2);
    const std::size_t start = at + 30 + named + integer_at(archive, at + 28, 2);
    integer_at(archive, start + size, 0);
    if (archive.substr(at + 30, named) == name) {
      const std::string_view member = archive.substr(start, size);
      require(zip_checksum(member) == integer_at(archive, at + 14, 4), "a checksum is wrong");
      return member;
    }
    at = start + size;
  }
}

// The numbers in the bytes of a model's file.
inline std::vector<float> model_numbers(std::string_view archive) {
  require(zip_member(archive, "model.json").find("\"version\": 1,") != std::string_view::npos,
          "it is not in version 1 of the format, and may need a later compgraph");
  const std::string_view array = zip_member(archive, "parameters.npy");
  std::vector<float> numbers;
  for (std::size_t at = 10 + integer_at(array, 8, 2); at < array.size(); at += 4) {
    const std::uint32_t bits = integer_at(array, at, 4);
    std::memcpy(&numbers.emplace_back(), &bits, 4);
  }
  return numbers;
}

}  // namespace detail::learnt

class Model {
 public:
  // Reads a file that Python's `Model.save` or `compgraph learn` wrote, or a shipped one.
  // Throws std::invalid_argument if it is missing, damaged or of a later format.
  static Model load(const std::string& path) {
    std::ifstream file(path, std::ios::binary);
    try {
      detail::require(file.is_open(), "it cannot be opened");
      std::string bytes(kMostBytes, 0);
      bytes.resize(file.read(bytes.data(), kMostBytes).gcount());
      return Model(detail::learnt::Parameters::of(detail::learnt::model_numbers(bytes)));
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument("cannot read the model " + path + ": " + error.what());
    }
  }

  explicit Model(detail::learnt::Parameters parameters) : parameters_(std::move(parameters)) {}

  // Of the images that it takes.
  int ndim() const { return parameters_.ndim; }
  std::size_t channels() const { return parameters_.channels; }

  const detail::learnt::Parameters& parameters() const { return parameters_; }

 private:
  static constexpr std::streamsize kMostBytes = 1 << 22;  // more than any model's numbers take

  detail::learnt::Parameters parameters_;
};

}  // namespace compgraph
