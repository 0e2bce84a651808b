// Which pixels an increasing criterion leaves as they are: those whose own node meets it.
//
// A pixel floods its node until the criterion is met. Two facts spare most floods, and cut the
// others short: a node that holds a survivor survives, and all in a node that fails, fail. A flood
// takes 32 pixels of a line at a time, in windows that are centred on where it starts.
#pragma once

#include <optional>

#include "compgraph/build/detail/packed_image.hpp"

namespace compgraph::detail {

// Judges one growing support after another.
class Gauge {
 public:
  virtual ~Gauge() = default;
  virtual void start(Index pixel) = 0;

  // Adds pixel first + i for each set bit i, all on one line. Returns whether the criterion is met.
  virtual bool add(std::ptrdiff_t first, std::uint32_t bits) = 0;

  std::size_t steps = 0;  // its own work so far, in windows of a flood
};

// A node survives if it has this area, or if a gauge says so.
struct Criterion {
  std::size_t min_area;
  std::function<std::unique_ptr<Gauge>()> make_gauge = {};
};

struct Survivors {
  Bits stay, fail;  // once complete, all that do not stay fail
  bool complete;
};

// The runs of `open` that hold a seed. All seeds must be open.
inline std::uint32_t fill_runs(std::uint32_t seeds, std::uint32_t open) {
  const std::uint32_t upwards = ((open + seeds) ^ open) & open;
  for (unsigned shift = 1; shift < 32; shift *= 2) {
    seeds |= seeds >> shift & open;
    open &= open >> shift;
  }
  return seeds | upwards;
}

// One thread's floods.
template <class V>
class WindowFlood {
 public:
  WindowFlood(const PackedImage<V>& image, const Lines& lines, const Criterion& criterion,
              Survivors& found, const Context& context)
      : image_(image),
        lines_(lines),
        found_(found),
        context_(context),
        min_area_(criterion.min_area),
        gauge_(criterion.make_gauge ? criterion.make_gauge() : nullptr),
        columns_(lines.width / 32 + 2),
        closed_(lines.count() * columns_, 0) {}

  std::size_t steps() const { return steps_ + (gauge_ ? gauge_->steps : 0); }

  // Settles the pixels of one window.
  template <class Wide>
  void settle(Wide wide, std::size_t line, std::ptrdiff_t x) {
    const std::ptrdiff_t p = static_cast<std::ptrdiff_t>(line) * lines_.width + x;
    const V* values = image_.values.data();
    const auto below_survivor = [&](std::ptrdiff_t offset, std::ptrdiff_t columns) {
      const std::ptrdiff_t q = p + offset + columns;
      return wide.leq32(values + p, values + q) & found_.stay.window(q) &
             lines_.on_line(x + columns);
    };
    std::uint32_t stay = below_survivor(0, -1);
    for (std::size_t link = 0; link < lines_.links.size() / 2; ++link) {
      if (!lines_.has_link(line, link)) continue;
      const std::ptrdiff_t offset = lines_.links[link].lines * lines_.width;
      stay |= below_survivor(offset, 0);
      if (lines_.links[link].diagonal)
        stay |= below_survivor(offset, -1) | below_survivor(offset, 1);
    }

    const std::uint32_t here = image_.valid.window(p) & lines_.on_line(x);
    const std::uint32_t below_left = wide.leq32(values + p, values + p - 1) & here;
    const std::uint32_t below_right = wide.leq32(values + p, values + p + 1) & here;
    stay &= here;
    for (std::uint32_t failed = 0;;) {
      for (std::uint32_t before = 0; std::exchange(before, stay) != stay;)
        stay |= (stay << 1 & below_left) | (stay >> 1 & below_right);
      const std::uint32_t left = here & ~stay & ~failed & ~found_.fail.window(p);
      if (left == 0) break;
      const unsigned i = lowest_bit(left);
      (survives(wide, line, x + i) ? stay : failed) |= 1U << i;
    }
    found_.stay.add(p, stay);
  }

 private:
  struct Window {
    Index line, column;
    std::uint32_t fresh;  // the pixels that were reached there in one step
  };

  template <class Wide>
  bool survives(Wide wide, std::size_t line, std::ptrdiff_t x) {
    const std::ptrdiff_t width = lines_.width, origin = (x + 16) % 32 - 32;
    const V* values = image_.values.data();
    const V level = values[static_cast<std::ptrdiff_t>(line) * width + x];
    if (gauge_) gauge_->start(static_cast<Index>(line * width + x));
    const auto first_pixel = [=](std::size_t at, std::ptrdiff_t column) {
      return static_cast<std::ptrdiff_t>(at) * width + origin + 32 * column;
    };
    std::size_t size = 0, area = 0;
    std::uint32_t met = 0;
    Window* queue = queue_.data();
    std::uint32_t* const all_closed = closed_.data();
    const auto visit = [&](std::size_t at, std::ptrdiff_t column, std::uint32_t seeds) {
      std::uint32_t& closed = all_closed[at * columns_ + column];
      if ((seeds & ~closed) == 0) return;
      const std::ptrdiff_t p = first_pixel(at, column);
      const std::uint32_t open = wide.leq32(level, values + p) & image_.valid.window(p) &
                                 lines_.on_line(origin + 32 * column) & ~closed;
      const std::uint32_t fresh = fill_runs(seeds & open, open);
      closed = ~open | fresh;
      area += count_bits(fresh);
      met |= fresh & found_.stay.window(p);
      if (gauge_ && fresh != 0) met |= gauge_->add(p, fresh);
      queue[size++] = {static_cast<Index>(at), static_cast<Index>(column), fresh};
    };
    const auto visit_linked = [&](std::size_t at, std::ptrdiff_t column, std::uint32_t straight,
                                  std::uint32_t diagonal) {
      for (std::size_t link = 0; link < lines_.links.size(); ++link)
        if (lines_.has_link(at, link))
          visit(at + lines_.links[link].lines, column,
                lines_.links[link].diagonal ? diagonal : straight);
    };
    const auto make_room = [&] {
      if (size + kMostVisits <= queue_.size()) return;
      queue_.resize(2 * size + kMostVisits);
      queue = queue_.data();
    };
    const auto visit_across_seams = [&](std::size_t at, std::ptrdiff_t column, std::uint32_t from) {
      for (from &= lines_.on_seam(at, origin + 32 * column); from != 0; from &= from - 1) {
        const auto pixel = static_cast<Index>(first_pixel(at, column) + lowest_bit(from));
        image_.domain.for_each_seam_neighbor(pixel, [&](Index other) {
          const std::ptrdiff_t place = other % width - origin;
          visit(other / width, place / 32, 1U << place % 32);
        });
        make_room();
      }
    };

    visit(line, (x - origin) / 32, 1U << 16);
    for (std::size_t next = 0; next < size && met == 0 && area < min_area_; ++next) {
      make_room();
      context_.tick(next, kNone);
      const auto [at, column, fresh] = queue[next];
      if (fresh == 0) continue;
      if (wraps_) visit_across_seams(at, column, fresh);
      visit_linked(at, column, fresh, fresh | fresh << 1 | fresh >> 1);
      if ((fresh & 0x80000001) == 0) continue;
      for (const int side : {-1, 1}) {
        const std::uint32_t seed = side < 0 ? fresh << 31 : fresh >> 31;
        const std::ptrdiff_t beside = std::ptrdiff_t{column} + side;
        if (seed == 0 || beside < 0 || origin + 32 * beside >= width) continue;
        visit(at, beside, seed);
        visit_linked(at, beside, 0, seed);
      }
    }

    const bool stays = met != 0 || area >= min_area_;
    for (std::size_t i = 0; i < size; ++i) {
      all_closed[queue[i].line * columns_ + queue[i].column] = 0;
      if (!stays) found_.fail.add_hint(first_pixel(queue[i].line, queue[i].column), queue[i].fresh);
    }
    steps_ += size;
    return stays;
  }

  static constexpr std::size_t kMostVisits =
      26;  // from one window, or from one pixel across the seams

  const PackedImage<V>& image_;
  const Lines& lines_;
  Survivors& found_;
  const Context& context_;
  std::size_t min_area_;
  std::unique_ptr<Gauge> gauge_;
  const bool wraps_ = lines_.has_seams();
  std::size_t columns_, steps_ = 0;
  std::vector<std::uint32_t> closed_;  // of each window that the flood saw: reached, or not its own
  Buffer<Window> queue_ = Buffer<Window>(kMostVisits);
};

// Gives up, and returns what it knows, if the floods need more than `most_steps` a pixel.
template <class V>
Survivors find_survivors(const PackedImage<V>& image, const Criterion& criterion,
                         std::size_t most_steps, const Context& context) {
  const std::size_t pixels = image.domain.size();
  Survivors found{Bits(pixels), Bits(pixels), image.domain.is_grid()};
  if (!found.complete) return found;
  const Lines lines(image.domain);
  std::atomic<std::size_t> next_band{0}, settled{0}, steps{0};
  std::atomic<bool> too_slow{false};
  const auto threads = static_cast<int>(std::min<std::size_t>(context.threads(), lines.bands()));
  run_team(context, threads, [&] {
    WindowFlood<V> flood(image, lines, criterion, found, context);
    std::size_t reported_steps = 0, unreported_pixels = 0;
    const auto keeps_pace = [&] {
      const std::size_t done = settled += std::exchange(unreported_pixels, 0);
      const std::size_t taken = steps +=
          flood.steps() - std::exchange(reported_steps, flood.steps());
      context.report(static_cast<double>(done) / static_cast<double>(pixels));
      if (taken > most_steps * (done + pixels / 8)) too_slow = true;
      return !too_slow;
    };
    run_on_values<V>([&](auto wide) {
      for (std::size_t band = next_band++; band < lines.bands(); band = next_band++) {
        for (auto line = lines.band_start(band); line < lines.band_start(band + 1); ++line) {
          for (std::ptrdiff_t x = 0; x < lines.width; x += 32) {
            flood.settle(wide, line, x);
            unreported_pixels += std::min<std::ptrdiff_t>(lines.width - x, 32);
            if (unreported_pixels + flood.steps() - reported_steps >
                    std::min(pixels / 8, kBlockSize) &&
                !keeps_pace())
              return;
          }
        }
      }
    });
  });
  found.complete = !too_slow;
  return found;
}

}  // namespace compgraph::detail
