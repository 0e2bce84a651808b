// What every binding shares: arrays in and out, sample types, and running without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <optional>

#include "compgraph/core/context.hpp"
#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/domain.hpp"
#include "compgraph/core/graph.hpp"

namespace py = pybind11;

namespace compgraph::bindings {

template <class T>
using Array = py::array_t<T, py::array::c_style>;
using OptionalMask = std::optional<Array<bool>>;

// A static Topic in a source file adds to the submodule `_core.<name>`, which several files may
// share.
struct Topic {
  using Define = void (*)(py::module_&);
  Topic(const char* name, Define define) { all().emplace_back(name, define); }

  static std::vector<std::pair<const char*, Define>>& all() {
    static std::vector<std::pair<const char*, Define>> topics;
    return topics;
  }
};

// Releases the GIL for its lifetime.
class WithoutGil {
 public:
  WithoutGil() : state_((++count, PyEval_SaveThread())) {}
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    take_back(state_);
    --count;
  }

  static inline std::atomic<int> count{0};  // of the calls under way, which an exit waits for

 private:
  // An interpreter that has exited ends a daemon thread by unwinding it, and that would abort the
  // process at the first destructor. The thread sleeps instead, as from Python 3.14 on.
  PYBIND11_NOINLINE static void take_back(PyThreadState* state) {
    struct Sleeper {
      bool unwinding = true;
      ~Sleeper() {
        while (unwinding) std::this_thread::sleep_for(std::chrono::hours(1));
      }
    } sleeper;
    PyEval_RestoreThread(state);
    sleeper.unwinding = false;
  }

  PyThreadState* state_;
};

// The settings of one call, as Python passes them.
struct Job {
  int threads;
  py::object progress;
  Limits limits;

  // Returns work(context), run without the GIL.
  template <class Work>
  auto run(const Work& work) const {
    const Context made = context();
    const WithoutGil no_gil;
    return work(made);
  }

  // Ctrl-C and the callback's exceptions stop the work.
  PYBIND11_NOINLINE Context context() const {
    const auto report = [this](double fraction) {
      const py::gil_scoped_acquire gil;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!progress.is_none()) progress(fraction);
    };
    return Context(threads, report, limits);
  }
};

// Hands a vector over to NumPy without a copy, as an array of As (which has T's size).
template <class As, class T>
py::array_t<As> to_numpy_as(std::vector<T>&& values) {
  static_assert(sizeof(As) == sizeof(T));
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  const std::vector<T>& kept = *owned.release();
  return py::array_t<As>(static_cast<py::ssize_t>(kept.size()),
                         reinterpret_cast<const As*>(kept.data()), owner);
}

template <class T>
py::array_t<T> to_numpy(std::vector<T>&& values) {
  return to_numpy_as<T>(std::move(values));
}

// In Python, indices are int32 and kNone is -1.
inline py::array_t<std::int32_t> to_numpy_indices(std::vector<Index>&& indices) {
  return to_numpy_as<std::int32_t>(std::move(indices));
}

template <class T>
py::array to_numpy_rows(std::vector<T>&& cells, std::size_t columns) {
  const std::size_t rows = cells.size() / std::max<std::size_t>(columns, 1);
  return to_numpy(std::move(cells)).reshape({rows, columns});
}

inline py::array_t<bool> to_numpy_flags(Flags&& flags) {
  return to_numpy_as<bool>(std::move(flags));
}

// Returns the new rows, shaped and typed like `samples`, that fill(out, context) writes.
template <class Fill>
py::array filled_like(const py::array& samples, const Job& job, Fill fill) {
  py::array rows(samples.dtype(), py::array::ShapeContainer{samples.shape(0), samples.shape(1)});
  job.run([&, out = rows.mutable_data()](const Context& context) { fill(out, context); });
  return rows;
}

// Hands raw samples over to NumPy, as rows like those of `samples`.
inline py::array to_numpy_like(detail::RawSamples&& raw, const py::array& samples) {
  const py::ssize_t channels = samples.shape(1);
  const py::ssize_t rows = static_cast<py::ssize_t>(raw.size()) / (channels * samples.itemsize());
  const py::array bytes = to_numpy(std::move(raw));
  return {samples.dtype(), py::array::ShapeContainer{rows, channels}, bytes.data(), bytes};
}

inline std::vector<Index> to_indices(const Array<std::int32_t>& indices) {
  return {indices.data(), indices.data() + indices.size()};
}

inline Flags to_flags(const Array<bool>& flags) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(flags.data());
  Flags result(static_cast<std::size_t>(flags.size()));
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = bytes[i] != 0;
  return result;
}

template <class View>
using SampleOf = std::remove_const_t<std::remove_pointer_t<decltype(View::data)>>;

template <class T>
ImageView<T> view_of(const py::array& samples, const OptionalMask& mask) {
  detail::require(!mask || mask->size() == samples.shape(0), "the mask has the wrong size");
  return {static_cast<const T*>(samples.data()), static_cast<std::size_t>(samples.shape(0)),
          static_cast<std::size_t>(samples.shape(1)),
          mask ? reinterpret_cast<const std::uint8_t*>(mask->data()) : nullptr};
}

template <class T, class... Others, class Visit>
auto with_image_of(const py::array& samples, const OptionalMask& mask, Visit visit) {
  detail::require(samples.ndim() == 2, "samples must have the shape (pixels, channels)");
  if (py::isinstance<Array<T>>(samples)) return visit(view_of<T>(samples, mask));
  if constexpr (sizeof...(Others) > 0) {
    return with_image_of<Others...>(samples, mask, visit);
  } else {
    throw py::type_error("samples must be contiguous, native and of a supported dtype");
  }
}

// `samples`, of the shape (pixels, channels), in whichever of the supported dtypes they have.
detail::AnySamples any_samples(const py::array& samples, const OptionalMask& mask = std::nullopt);

// The start of `other`, which must have the dtype and the channels of `samples`, and enough rows.
const void* rows_like(const py::array& samples, const py::array& other, std::size_t rows);

// Each use compiles `visit` eleven times, so prefer any_samples().
// Returns visit(ImageView<T>) for the T of `samples`, which has the shape (pixels, channels).
template <class Visit>
auto with_image(const py::array& samples, const OptionalMask& mask, Visit visit) {
  return with_image_of<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t, std::int8_t,
                       std::int16_t, std::int32_t, std::int64_t, float, double, long double>(
      samples, mask, visit);
}

}  // namespace compgraph::bindings
