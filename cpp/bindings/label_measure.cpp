// `_core.label_measure`: the sums of a label image's objects, their columns, and their overlaps.
#include "compgraph/label/detail/seams.hpp"
#include "compgraph/label/measure.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {
namespace label_measure {

using namespace detail::measuring;

LabelImage label_image(const py::array& labels) {
  const char kind = labels.dtype().kind();
  detail::require((kind == 'i' || kind == 'u') && (labels.flags() & py::array::c_style) != 0,
                  "labels must be contiguous integers");
  return {labels.data(), static_cast<std::size_t>(labels.size()),
          static_cast<std::size_t>(labels.itemsize()), kind == 'i'};
}

Intensities intensities(const std::optional<py::array>& samples, std::size_t pixels) {
  if (!samples) return {};
  return with_image(*samples, std::nullopt, [&](auto image) {
    detail::require(image.pixels == pixels, "the image and the labels differ in size");
    return Intensities(image);
  });
}

std::size_t width_of(const py::array& labels) { return labels.shape(labels.ndim() - 1); }

ObjectSums sum_piece(const py::array& labels, const std::optional<py::array>& samples,
                     const Point& offset, const Point& whole, const Job& job) {
  const auto ndim = static_cast<std::size_t>(labels.ndim());
  detail::require(ndim >= 1 && ndim <= 3, "labels must have 1 to 3 axes");
  Piece piece{ndim, {1, 1, 1}, offset, whole};
  std::copy_n(labels.shape(), ndim, piece.extent.end() - ndim);
  const LabelImage ids = label_image(labels);
  const Intensities values = intensities(samples, piece.pixels());
  return job.run([&](const Context& context) { return sum_objects(ids, values, piece, context); });
}

ObjectSums merge(const std::vector<const ObjectSums*>& parts, bool is_signed) {
  SumMerger whole(parts.at(0)->channels);
  for (const ObjectSums* part : parts) {
    detail::require(part->channels == parts[0]->channels, "the parts differ in their channels");
    whole.add(*part);
  }
  return whole.take_sorted(is_signed);
}

// Each column as an array of (objects, values, 2): a double, and what that leaves out.
py::list columns(const ObjectSums& sums, const std::vector<std::string>& names, std::size_t ndim,
                 const std::vector<double>& spacing) {
  const PixelGeometry grid(ndim, spacing);
  py::list arrays;
  for (const std::string& name : names) {
    const Table<detail::Wide> table = column_of(name, sums, grid);
    arrays.append(Array<double>({sums.shapes.size(), table.columns, std::size_t{2}},
                                reinterpret_cast<const double*>(table.cells.data())));
  }
  return arrays;
}

// Rows of plain numbers as an array of 64-bit words, and back.
template <class Row>
py::array to_words(const std::vector<Row>& rows) {
  return Array<std::uint64_t>({rows.size(), sizeof(Row) / 8},
                              reinterpret_cast<const std::uint64_t*>(rows.data()));
}

template <class Row>
std::vector<Row> from_words(const Array<std::uint64_t>& words) {
  std::vector<Row> rows(static_cast<std::size_t>(words.nbytes()) / sizeof(Row));
  if (!rows.empty())
    std::memcpy(static_cast<void*>(rows.data()), words.data(), rows.size() * sizeof(Row));
  return rows;
}

// Sums travel between Dask's workers, and are not stored.
py::tuple state_of(const ObjectSums& sums) {
  return py::make_tuple(sums.channels, to_words(sums.shapes), to_words(sums.values));
}

ObjectSums from_state(const py::tuple& state) {
  ObjectSums sums{state[0].cast<std::size_t>(),
                  from_words<ShapeSums>(state[1].cast<Array<std::uint64_t>>()),
                  from_words<ValueSums>(state[2].cast<Array<std::uint64_t>>())};
  detail::require(sums.values.size() == sums.shapes.size() * sums.channels, "the sums are damaged");
  return sums;
}

py::array ids_of(const ObjectSums& sums) {
  std::vector<Id> ids;
  ids.reserve(sums.shapes.size());
  for (const ShapeSums& shape : sums.shapes) ids.push_back(shape.id);
  return to_numpy(std::move(ids));
}

// Returns work(each object's runs, context), run without the GIL.
template <class Work>
auto from_runs(const ObjectSums& sums, const py::array& labels, const Job& job, Work work) {
  const LabelImage ids = label_image(labels);
  const std::size_t width = width_of(labels);
  return job.run(
      [&](const Context& context) { return work(list_runs(ids, width, sums, context), context); });
}

py::array medians_of(const ObjectSums& sums, const py::array& labels, const py::array& samples,
                     const Job& job) {
  const Intensities values = intensities(samples, static_cast<std::size_t>(labels.size()));
  Table<double> table = from_runs(sums, labels, job, [&](const auto& runs, const auto& context) {
    return medians(runs, values, context);
  });
  return to_numpy_rows(std::move(table.cells), table.columns);
}

py::array solidities_of(const ObjectSums& sums, const py::array& labels, const Job& job) {
  const std::size_t width = width_of(labels);
  return to_numpy(from_runs(sums, labels, job, [&](const auto& runs, const auto& context) {
    return solidities(runs, width, context).cells;
  }));
}

py::tuple runs_of(const ObjectSums& sums, const py::array& labels, const Job& job) {
  ObjectRuns listed = from_runs(sums, labels, job, [](auto runs, const auto&) { return runs; });
  std::vector<std::size_t> cells;
  for (const Run& run : listed.runs) cells.insert(cells.end(), {run.pixel, run.length});
  return py::make_tuple(to_numpy(std::move(listed.start)), to_numpy_rows(std::move(cells), 2));
}

py::array overlaps(const py::array& first, const py::array& second, const Job& job) {
  const LabelImage a = label_image(first), b = label_image(second);
  return to_words(job.run([&](const Context& context) { return overlaps_of(a, b, context); }));
}

py::array add_overlaps(const Array<std::uint64_t>& rows) {
  std::vector<Overlap> all = from_words<Overlap>(rows);
  add_up(all);
  return to_words(all);
}

py::array seam(const py::array& before, const py::array& after, const Point& extent,
               std::size_t axis) {
  return to_words(pairs_across(label_image(before), label_image(after), extent, axis));
}

void add_seams(ObjectSums& sums, const Array<std::uint64_t>& pairs) {
  add_pairs(sums, from_words<Overlap>(pairs));
}

py::array keep(const py::array& labels, const Array<Id>& ids, const Job& job) {
  const LabelImage all = label_image(labels);
  const std::vector<Id> kept(ids.data(), ids.data() + ids.size());
  py::array out(labels.dtype(), std::vector<py::ssize_t>{labels.size()});
  job.run(
      [&, to = out.mutable_data()](const Context& context) { keep_ids(all, kept, to, context); });
  return out;
}

void define(py::module_& module) {
  py::class_<ObjectSums>(module, "Sums")
      .def(py::init(&sum_piece))
      .def(py::pickle(&state_of, &from_state))
      .def("add_seams", &add_seams)
      .def("ids", &ids_of)
      .def("columns", &columns)
      .def("medians", &medians_of)
      .def("solidities", &solidities_of)
      .def("runs", &runs_of);
  module.def("merge", &merge);
  module.def("overlaps", &overlaps);
  module.def("add_overlaps", &add_overlaps);
  module.def("seam", &seam);
  module.def("keep", &keep);
}

const Topic topic("label_measure", define);

}  // namespace label_measure
}  // namespace
}  // namespace compgraph::bindings
