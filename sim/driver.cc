// The source and the sink of the compiled bench. It behaves as python_bench.py does.

#include <cstring>

#include "clocked.h"

struct Bench : Clocked {
    const uint32_t *beats;
    const uint8_t *offer, *accept;
    size_t count, offer_period, accept_period;
    size_t sent, offer_at, accept_at;
    bool offering;
};

extern "C" {

Bench *bench_create() { return new Bench(); }

void bench_destroy(Bench *bench) { delete bench; }

size_t bench_sent(Bench *bench) { return bench->sent; }

void bench_start(Bench *bench, const uint32_t *beats, size_t count, const uint8_t *offer,
                 size_t offer_period, const uint8_t *accept, size_t accept_period) {
    bench->beats = beats;
    bench->count = count;
    bench->offer = offer;
    bench->offer_period = offer_period;
    bench->accept = accept;
    bench->accept_period = accept_period;
    bench->sent = bench->offer_at = bench->accept_at = 0;
    bench->offering = false;
    bench->top.p_rst.set(true);
    bench->evaluate();
    bench->top.commit();
    bench->top.p_rst.set(false);
}

void bench_run(Bench *bench, size_t clocks, uint8_t *ready, uint8_t *valid, uint32_t *payload) {
    auto &top = bench->top;
    const size_t in_words = top.p_idata.chunks, out_words = now(top.p_odata).chunks;
    for (size_t clock = 0; clock < clocks; clock++) {
        if (!bench->offering && bench->sent < bench->count && bench->offer[bench->offer_at]) {
            bench->offering = true;
            std::memcpy(top.p_idata.data, bench->beats + bench->sent * in_words, 4 * in_words);
        }
        top.p_ivalid.set(bench->offering);
        top.p_oready.set(bench->accept[bench->accept_at] != 0);
        bench->evaluate();
        ready[clock] = bool(now(top.p_iready));
        valid[clock] = bool(now(top.p_ovalid));
        std::memcpy(payload + clock * out_words, now(top.p_odata).data, 4 * out_words);
        top.commit();
        if (bench->offering && ready[clock]) {
            bench->sent++;
            bench->offering = false;
        }
        if (++bench->offer_at == bench->offer_period) bench->offer_at = 0;
        if (++bench->accept_at == bench->accept_period) bench->accept_at = 0;
    }
}

}
