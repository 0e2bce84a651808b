// Runs the tests of one topic: those of test_TOPIC.cpp.
#include "check.hpp"

int main(int argc, char** argv) {
  CHECK(argc == 2 && Topic::all().count(argv[1]) == 1);
  Topic::all().at(argv[1])();
}
