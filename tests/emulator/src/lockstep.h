// Works out which accesses of a warp the hardware would make at once. Lanes that reach one
// instruction for the n-th time are taken to execute it together.
#pragma once

#include <cstdint>
#include <vector>

namespace emu {

class Lockstep {
  public:
    // Each is summed over the instructions that the warp executed.
    struct Tally {
        uint64_t instructions;
        uint64_t targets; // distinct ones
        uint64_t repeats; // lanes whose target an earlier lane already has
        uint64_t passes;  // the most lanes on one target
    };

    void add(const void *instruction, unsigned lane, uintptr_t target);

    // Tallies the accesses so far, and forgets them.
    Tally drain();

  private:
    struct Access {
        unsigned instruction, turn;
        uintptr_t target;
    };
    struct Instruction {
        const void *address;
        unsigned turns[32]; // by lane
    };
    unsigned find_instruction(const void *address);

    std::vector<Access> accesses;
    std::vector<Instruction> instructions;
    unsigned recent = 0;
};

} // namespace emu
