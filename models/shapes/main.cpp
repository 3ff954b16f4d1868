// Benchmark models that are shaped as people write them: standard containers, no undo handlers, and no
// lookahead unless --lookahead is given. It is one file to compile, so that it builds against any release.
#include "events.hpp"
#include "states.hpp"

int main(int argc, char** argv) {
    using namespace shapes;
    return weft::main(argc, argv,
                      {weft::model<Shape<Server, 8192, 300>>("queues", "a deque of 200 jobs"),
                       weft::model<Shape<Table, 2048, 400>>("tables", "a vector of 64 KiB"),
                       weft::model<Shape<OrderedBook, 2048, 150>>("books", "a map of 500 entries"),
                       weft::model<Shape<HashedBook, 2048, 300>>("hashes", "a hash map of 500 entries"),
                       weft::model<Shape<Scheduler, 4096, 200>>("heaps", "a heap of 500 tasks"),
                       weft::model<Shape<PlainTable, 8192, 150>>("arrays", "a plain array of 4 KiB"),
                       weft::model<Shape<UnevenTable, 4096, 400>>("uneven", "vectors of 64 bytes to 8 MiB"),
                       weft::model<Shape<Switch, 16384, 80>>("packets", "128-byte events"),
                       weft::model<Shape<Peer, 16384, 30>>("notes", "a string and a vector in each event"),
                       weft::model<Shape<Sender, 16384, 80>>("timeouts", "a timer reset by each event"),
                       weft::model<Shape<Host, 4096, 200>>("flows", "16 timers, of which half fire"),
                       weft::model<Shape<Clocked, 16384, 150>>("clocked", "whole times, so many ties"),
                       weft::model<Shape<Bursty, 16384, 100>>("bursty", "two time scales")});
}
