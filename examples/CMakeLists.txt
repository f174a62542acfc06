# Builds against an installed driftpic: cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.22)
project(driftpic_examples LANGUAGES C)

find_package(driftpic 0.1 REQUIRED)
add_executable(field_growth field_growth.c)
target_link_libraries(field_growth PRIVATE driftpic::driftpic)
