// Device and pinned memory. Each allocation ends at an unmapped page, and addresses are never
// reused. Device memory is accessible only while a DeviceAccess exists.
#pragma once

#include <cstddef>
#include <cstdint>

namespace emu {

enum class Space { pageable, pinned, device };

// Where a range lies. It is a fault for it to begin in an allocation and end outside.
Space locate(const void *pointer, size_t bytes, const char *user);

// Whether an address lies in the region from which device and pinned memory are given out.
bool in_arena(const void *pointer);

// Device memory that a library takes for itself, and that no counter shows. False if there is too
// little.
bool take_for_library(size_t bytes);
void give_back_from_library(size_t bytes);

// All ones: a NaN in both precisions.
void poison(void *pointer, size_t bytes);

// Margins too small for a guard page hold signalling NaNs, which even adding to them changes.
constexpr uint64_t margin_pattern = 0x7FF4A5A57FA5A5A5;
void fill_margin(unsigned char *begin, size_t bytes);
bool margin_intact(const unsigned char *begin, size_t bytes);
void check_allocation_margins();

struct DeviceAccess {
    DeviceAccess();
    ~DeviceAccess();
    DeviceAccess(const DeviceAccess &) = delete;
    DeviceAccess &operator=(const DeviceAccess &) = delete;
};

} // namespace emu
