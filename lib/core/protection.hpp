// Seals and opens a connection's data packets, and numbers those that it seals.
#pragma once

#include "core/environment.hpp"
#include "core/handshake.hpp"

namespace haul::core {

class Protection {
 public:
  Protection(const Agreement& agreement, const Environment& environment)
      : peer_id_(agreement.peer.connection),
        send_(agreement.cipher, agreement.keys.send, environment.make_cipher),
        receive_(agreement.cipher, agreement.keys.receive, environment.make_cipher),
        max_forgeries_(environment.max_forgeries) {}

  std::uint64_t next_number() const { return next_number_; }
  std::uint64_t key_updates() const { return send_.epoch() + receive_.epoch(); }
  bool is_worn_out() const { return forgeries_ >= max_forgeries_; }

  // Gives the packet's size. `frames` lies apart from `packet`, or right behind its header.
  std::size_t seal(MutableBytes packet, wire::Header header, Bytes frames) {
    header.connection = peer_id_;
    header.number = static_cast<std::uint32_t>(next_number_);
    wire::Writer out(packet);
    write_header(out, header);
    std::uint8_t* const sealed = out.reserve(frames.size() + crypto::kTagSize).data();
    send_.seal(next_number_++, packet.first(wire::kHeaderSize), frames, sealed);
    return out.size();
  }

  // Gives the frames, decrypted in place; nothing if the packet is not authentic.
  Bytes open(MutableBytes packet, const wire::Header& header, std::uint64_t number) {
    const MutableBytes sealed = packet.subspan(header.size());
    if (sealed.size() <= crypto::kTagSize) return {};
    if (receive_.open(number, packet.first(wire::kHeaderSize), sealed))
      return sealed.first(sealed.size() - crypto::kTagSize);
    ++forgeries_;
    return {};
  }

 private:
  wire::ConnectionId peer_id_;
  crypto::PacketKeys send_;
  crypto::PacketKeys receive_;
  std::uint64_t max_forgeries_;
  std::uint64_t next_number_ = 0;
  std::uint64_t forgeries_ = 0;
};

}  // namespace haul::core
