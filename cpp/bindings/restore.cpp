// `_core.restore`: despeckling, and the noise model that the pieces of an image share.
#include "compgraph/restore/despeckle.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

using detail::NoiseModel;
using detail::Probe;
using Sides = std::vector<std::size_t>;

std::array<std::size_t, 3> in_three_axes(const Sides& sides, std::size_t leading) {
  detail::require(sides.size() <= 3, "a grid has 1 to 3 dimensions");
  std::array<std::size_t, 3> padded{leading, leading, leading};
  std::copy_backward(sides.begin(), sides.end(), padded.end());
  return padded;
}

// Probes and models cross to Python as bytes, which Dask can send anywhere.
template <class Record>
py::array to_bytes(const std::vector<Record>& records) {
  return Array<std::uint8_t>(static_cast<py::ssize_t>(records.size() * sizeof(Record)),
                             reinterpret_cast<const std::uint8_t*>(records.data()));
}

template <class Record>
std::vector<Record> from_bytes(const Array<std::uint8_t>& bytes, std::size_t count) {
  detail::require(static_cast<std::size_t>(bytes.size()) == count * sizeof(Record),
                  "the bytes are not those of so many records");
  std::vector<Record> records(count);
  std::copy_n(bytes.data(), bytes.size(), reinterpret_cast<std::uint8_t*>(records.data()));
  return records;
}

py::tuple probe_piece(const Domain& grid, const py::array& samples, const OptionalMask& mask,
                      const Sides& whole, const Sides& origin, const Sides& begin, const Sides& end,
                      const Job& job) {
  const detail::Piece piece{in_three_axes(whole, 1), in_three_axes(origin, 0),
                            in_three_axes(begin, 0), in_three_axes(end, 1)};
  for (int axis = 0; axis < 3; ++axis)
    detail::require(piece.end[axis] <= grid.extent()[axis], "the part is outside the array");
  const detail::AnySamples image = any_samples(samples, mask);
  detail::require_grid(grid, image.pixels);
  auto probes = job.run([&](const Context& context) {
    const Flags valid = detail::valid_pixels(image);
    return detail::probe_image(grid, image, detail::data_or_null(valid), piece, context);
  });
  return py::make_tuple(to_numpy(std::move(probes.hashes)), to_bytes(probes.channels),
                        probes.steep);
}

using PieceProbes = std::tuple<Array<std::uint64_t>, Array<std::uint8_t>, bool>;

py::array fit_models(const py::iterable& pieces, std::size_t channels, const Sides& whole,
                     const Job& job) {
  std::vector<detail::Probes> probes;
  for (const py::handle piece : pieces) {
    const auto [hashes, bytes, steep] = piece.cast<PieceProbes>();
    probes.push_back({{hashes.data(), hashes.data() + hashes.size()},
                      from_bytes<Probe>(bytes, hashes.size() * channels),
                      steep});
  }
  return to_bytes(job.run([&](const Context& context) {
    return detail::fit_noise(probes, channels, in_three_axes(whole, 1), context);
  }));
}

py::array remove_specks(const Domain& grid, const py::array& samples, const OptionalMask& mask,
                        std::size_t min_area, std::vector<double> contrast, Specks specks,
                        SpeckFill fill, double psf,
                        const std::optional<Array<std::uint8_t>>& models, const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  DespeckleOptions options{std::move(contrast), specks, fill};
  options.psf = psf;
  if (models) options.noise = from_bytes<NoiseModel>(*models, image.channels());
  return filled_like(samples, job, [&](void* out, const Context& context) {
    detail::remove_specks(grid, image, min_area, options, static_cast<detail::Byte*>(out), context);
  });
}

void define_restore(py::module_& module) {
  py::enum_<Specks>(module, "Specks")
      .value("both", Specks::both)
      .value("bright", Specks::bright)
      .value("dark", Specks::dark);
  py::enum_<SpeckFill>(module, "Fill")
      .value("neighbor", SpeckFill::neighbor)
      .value("channel", SpeckFill::channel);
  module.def("probe", probe_piece);
  module.def("fit", fit_models);
  module.def("despeckle", remove_specks);
}

const Topic restore_topic("restore", define_restore);

}  // namespace
}  // namespace compgraph::bindings
