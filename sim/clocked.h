// What every driver needs of a compiled design: its outputs, and a clock.

#include "design.h"

template <size_t Bits> const cxxrtl::value<Bits> &now(const cxxrtl::value<Bits> &port) { return port; }
template <size_t Bits> const cxxrtl::value<Bits> &now(const cxxrtl::wire<Bits> &port) { return port.curr; }

struct Clocked {
    cxxrtl_design::p_top top;
    bool one_pass = false;

    // One evaluation gives this clock's outputs and the next clock's state, unless the design
    // has combinational wires that need further passes to settle.
    void evaluate() {
        top.p_clk.set(true);
        if (!one_pass) {
            top.prev_p_clk.set(true);
            top.step();
        }
        top.prev_p_clk.set(false);
        one_pass = top.eval();
    }
};
