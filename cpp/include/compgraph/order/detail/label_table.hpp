// Labels of any type, and the classes that a legend gives them.
//
// Labels are compared by their sort keys and copied as bytes, so the code that handles them is
// compiled once. Time: linear, but for a sort of labels that are wider than a key.
#pragma once

#include "compgraph/order/detail/ranks.hpp"
#include "compgraph/order/hierarchy.hpp"

namespace compgraph::detail {

// A Legend whose type is that of the image beside it.
struct RawLegend {
  RawSamples labels;  // of each class
  Flags labelled;     // whether the class has one
  Index others;

  template <class T>
  static RawLegend of(const Legend<T>& legend) {
    RawLegend raw{RawSamples(legend.size() * sizeof(T)), {}, legend.others()};
    for (const std::optional<T>& label : legend.labels()) {
      store(raw.labels.data(), raw.labelled.size(), label.value_or(T{}));
      raw.labelled.push_back(label.has_value());
    }
    return raw;
  }
};

// The labels of some zones, followed by those of a legend's classes.
class LabelTable {
 public:
  // `like` gives the labels' type. The legend must outlive the table.
  LabelTable(const AnySamples& like, RawSamples labels, const RawLegend& legend)
      : like_(like),
        legend_(legend),
        zones_(labels.size() / like.sample_bytes()),
        labels_(std::move(labels)) {
    append(legend.labels);
  }

  AnySamples labels() const { return like_.rows(labels_, 1); }

  // Returns the place of the first new label.
  Index append(const RawSamples& more) {
    const std::size_t first = labels().pixels;
    labels_.insert(labels_.end(), more.begin(), more.end());
    return static_cast<Index>(first);
  }

  RawSamples pick(const std::vector<Index>& places) const {
    return pick_rows(labels_.data(), like_.sample_bytes(), places);
  }

  // Returns the class of each zone. `keys` gets integers that sort as the zones' labels do.
  std::vector<Index> classify(std::vector<std::uint64_t>& keys, const Context& context) const {
    keys = sort_keys(context.part(0, 0));
    std::unordered_map<std::uint64_t, Index> class_of(legend_.labelled.size());
    for (Index c = 0; c < legend_.labelled.size(); ++c)
      require(!legend_.labelled[c] || class_of.emplace(keys[zones_ + c], c).second,
              "two classes have the same label");
    keys.resize(zones_);
    std::vector<Index> level(zones_);
    for (std::size_t i = 0; i < zones_; ++i) {  // in order, to report the first unknown label
      context.tick(i, zones_);
      const auto found = class_of.find(keys[i]);
      level[i] = found == class_of.end() ? legend_.others : found->second;
      if (level[i] == kNone) throw_unknown(i);
    }
    return level;
  }

  // Throws MissingLabel if one of the places is that of a class with no label.
  void require_labels(const std::vector<Index>& places) const {
    for (const Index place : places) {
      const std::size_t level = place - zones_;  // wraps round for a zone
      if (level < legend_.labelled.size() && !legend_.labelled[level])
        throw MissingLabel(static_cast<Index>(level));
    }
  }

 private:
  std::vector<std::uint64_t> sort_keys(const Context& context) const {
    const AnySamples all = labels();
    if (all.sample_bytes() > 8) {
      const Flags valid;
      const std::vector<Index> ranks = RankedChannel(all, valid, 0, false, context).take(context);
      return {ranks.begin(), ranks.end()};
    }
    std::vector<std::uint64_t> keys(all.pixels);
    all.with_type([&, data = all.bytes(), sign = all.sign_bit()](auto zero) {
      if constexpr (sizeof zero <= 8) {
        for (std::size_t i = 0; i < keys.size(); ++i)
          keys[i] = sort_key(load<decltype(zero)>(data, i)) ^ sign;
      }
    });
    return keys;
  }

  void throw_unknown(std::size_t place) const {
    like_.with_type([&](auto zero) {
      const auto label = load<decltype(zero)>(labels_.data(), place);
      if constexpr (std::is_floating_point_v<decltype(zero)>) {
        throw_unknown_label(label);
      } else {
        const std::uint64_t sign = like_.sign_bit();
        if (sign != 0) throw_unknown_label(static_cast<std::int64_t>((label ^ sign) - sign));
        throw_unknown_label(std::uint64_t{label});
      }
    });
  }

  AnySamples like_;
  const RawLegend& legend_;
  std::size_t zones_;
  RawSamples labels_;
};

}  // namespace compgraph::detail
