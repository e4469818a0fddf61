# cmake -S examples/cpp -B build/cpp -Dlcpfast_DIR="$(lcpfast-config --cmakedir)"
# cmake --build build/cpp && build/cpp/falling_stack
cmake_minimum_required(VERSION 3.18)
project(falling_stack CXX)

find_package(lcpfast REQUIRED)
find_package(Threads REQUIRED)

add_executable(falling_stack falling_stack.cpp)
target_compile_features(falling_stack PRIVATE cxx_std_17)
target_link_libraries(falling_stack PRIVATE lcpfast::lcpfast Threads::Threads)
