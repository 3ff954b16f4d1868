// Range cancellation (DePero, 2018, section 4.1): one anti-message for each receiver, which stands
// for all that the rolled-back LP had sent it.
#include "kernel/timewarp/mail/cancellation.hpp"

namespace weft::kernel {

namespace {

class RangeCancellation final : public Cancellation {
public:
    using Cancellation::Cancellation;

    // A query may be taken back alone, and a range would cover what its LP sent later.
    void unsend(const Entry& cause, Index index) override {
        const Envelope& sent = router_.shard().history.sent[index];
        if (!sent.key.is_just_after() && !cause.event.is(Envelope::query))
            unsent_.push_back(sent);
        else
            router_.cancel(sent);
    }

    // A lone event gets a plain anti-message, which its receiver need not search for.
    void rollback_ends() override {
        std::sort(unsent_.begin(), unsent_.end(),
                  [](const Envelope& a, const Envelope& b) { return a.receiver < b.receiver; });
        for (auto first = unsent_.begin(), last = first; first != unsent_.end(); first = last) {
            SentRange range{first->receiver, first->key.stamp, first->key, first->key.time};
            for (; last != unsent_.end() && last->receiver == range.receiver; ++last) {
                range.first_stamp = std::min(range.first_stamp, last->key.stamp);
                range.earliest = std::min(range.earliest, last->key);
                range.latest = std::max(range.latest, last->key.time);
            }
            last - first == 1 ? router_.cancel(*first) : router_.cancel(range);
        }
        unsent_.clear();
    }

private:
    std::vector<Envelope> unsent_;
};

}  // namespace

std::unique_ptr<Cancellation> make_range_cancellation(Router& router) {
    return std::make_unique<RangeCancellation>(router);
}

}  // namespace weft::kernel
