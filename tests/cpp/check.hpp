// Assertions that stay on in optimised builds. CTest runs each topic and reads its status, so the
// tests need nothing but a compiler.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

// A static Topic in a source file lets main.cpp run its tests by name.
struct Topic {
  Topic(const char* name, void (*run)()) { all()[name] = run; }

  static std::map<std::string, void (*)()>& all() {
    static std::map<std::string, void (*)()> topics;
    return topics;
  }
};

#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

inline void check(bool holds, const char* text, const char* file, int line) {
  if (holds) return;
  std::fprintf(stderr, "%s:%d: failed: %s\n", file, line, text);
  std::exit(EXIT_FAILURE);
}

template <class Error, class Action>
bool throws(const Action& action) {
  try {
    action();
  } catch (const Error&) {
    return true;
  }
  return false;
}
