// Small models of the primitives for which Yosys has none that run. They follow the data sheets'
// descriptions and were not compared with silicon.
`timescale 1ns / 1ps

// The read-back gives this PLL no input, so it makes its own clock from a 12 MHz reference.
module SB_PLL40_PAD (
    input PACKAGEPIN, EXTFEEDBACK, BYPASS, RESETB, LATCHINPUTVALUE, SDI, SCLK,
    input [7:0] DYNAMICDELAY,
    output PLLOUTCORE, SDO,
    output reg PLLOUTGLOBAL = 0,
    output reg LOCK = 0
);
    parameter FEEDBACK_PATH = "", DELAY_ADJUSTMENT_MODE_FEEDBACK = "", PLLOUT_SELECT = "";
    parameter DELAY_ADJUSTMENT_MODE_RELATIVE = "", SHIFTREG_DIV_MODE = 0, FDA_FEEDBACK = 0;
    parameter FDA_RELATIVE = 0, FILTER_RANGE = 0, ENABLE_ICEGATE = 0, TEST_MODE = 0;
    parameter DIVR = 0, DIVF = 0, DIVQ = 0;
    localparam real MHZ = 12.0 * (DIVF + 1) / (DIVR + 1) / (1 << DIVQ);
    always #(500 / MHZ) PLLOUTGLOBAL = RESETB & ~BYPASS & ~PLLOUTGLOBAL;
    initial #2000 LOCK = 1;
endmodule

// Times its reference, and multiplies it as the dividers say when CLKOP is the feedback.
module EHXPLLL (
    input CLKI, CLKFB, RST, STDBY,
    output CLKOP,
    output reg CLKOS = 0,
    output reg LOCK = 0
);
    parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 1, CLKOS_DIV = 1, FEEDBK_PATH = "";
    parameter CLKOP_ENABLE = "", CLKOS_ENABLE = "", CLKOP_CPHASE = 0, CLKOS_CPHASE = 0;
    realtime first, period;
    initial begin
        @(posedge CLKI) first = $realtime;
        @(posedge CLKI) period = ($realtime - first) * CLKI_DIV * CLKOS_DIV / CLKFB_DIV / CLKOP_DIV;
        LOCK <= #2000 1;
        forever #(period / 2) CLKOS = ~RST & ~STDBY & ~CLKOS;
    end
endmodule

// The inside of a DP16KD, on one clock. readback.py wraps it in the primitive's single-bit pins.
// A read of a word that is being written gives X, so a design that relied on one would fail.
module dp16kd_model #(
    parameter WIDTH_A = 18, WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG",
    parameter [64 * 320 - 1:0] INIT = 0
) (
    input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB,
    input [13:0] ADA, ADB,
    input [17:0] DIA, DIB,
    output [17:0] DOA, DOB
);
    reg [8:0] bytes[0:2047];
    reg [35:0] read_a = 0, read_b = 0, held_a = 0, held_b = 0;
    reg [64 * 320 - 1:0] contents = INIT;
    integer place;
    initial
        for (place = 0; place < 2048; place = place + 1)
            bytes[place] = contents[place / 2 * 20 + place % 2 * 9 +: 9];

    // An address counts bits, eight to a byte of nine, and a word is aligned to its size.
    function integer size(input integer width);
        size = width < 9 ? width : width / 9 * 8;
    endfunction

    function [35:0] word(input [13:0] address, input integer width);
        reg [13:0] at;
        begin
            at = address & -size(width);
            word = {bytes[at / 8 + 3], bytes[at / 8 + 2], bytes[at / 8 + 1], bytes[at / 8]};
            word = word >> at % 8 & (37'd1 << width) - 1;
        end
    endfunction

    // From 18 bits up, the low address bits are the bytes' write enables.
    task write(input [13:0] address, input integer width, input [35:0] data);
        reg [13:0] at;
        integer b;
        begin
            at = address & -size(width);
            if (width < 9)
                for (b = 0; b < width; b = b + 1) bytes[at / 8][at % 8 + b] <= data[b];
            else
                for (b = 0; b < width / 9; b = b + 1)
                    if (width == 9 || address[b]) bytes[at / 8 + b] <= data[9 * b +: 9];
        end
    endtask

    wire a_writes = CEA & WEA & (WIDTH_A < 18 || (ADA & (1 << WIDTH_A / 9) - 1) != 0);
    wire b_writes = CEB & WEB & (WIDTH_B < 18 || ADB[1:0] != 0);
    wire same_word = (ADA ^ ADB) < size(WIDTH_A > WIDTH_B ? WIDTH_A : WIDTH_B);
    always @(posedge CLKA) begin
        if (a_writes) write(ADA, WIDTH_A, {DIB, DIA});
        if (CEA & ~WEA) read_a <= b_writes & same_word ? 'x : word(ADA, WIDTH_A);
        if (CEA & OCEA) held_a <= read_a;
        if (RSTA) {read_a, held_a} <= 0;
    end
    always @(posedge CLKB) begin
        if (b_writes) write(ADB, WIDTH_B, DIB);
        if (CEB & ~WEB) read_b <= a_writes & same_word ? 'x : word(ADB, WIDTH_B);
        if (CEB & OCEB) held_b <= read_b;
        if (RSTB) {read_b, held_b} <= 0;
    end

    wire [35:0] out_a = REGMODE_A == "OUTREG" ? held_a : read_a;
    wire [35:0] out_b = REGMODE_B == "OUTREG" ? held_b : read_b;
    assign {DOB, DOA} = WIDTH_B == 36 ? out_b : {out_b[17:0], out_a[17:0]};
endmodule
