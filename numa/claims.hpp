// Advisory claims on CPUs, so that jobs which know nothing of each other pick different ones.
// A claim is a bound name in Linux's abstract socket namespace: it needs no file, and the kernel drops it
// however the process ends. Nothing listens or connects. One thread at a time may call it.
#pragma once

#include <map>
#include <string>

namespace weft::numa {

// The claims that all Weft jobs on a host respect.
inline constexpr const char* host_claim_scope = "weft";

class CpuClaims {
public:
    // Only claims with the same scope exclude each other.
    explicit CpuClaims(std::string scope = host_claim_scope);
    ~CpuClaims();
    CpuClaims(const CpuClaims&) = delete;
    CpuClaims& operator=(const CpuClaims&) = delete;

    // False if somebody else holds the CPU. Where sockets are refused nobody can, so the answer is true.
    bool claim(int cpu);

private:
    std::string scope_;
    std::map<int, int> sockets_;  // By CPU.
};

}  // namespace weft::numa
