# A project from outside, which test_install.py builds around the manual's C++ example.
cmake_minimum_required(VERSION 3.25)
project(Outside LANGUAGES CXX)

find_package(Batten 0.1 REQUIRED)
add_executable(example example.cc)
target_link_libraries(example PRIVATE Batten::client)
