#include "lockstep.h"

#include <algorithm>
#include <tuple>

namespace emu {

// Lanes follow each other through the same code, so the search starts from the last one found.
unsigned Lockstep::find_instruction(const void *address) {
    const auto count = static_cast<unsigned>(instructions.size());
    for (unsigned step = 0; step < count; step++, recent++) {
        recent %= count;
        if (instructions[recent].address == address)
            return recent;
    }
    instructions.push_back({address, {}});
    return recent = count;
}

void Lockstep::add(const void *instruction, unsigned lane, uintptr_t target) {
    const unsigned index = find_instruction(instruction);
    accesses.push_back({index, ++instructions[index].turns[lane], target});
}

Lockstep::Tally Lockstep::drain() {
    std::sort(accesses.begin(), accesses.end(), [](const Access &a, const Access &b) {
        return std::tie(a.instruction, a.turn, a.target) <
               std::tie(b.instruction, b.turn, b.target);
    });
    Tally tally = {};
    Access previous = {};
    unsigned on_target = 0, most = 0;
    for (const Access &access : accesses) {
        if (access.instruction != previous.instruction || access.turn != previous.turn) {
            tally.instructions++;
            on_target = most = 0;
        }
        on_target = access.target == previous.target ? on_target + 1 : 1;
        (on_target == 1 ? tally.targets : tally.repeats)++;
        tally.passes += on_target > most;
        most = std::max(most, on_target);
        previous = access;
    }
    accesses.clear();
    instructions.clear();
    return tally;
}

} // namespace emu
