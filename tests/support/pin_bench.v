// A board around a chip. Each '0' or '1' on standard input is the level of rx for one period of the
// oscillator, and is answered with the level of tx. '?' is answered with the two LED pins.
`timescale 1ns / 1ps

module bench;
    reg tick = 0, level = 1;
    wire oscillator = tick, rx = level;
    wire tx, pass, fail;
    `CHIP

    integer command;
    initial forever begin
        command = $fgetc(32'h8000_0000);
        if (command < 0) $finish;
        else if (command == "?") $write("%b%b", pass, fail);
        else if (command == "\n") $fflush;
        else begin
            level = command == "1";
            #(500 / `MHZ) tick = 1;
            #(500 / `MHZ) tick = 0;
            $write("%b", tx);
        end
    end
endmodule
