# An ordinary project: nothing here knows of Fascine. docs/cc.md shows how to build it.
cmake_minimum_required(VERSION 3.19)
project(smooth C)

add_library(average STATIC average.c)
add_executable(smooth smooth.c)
target_link_libraries(smooth PRIVATE average)

enable_testing()
add_test(NAME smooths_a_step COMMAND smooth 0 0 0 0 8 8 8 8)
set_tests_properties(smooths_a_step PROPERTIES PASS_REGULAR_EXPRESSION "^0 2 4 6 8\n")
add_test(NAME takes_negative_samples COMMAND smooth -4 -4 -4 -8)
set_tests_properties(takes_negative_samples PROPERTIES PASS_REGULAR_EXPRESSION "^-5\n")
add_test(NAME refuses_too_few_samples COMMAND smooth 1)
set_tests_properties(refuses_too_few_samples PROPERTIES WILL_FAIL TRUE)
