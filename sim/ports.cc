// Clocks a design with plain ports, taking a row of input words and giving one of output a clock.

#include <cstring>

#include "clocked.h"

extern "C" {

Clocked *ports_create() { return new Clocked(); }

void ports_destroy(Clocked *design) { delete design; }

void ports_run(Clocked *design, size_t clocks, const uint32_t *inputs, uint32_t *outputs) {
    auto &top = design->top;
    const size_t in_words = top.p_inputs.chunks, out_words = now(top.p_outputs).chunks;
    for (size_t clock = 0; clock < clocks; clock++) {
        std::memcpy(top.p_inputs.data, inputs + clock * in_words, 4 * in_words);
        design->evaluate();
        std::memcpy(outputs + clock * out_words, now(top.p_outputs).data, 4 * out_words);
        top.commit();
    }
}

}
