// Segmentation offload. The kernel hands over and takes back many packets as one, which costs it little more
// than one does. The link in between must see them singly.
#pragma once

#include <span>
#include <vector>

#include "router/ip_packet.hpp"

namespace haul::router {

// Cuts a TCP or UDP packet with a partial checksum into packets with at most `segment_size` of payload.
std::vector<std::vector<std::uint8_t>> split(Bytes ip, const IpLayout& layout, std::size_t segment_size);

// How many of the leading packets split() would give back if they were joined: at least one.
std::size_t joinable(std::span<const Packet> packets, const IpLayout& layout);
// Makes the first packet's headers stand for all. Follow it with the payloads of the others.
void join_headers(std::span<Packet> run, const IpLayout& layout);

}  // namespace haul::router
