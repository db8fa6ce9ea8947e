// The ceiling for any transport over UDP: one thread seals and sends, another receives and opens, and there
// is no protocol. The two share counters in place of ACKs, so nothing is lost and neither sleeps.
//
//   loopback_pump SECONDS sealed|clear|single
#include <asio/io_context.hpp>
#include <atomic>
#include <cstring>
#include <iostream>
#include <thread>

#include "cores.hpp"
#include "crypto/packet_cipher.hpp"
#include "net/io_memory.hpp"
#include "net/udp_socket.hpp"
#include "wire/header.hpp"

namespace haul {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kDatagramSize = 1500 - 28;
constexpr std::size_t kPayloadSize = kDatagramSize - wire::kHeaderSize - crypto::kTagSize;
constexpr std::size_t kRunLength = net::UdpSocket::kMaxBytes / kDatagramSize;
// Enough to keep both threads busy, and little enough to stay in the cache.
constexpr std::uint64_t kWindow = 16 * kRunLength;

class Pump {
 public:
  Pump(bool sealed, std::size_t run_length) : sealed_(sealed), run_length_(run_length) {}

  // Returns payload bits per second.
  double run(Duration time) {
    const Time start = Clock::now();
    const std::jthread receiver([this](const std::stop_token& stop) { receive(stop); });
    send(start + time);
    return Rate::of(static_cast<double>(opened_ * kPayloadSize), Clock::now() - start).bps();
  }

  static Cipher cipher() {
    return crypto::is_available(Cipher::kAes256Gcm) ? Cipher::kAes256Gcm : Cipher::kChaCha20Poly1305;
  }

 private:
  void send(Time end) {
    keep_to_core(0);
    const auto key = crypto::make_packet_cipher(cipher(), {});
    const std::vector<std::uint8_t> payload(kPayloadSize, 1);
    net::IoMemory memory(run_length_ * kDatagramSize);
    const MutableBytes buffer(memory.at(0), run_length_ * kDatagramSize);
    std::ranges::fill(buffer, 0);
    for (std::uint64_t number = 0; Clock::now() < end;) {
      if (number - opened_ >= kWindow) continue;
      Datagrams run{buffer, kDatagramSize, {.remote = to_.local_address()}};
      for (std::size_t i = 0; i < run_length_; ++i, ++number) {
        std::memcpy(run[i].data(), &number, sizeof(number));
        if (sealed_) key->seal(number, run[i].first(wire::kHeaderSize), payload, &run[i][wire::kHeaderSize]);
      }
      while (from_.send({&run, 1}) == 0) std::this_thread::yield();
      sent_ = number;
    }
  }

  void receive(const std::stop_token& stop) {
    keep_to_core(1);
    const auto key = crypto::make_packet_cipher(cipher(), {});
    net::ReceiveBuffer buffer(run_length_ == 1 ? 1 : 4);
    while (!stop.stop_requested()) {
      if (opened_ >= sent_) continue;
      for (const Datagrams& run : to_.receive(buffer)) {
        std::size_t good = 0;
        for (std::size_t i = 0; i < run.count(); ++i) good += open(*key, run[i]) ? 1 : 0;
        opened_ += good;
      }
    }
  }

  bool open(crypto::PacketCipher& key, MutableBytes datagram) const {
    if (datagram.size() != kDatagramSize) return false;
    std::uint64_t number = 0;
    std::memcpy(&number, datagram.data(), sizeof(number));
    return !sealed_ ||
           key.open(number, datagram.first(wire::kHeaderSize), datagram.subspan(wire::kHeaderSize));
  }

  const bool sealed_;
  const std::size_t run_length_;
  asio::io_context context_;
  net::UdpSocket from_{context_.get_executor(), {asio::ip::address_v4::loopback(), 0}};
  net::UdpSocket to_{context_.get_executor(), {asio::ip::address_v4::loopback(), 0}};
  alignas(64) std::atomic<std::uint64_t> sent_ = 0;
  alignas(64) std::atomic<std::uint64_t> opened_ = 0;
};

}  // namespace
}  // namespace haul

int main(int argc, char** argv) {
  using namespace haul;
  const double time = argc == 3 ? std::strtod(argv[1], nullptr) : 0;
  const std::string_view mode = argc == 3 ? argv[2] : "";
  if (!(time > 0) || (mode != "sealed" && mode != "clear" && mode != "single")) {
    std::cerr << "usage: loopback_pump SECONDS sealed|clear|single\n";
    return 2;
  }
  const double rate = Pump(mode == "sealed", mode == "single" ? 1 : kRunLength).run(from_seconds(time));
  std::cout << R"({"goodput_bps": )" << rate << R"(, "back_end": ")" << crypto::back_end(Pump::cipher())
            << "\"}\n";
}
