// The models' files in the repository that these tests were compiled from.
#pragma once

#include "compgraph/segment/model.hpp"

inline std::string repository_path(const std::string& path) {
  const std::string here = __FILE__;
  return here.substr(0, here.rfind("tests")) + path;
}

inline compgraph::Model shipped_model(const std::string& name) {
  return compgraph::Model::load(
      repository_path("python/compgraph/objects/models/" + name + ".cgmodel"));
}
