// A client of echo_server without Asio: haul::Engine on a plain socket and ppoll().
//   HAUL_KEY=... poll_client HOST PORT TEXT
#include <netdb.h>
#include <poll.h>

#include <algorithm>
#include <cstring>
#include <haul/engine.hpp>
#include <iostream>
#include <vector>

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Kind = haul::Engine::Event::Kind;

sockaddr_storage resolve(const char* host, const char* port) {
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host, port, nullptr, &found)) {
    throw std::runtime_error(gai_strerror(error));
  }
  sockaddr_storage address{};
  std::memcpy(&address, found->ai_addr, found->ai_addrlen);
  freeaddrinfo(found);
  return address;
}

void send_all(haul::Engine& engine, int udp, std::span<std::byte> buffer) {
  while (const auto out = engine.transmit(Clock::now(), buffer)) {
    const auto* to = reinterpret_cast<const sockaddr*>(&out->remote);
    sendto(udp, out->bytes.data(), out->bytes.size(), 0, to, sizeof(out->remote));
  }
}

void wait_and_receive(haul::Engine& engine, int udp, std::span<std::byte> buffer) {
  const auto wait = std::clamp<haul::Duration>(engine.deadline() - Clock::now(), 0s, 999ms);
  const timespec timeout{0, wait.count()};
  pollfd readable{udp, POLLIN, 0};
  if (ppoll(&readable, 1, &timeout, nullptr) <= 0) return;

  haul::Engine::Datagrams in;
  socklen_t length = sizeof(in.remote);
  const auto size =
      recvfrom(udp, buffer.data(), buffer.size(), 0, reinterpret_cast<sockaddr*>(&in.remote), &length);
  in.bytes = buffer.first(std::max<ssize_t>(size, 0));
  engine.receive(Clock::now(), in);
}

// Writes what is left of the request, prints what has come of the answer, and closes after both.
void converse(haul::Engine& engine, haul::Engine::StreamId stream, std::string& request) {
  request.erase(0, engine.write(stream, std::as_bytes(std::span(request))).bytes);
  if (request.empty()) engine.finish(stream);

  std::array<char, 4096> text;
  haul::Engine::Result result;
  while ((result = engine.read(stream, std::as_writable_bytes(std::span(text)))).bytes > 0) {
    std::cout << std::string_view(text.data(), result.bytes);
  }
  if (result.end) engine.close(stream.connection);
}

int main(int argc, char** argv) try {
  const char* key = std::getenv("HAUL_KEY");
  if (argc != 4 || key == nullptr) {
    throw std::invalid_argument("usage: HAUL_KEY=... poll_client HOST PORT TEXT");
  }
  haul::Options options;
  options.shared_key = haul::SharedKey::parse(key);
  options.application = "echo";
  // Larger packets need a socket that forbids fragments.
  options.max_packet_size = 1200;

  const sockaddr_storage server = resolve(argv[1], argv[2]);
  const int udp = socket(server.ss_family, SOCK_DGRAM | SOCK_NONBLOCK, 0);
  if (udp < 0) throw std::system_error(errno, std::generic_category(), "socket");
  std::vector<std::byte> buffer(options.max_packet_size);
  std::string request = std::string(argv[3]) + '\n';

  haul::Engine engine;
  const auto unix_time = std::chrono::system_clock::now().time_since_epoch();
  engine.set_wall_clock_offset(unix_time - Clock::now().time_since_epoch());
  const auto connection = engine.connect(Clock::now(), server, options);
  const auto stream = engine.open_stream(connection);
  while (!engine.error(connection)) {
    wait_and_receive(engine, udp, buffer);
    while (const auto event = engine.poll_event()) {
      if (event->kind != Kind::kClosed) converse(engine, stream, request);
    }
    send_all(engine, udp, buffer);
  }
  if (engine.error(connection) != haul::Error::kClosed) throw std::system_error(engine.error(connection));
} catch (const std::exception& failure) {
  std::cerr << failure.what() << '\n';
  return 1;
}
